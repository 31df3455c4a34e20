"""The pulse as the skin itself shows it, to check the beats of a network against.

A network draws a clean wave however noisy the video is. A fixed weighted sum of the regions' colours keeps
all of the noise and all of the timing, so the distance between the two shows how far a beat may be off.
"""

import math

import numpy as np

from rppg_dl.classical.spectrum import TINY, band_limited
from rppg_dl.traces import Array, Traces

_BLOCK_S = 40.0
_FOLDS = 6
_MOST_SIDE = 8
_RIDGE = 1.2  # of the colours' mean variance
_LEAST_SHARE = 0.1  # of the mean size
_ROUNDING = 1e-8  # a smaller relative change of colour is none


def unsmoothed_pulse(traces: Traces, pulse: Array, times_s: Array) -> Array:
    """The sum of the regions' colours that follows a pulse best, shape (samples,).

    Each part is summed with weights that were fitted on the other parts of its block, so that it cannot
    copy the pulse's own timing.

    Args:
        pulse: Finite, and within one face track.
        times_s: Its evenly spaced times.
    """
    blocks = np.array_split(np.arange(len(pulse)), math.ceil((times_s[-1] - times_s[0]) / _BLOCK_S))
    fps = 1 / float(times_s[1] - times_s[0])
    steps = []
    for rows in blocks:
        colours = _colour_steps(traces, times_s[rows], fps=fps)
        steps.append(_cross_fitted(colours, np.gradient(band_limited(pulse[rows], fps=fps))))
    slope = np.concatenate(steps)
    return np.cumsum(slope) - slope / 2


def _colour_steps(traces: Traces, times_s: Array, *, fps: float) -> Array:
    """The relative change of each colour from sample to sample, shape (samples, 3 * regions)."""
    first, stop = np.searchsorted(traces.times_s, times_s[[0, -1]])
    seen = traces[max(first - 1, 0) : stop + 1]
    rows, columns = seen.rgb.shape[1:3]
    coarse = seen.on_grid((min(rows, _MOST_SIDE), min(columns, _MOST_SIDE)))
    levels = np.log(np.maximum(coarse.rgb[seen.valid].reshape(seen.valid.sum(), -1), 0) + 1, dtype=float)
    even = np.column_stack([np.interp(times_s, seen.times_s[seen.valid], each) for each in levels.T])
    return np.gradient(band_limited(even, fps=fps, low_hz=0.4, high_hz=6.0), axis=0)


def _cross_fitted(colours: Array, target: Array) -> Array:
    """Ridge regression, with each fold predicted from the others. Restless moments count less in the fit."""
    colours = colours / _usual_size(colours)
    unrest = np.square(colours).mean(axis=1)
    weighted = colours / (1 + unrest / max(np.median(unrest), _LEAST_SHARE**2))[:, None]
    covariance, with_target = weighted.T @ colours, weighted.T @ target
    ridge = (_RIDGE * covariance.diagonal().mean() + TINY) * np.eye(len(covariance))
    found = np.empty(len(target))
    for rows in np.array_split(np.arange(len(target)), _FOLDS):
        own = weighted[rows].T
        found[rows] = colours[rows] @ np.linalg.solve(
            covariance - own @ colours[rows] + ridge, with_target - own @ target[rows]
        )
    return found


def _usual_size(colours: Array) -> Array:
    """Of each column. The median alone vanishes where a colour is saturated or frozen most of the time."""
    sizes = np.abs(colours)
    return np.maximum(np.median(sizes, axis=0), _LEAST_SHARE * sizes.mean(axis=0) + _ROUNDING)
