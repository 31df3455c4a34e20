"""Two halves of the skin that share no data, so that what they disagree on is noise."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rppg_dl import on_disk
from rppg_dl.classical.options import NoPulseError
from rppg_dl.traces import Array, Traces

_BANDS = 4
_MOST_SHARED = 0.3  # of the regions, as the middle one of five columns is


def has_halves(traces: Traces) -> bool:
    """Whether there is a second region of skin that is no copy of the first."""
    return traces.crops is not None or len(np.unique(traces.originals()[traces.weight.any(axis=0)])) > 1


def half(traces: Traces, side: int) -> Traces:
    """Traces of the same shape, made of half 0 or half 1 of the skin alone."""
    originals, is_skin = traces.originals(), traces.weight.any(axis=0)
    left, right = (_mirrored(originals[None], each)[0] for each in (0, 1))
    # Mirroring parts no regions of a single column, nor copies of one that were tiled over a grid.
    if traces.crops is not None or np.isin(left, right)[is_skin].sum() < _MOST_SHARED * is_skin.sum():
        names = [name for name in ("rgb", "weight", "crops") if getattr(traces, name) is not None]
        halve = partial(_mirrored, side=side)
        halved: dict[str, Any] = {name: on_disk.changed(getattr(traces, name), halve) for name in names}
        return replace(traces, **halved)
    own = np.unique(originals[is_skin])[side::2]
    if not len(own):
        raise NoPulseError("no pulse: this half holds no skin")
    rows, columns = np.unravel_index(own[np.abs(originals[..., None] - own).argmin(axis=-1)], originals.shape)
    return replace(traces, rgb=traces.rgb[:, rows, columns], weight=traces.weight[:, rows, columns])


def _mirrored(values: Array, side: int) -> Array:
    """A whole face made of half of one, from pictures of shape (frames, rows, columns, ...).

    In each band of rows one side is mirrored on to the other. Bands take turns, so that light from one
    side favours neither half.
    """
    rows, columns = np.arange(values.shape[1])[:, None], np.arange(values.shape[2])
    mirrored = columns[::-1]
    left = (rows * _BANDS // len(rows) + side) % 2 == 0
    return values[:, rows, np.where(left, np.minimum(columns, mirrored), np.maximum(columns, mirrored))]
