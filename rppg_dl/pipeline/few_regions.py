"""Showing a network a table of colours that has fewer regions than the faces it learnt from."""

from dataclasses import replace

import numpy as np

from rppg_dl.traces import Traces
from rppg_dl.vitals import quality

_NOISE = 2.5
"""In typical steps of a region's green against its red. Anything from 1 to 4 reads about as well."""


def spread_over(traces: Traces, grid: tuple[int, int]) -> Traces:
    """Even traces as a network with this grid reads them best. Those of a video come back untouched.

    A network has learnt that a change which is exactly the same everywhere is the light's. So each copy
    of a region gets noise of its own, which cancels in their mean and is the same in every run.
    """
    kind = quality.kind_of(traces)
    if kind is None or len(traces.distinct_regions()) >= grid[0] * grid[1]:
        return traces
    few = traces.on_grid((1, 1)) if kind == quality.ONE_REGION else traces
    spread = few.on_grid(grid)
    noise = np.random.default_rng(0).standard_normal(spread.rgb.shape, np.float32)
    noise -= replace(spread, rgb=noise).on_grid(few.rgb.shape[1:3]).on_grid(grid).rgb
    step = np.median(np.abs(np.diff(few.rgb[..., 1] - few.rgb[..., 0], axis=0)))
    return replace(spread, rgb=spread.rgb + np.float32(_NOISE * step) * noise)
