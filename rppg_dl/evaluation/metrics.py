"""Agreement between predicted and reference rates. An undefined metric is NaN here.

Every metric is a function of a few sums, so recordings pool by addition and a bootstrap over
subjects is one matrix product.
"""

from collections.abc import Iterable

import numpy as np
from scipy.special import betainc

from rppg_dl.traces import Array

CLOSE_BPM = 5.0
MISS_SHARE = 0.03
"""E_count's tolerance, as a share of the reference (Zhu et al., eq. 13)."""

RESAMPLES = 2000
_CONSTANT_BPM2 = 1e-6
"""A variance below this is rounding error, and leaves a correlation undefined."""


def error_sums(predicted_bpm: Array, reference_bpm: Array) -> Array:
    """The sums that `metrics_of` reads, over the pairs in which both rates are known, shape (13,)."""
    known = np.isfinite(predicted_bpm) & (reference_bpm > 0)
    predicted, reference = predicted_bpm[known], reference_bpm[known]
    error = predicted - reference
    size, share = np.abs(error), np.abs(error) / reference
    terms = [np.ones_like(error), error, size, error**2, share, share**2, size <= CLOSE_BPM]
    terms += [share > MISS_SHARE, predicted, reference, predicted**2, reference**2, predicted * reference]
    return np.sum(terms, axis=1)


def metrics_of(sums: Array) -> dict[str, Array]:
    """Every metric from sums of shape (..., 13). Errors are prediction minus reference."""
    count = sums[..., 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        means = np.moveaxis(sums[..., 1:], -1, 0) / count
        error, size, square, share, share_square, close, missed = means[:7]
        unbiased = np.where(count > 1, count / (count - 1), np.nan)
        sd = np.sqrt(np.maximum(square - error**2, 0) * unbiased)
        correlation = _correlation(*means[7:])
        return {
            "mae_bpm": size,
            "rmse_bpm": np.sqrt(square),
            "mean_error_bpm": error,
            "sd_bpm": sd,
            "error_rate_percent": 100 * share,
            "pearson_r": correlation,
            "within_5_bpm_percent": 100 * close,
            "e_count_percent": 100 * missed,
            "abs_mean_error_bpm": np.abs(error),
            "rmse_percent": 100 * np.sqrt(share_square),
            "pearson_p": betainc(np.where(count > 2, count / 2 - 1, np.nan), 0.5, 1 - correlation**2),
            "abs_error_sd_bpm": np.sqrt(np.maximum(square - size**2, 0) * unbiased),
            "mae_standard_error_bpm": np.sqrt(np.maximum(square - size**2, 0) * unbiased / count),
            "toolbox_standard_error_bpm": np.sqrt(np.maximum(square - size**2, 0) / count),
            "lower_limit_bpm": error - 1.96 * sd,
            "upper_limit_bpm": error + 1.96 * sd,
        }


def agreement(predicted_bpm: Array, reference_bpm: Array) -> dict[str, float]:
    """Every metric over the pairs in which both rates are known."""
    return {key: float(value) for key, value in metrics_of(error_sums(predicted_bpm, reference_bpm)).items()}


def resampled_totals(sums: Array, subjects: Iterable[str]) -> Array:
    """Totals of per-recording sums (recordings, terms) over subjects drawn with replacement.

    The first term counts what was summed. Returns shape (RESAMPLES, terms), or (0, terms) if fewer
    than two subjects have anything: windows of one person say nothing about the next.
    """
    names, owner = np.unique(list(subjects), return_inverse=True)
    totals = np.zeros((len(names), sums.shape[1]))
    np.add.at(totals, owner, sums)
    totals = totals[totals[:, 0] > 0]
    count = len(totals)
    if count < 2:
        return totals[:0]
    rng, chances = np.random.default_rng(0), np.full(count, 1 / count)
    return np.concatenate([rng.multinomial(count, chances, 100) @ totals for _ in range(RESAMPLES // 100)])


def interval(resampled: Array) -> tuple[float, float] | None:
    """The 95% percentile interval, or None if the value is undefined in over 2.5% of the resamples."""
    known = resampled[np.isfinite(resampled)]
    if len(known) < max(0.975 * len(resampled), 1):
        return None
    low, high = np.percentile(known, [2.5, 97.5])
    return float(low), float(high)


def known_mean(values: Array) -> float:
    """The mean of the finite values; NaN if there are none."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan


def known_sd(values: Array) -> float:
    """The sample standard deviation of the finite values; NaN if there are fewer than two."""
    known = values[np.isfinite(values)]
    return float(known.std(ddof=1)) if len(known) > 1 else np.nan


def _correlation(x: Array, y: Array, xx: Array, yy: Array, xy: Array) -> Array:
    x_variance, y_variance = xx - x**2, yy - y**2
    varies = np.minimum(x_variance, y_variance) > _CONSTANT_BPM2
    return np.where(varies, np.clip((xy - x * y) / np.sqrt(x_variance * y_variance), -1, 1), np.nan)
