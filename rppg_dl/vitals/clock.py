"""When frames were really taken, for programs that stamp them as they arrive."""

import numpy as np

from rppg_dl.traces import Array

_SPAN = 15
"""Frames over which a delay comes and goes."""
_EARLY_SHARE, _EARLY = 0.05, 0.8


def steady_times_s(times_s: Array) -> Array:
    """Ascending frame times without the jitter of their delivery, shape (frames,).

    A camera keeps an even pace and at worst drops frames, so frames that come in bunches were stamped
    late. A running median of the delay removes that and keeps the step of each dropped frame. Times
    without bunches come back as they are.
    """
    steps_s = np.diff(times_s)
    if len(times_s) <= 2 * _SPAN or np.mean(steps_s < _EARLY * np.median(steps_s)) < _EARLY_SHARE:
        return times_s
    period_s = np.quantile(times_s[_SPAN:] - times_s[:-_SPAN], 0.35) / _SPAN
    even_s = period_s * np.arange(len(times_s))
    steady_s = even_s + running_median(times_s - even_s, _SPAN)
    return steady_s if (np.diff(steady_s) > 0).all() else times_s


def running_median(values: Array, length: int) -> Array:
    """The median of an odd number of values around each, mirrored at the ends."""
    if len(values) < 2:
        return values
    padded = np.pad(values, length // 2, "reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, length), axis=1)
