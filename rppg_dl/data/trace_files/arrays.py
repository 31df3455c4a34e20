"""Other people's colours as `Traces`: on any scale, and with holes where their tracker lost the skin."""

import math
import warnings
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from rppg_dl.config import DEFAULT_GRID
from rppg_dl.errors import InputError
from rppg_dl.traces import NO_FACE, Array, Traces

MAX_REGIONS = 1024
"""More rows and columns than this are pixels, and are averaged into the usual grid."""
MAX_VALUES = 2**29
_SHAPES = "(frames, 3), (frames, regions, 3) or (frames, rows, columns, 3)"
_FULL_SCALES = (1, 2, 255, 1023, 4095, 16383, 65535)
_OVERSHOOT = 1.1  # colours that were converted from YUV can pass the end of their scale


def open_array(path: Path) -> Array:
    """The colours in a `.npy` file, left on disk."""
    try:
        values = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # numpy reports a damaged header with several different errors
        problem = "not an array of numbers (damaged, or Python objects, which are never unpickled)"
        raise InputError(f"{path}: {problem}; save the colours with numpy.save") from error
    return checked(str(path), values)


def checked(name: str, values: Array) -> Array:
    """The array, provided that its type and shape are those of colours."""
    if values.dtype.kind not in "fiu":
        raise InputError(f"{name}: holds {values.dtype}, not plain numbers; give colours of shape {_SHAPES}")
    if not 2 <= values.ndim <= 4 or values.shape[-1] != 3 or not values.size:
        remedy = "put the frames first and the colours last" if 3 in values.shape[:-1] else f"give {_SHAPES}"
        raise InputError(f"{name}: shape {values.shape} is not that of red, green and blue traces; {remedy}")
    if values.ndim == 3 and values.dtype == np.uint8 and values.shape[1] > math.prod(DEFAULT_GRID):
        remedy = "pass frames to rppg_dl.Stream, or give mean colours as floats"
        raise InputError(f"{name}: bytes of shape {values.shape} are one picture; {remedy}")
    if values.ndim == 3 and values.shape[1] > MAX_REGIONS:
        raise InputError(f"{name}: {values.shape[1]} regions, and the limit is {MAX_REGIONS}; give {_SHAPES}")
    return values


def traces_of(name: str, colours: Array, times_s: Array, background: Array | None = None) -> Traces:
    """Traces from `checked` colours. A region that is NaN or black in a frame was not seen in it.

    Args:
        times_s: Ascending, shape (frames,).
        background: On the scale of the colours, shape (frames, 3).
    """
    if colours[0].size > 3 * MAX_REGIONS:
        colours = _pooled(name, colours)
    if colours.size > MAX_VALUES:
        raise InputError(f"{name}: over {MAX_VALUES:,} values, the limit; split it, or use fewer regions")
    with np.errstate(over="ignore"):  # what is too large for a colour becomes a hole
        traces = Traces.from_rgb(np.array(colours, np.float32), fps=1)
    rgb, seen = traces.rgb, _seen(traces.rgb)
    if not seen.any():
        raise InputError(f"{name}: no frame has all of red, green and blue; fill in the one that is empty")
    gain = _gain(name, rgb[seen])
    filled = _filled(rgb.reshape(len(rgb), -1, 3), seen.reshape(len(rgb), -1), gain)
    if background is not None and (lit := _seen(background)).any():
        traces = replace(traces, background=_filled(background[:, None], lit[:, None], gain)[:, 0])
    return replace(
        traces,
        times_s=times_s - times_s[0],
        rgb=filled.reshape(rgb.shape),
        weight=seen.astype(np.float32),
        track=np.where(seen.any(axis=(1, 2)), 0, NO_FACE).astype(np.int32),
    )


def _pooled(name: str, pictures: Array) -> Array:
    height, width = pictures.shape[1:3]
    warnings.warn(
        f"{name}: its {width}x{height} pictures are read whole, as skin; "
        "to have a face sought in them, give a video or use rppg_dl.Stream",
        stacklevel=2,
    )
    size = DEFAULT_GRID[::-1]
    return np.array(
        [cv2.resize(np.array(p, np.float32), size, interpolation=cv2.INTER_AREA) for p in pictures]
    )


def _seen(rgb: Array) -> Array:
    """Trackers mark a lost face with NaN, or with 0 or -1 in every channel."""
    return np.isfinite(rgb).all(axis=-1) & ~((rgb == 0).all(axis=-1) | (rgb == -1).all(axis=-1))


def _gain(name: str, colours: Array) -> float:
    """What brings colours of shape (samples, 3) to 0-255."""
    low, high = np.quantile(colours.max(axis=1).astype(float), [0.01, 0.99])
    if low < 0 or high <= 0:
        raise InputError(
            f"{name}: its colours fall below zero, as they do once their mean is removed; "
            "give the raw means, since a pulse is told by its share of each colour"
        )
    fitting = (scale for scale in _FULL_SCALES if high <= scale * (_OVERSHOOT if scale > 2 else 1))
    return 255 / next(fitting, 1.25 * high)  # beyond any bit depth they are sums over pixels


def _filled(rgb: Array, seen: Array, gain: float) -> Array:
    """Colours of shape (frames, regions, 3) in 0-255, drawn straight across the frames that lack them."""
    frames = np.arange(len(rgb))
    for region in np.flatnonzero(~seen.all(axis=0)):
        known = frames[seen[:, region]]
        for channel in rgb[:, region].T:
            channel[:] = np.interp(frames, known, channel[known]) if len(known) else 0
    return (rgb.clip(0, 255 * _OVERSHOOT / gain) * gain).astype(np.float32, copy=False)
