"""What successive intervals say of their beats: which are normal, which premature, and if they have order."""

import numpy as np

from rppg_dl.traces import Array
from rppg_dl.vitals.clock import running_median

_MISSED = 0.35
"""An interval further than this share from its neighbours' median spans a missed or a false beat."""
_EARLY_SPREADS, _EARLY_SHARE = 4.0, 0.2
MAD_TO_DEVIATION = 1.48


def normal_intervals(intervals_ms: Array) -> Array:
    """Which of successive intervals touch no missed, false or premature beat, shape (intervals,)."""
    if len(intervals_ms) < 3:
        return np.ones(len(intervals_ms), bool)
    normal = np.abs(intervals_ms / running_median(intervals_ms, 11) - 1) < _MISSED
    at_fault = _split(intervals_ms) | premature(intervals_ms)
    return normal & ~at_fault & ~np.roll(at_fault, 1)


def premature(intervals_ms: Array, noise_ms: float = 0.0) -> Array:
    """Which of successive intervals end in a beat that comes early and is followed by a pause.

    It is told from breathing, which can swing intervals as far, by how much the other intervals jump.

    Args:
        noise_ms: The deviation of the noise in an interval, which the beat must stand out from too.
    """
    if len(intervals_ms) < 3:
        return np.zeros(len(intervals_ms), bool)
    jumps_ms = np.diff(intervals_ms)
    spread_ms = MAD_TO_DEVIATION * running_median(np.abs(jumps_ms), 45)
    spread_ms = np.maximum(spread_ms, np.sqrt(3) * noise_ms)
    limit_ms = np.maximum(_EARLY_SPREADS * spread_ms, _EARLY_SHARE * running_median(intervals_ms, 11)[1:])
    fell_ms = np.append(np.inf, -jumps_ms[:-1])
    return np.append((jumps_ms > limit_ms) & (fell_ms > limit_ms / 3), False) & ~_split(intervals_ms)


def irregularity(intervals_ms: Array) -> float:
    """The deviation of an interval from what the two before it foretell, as a share of the usual interval.

    A swing with breathing is foretold however deep it is, and a few premature beats do not move the median.

    Args:
        intervals_ms: Successive ones, NaN where there is none.
    """
    swing = np.log(intervals_ms / np.nanmedian(intervals_ms))
    threes = np.lib.stride_tricks.sliding_window_view(swing, 3)
    threes = threes[np.isfinite(threes).all(axis=1)]
    before, weights = np.column_stack([threes[:, :2], np.ones(len(threes))]), np.ones(len(threes))
    for _ in range(8):  # least absolute deviations, by reweighting
        fit = np.linalg.lstsq(before * weights[:, None], threes[:, 2] * weights, rcond=None)[0]
        surprise = np.abs(threes[:, 2] - before @ fit)
        weights = np.maximum(surprise, 0.01) ** -0.5
    return MAD_TO_DEVIATION * float(np.median(surprise))


def _split(intervals_ms: Array) -> Array:
    """Which intervals end in a false beat. It cuts one in two, of which the longer may pass for normal."""
    together = (intervals_ms[1:] + intervals_ms[:-1]) / running_median(intervals_ms, 11)[1:]
    return np.append(np.abs(together - 1) < _EARLY_SHARE, False)
