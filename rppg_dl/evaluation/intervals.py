"""The 95% interval of a difference in error, which varies with the subjects and with the training seed."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from rppg_dl.evaluation.metrics import interval, resampled_totals
from rppg_dl.traces import Array


def difference_interval(
    ours: Array, theirs: Array, weights: Array, subjects: Sequence[str], *, same_runs: bool = False
) -> tuple[float, float] | None:
    """The interval of our mean error minus theirs; None with fewer than two subjects.

    With one seed a side it is a bootstrap over subjects. A few seeds are too few to resample, so with more
    it joins Student's interval over subjects and Welch's over seeds, by adding their half-widths in squares.
    What varies with both subject and seed is in both, which errs on the wide side.

    Args:
        ours, theirs: Each recording's error, shape (seeds, recordings).
        weights: What each recording counts for, shape (recordings,).
        same_runs: Whether both sides come from the same runs, so that their seeds pair up too.
    """
    gaps = ours.mean(axis=0) - theirs.mean(axis=0)
    if len(ours) == len(theirs) == 1:
        resampled = resampled_totals(np.column_stack([weights, weights * gaps]), subjects)
        return interval(resampled[:, 1] / resampled[:, 0])
    names, owner = np.unique(subjects, return_inverse=True)
    if len(names) < 2:
        return None
    centre = np.average(gaps, weights=weights)
    # A subject pulls the mean as far as its recordings do together.
    by_subject = len(names) * np.bincount(owner, weights * (gaps - centre)) / weights.sum()
    by_seed = [np.average(each, 1, weights) for each in ([ours - theirs] if same_runs else [ours, theirs])]
    half_width = np.hypot(_half_width([by_subject]), _half_width([each for each in by_seed if len(each) > 1]))
    return float(centre - half_width), float(centre + half_width)


def _half_width(samples: Sequence[Array]) -> float:
    """Of Welch's interval for a sum or difference of independent means. For one mean that is Student's."""
    counts = np.array([len(each) for each in samples])
    variances = np.array([each.var(ddof=1) for each in samples]) / counts
    if not variances.any():
        return 0.0
    freedom = 1 / np.sum((variances / variances.sum()) ** 2 / (counts - 1))
    return float(stdtrit(freedom, 0.975) * np.sqrt(variances.sum()))
