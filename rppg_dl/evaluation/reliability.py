"""Whether a method knows when it is right: its errors by the `quality` that it gave each window."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rppg_dl.evaluation.metrics import known_mean
from rppg_dl.evaluation.results import RecordingResult, joined
from rppg_dl.traces import Array
from rppg_dl.vitals.quality import TOLERANCE_BPM

GROSS_ERROR_BPM = 10.0
_COVERAGE_STEPS = 20
_QUALITY_BINS = 10


def reliable_scores(results: Sequence[RecordingResult], against: str = "reference_bpm") -> dict[str, float]:
    """How often a window is called reliable, and the error there `against` a field of references."""
    reference_bpm, reliable = joined(results, against), joined(results, "reliable")
    error_bpm = np.abs(joined(results, "predicted_bpm") - reference_bpm)
    reliable_bpm = error_bpm[(reliable == 1) & np.isfinite(error_bpm)]
    return {
        "reliable_percent": 100 * known_mean(reliable[np.isfinite(reference_bpm)]),
        "reliable_count": len(reliable_bpm),
        "reliable_mae_bpm": known_mean(reliable_bpm),
        "reliable_gross_errors_percent": 100 * known_mean(reliable_bpm > GROSS_ERROR_BPM),
    }


def error_by_coverage(results: Sequence[RecordingResult]) -> list[dict[str, Any]]:
    """The MAE of the windows that are kept, as the least quality that is accepted falls.

    Coverage is a share of all windows with a reference, so gaps keep it below 100%. Windows of equal
    quality are kept together, since no threshold could part them.
    """
    quality, error_bpm = _judged(results)
    if not len(quality):
        return []
    total = np.isfinite(joined(results, "reference_bpm")).sum()
    left_out = np.linspace(0, 1, _COVERAGE_STEPS, endpoint=False)
    return [
        {
            "min_quality": least,
            "coverage_percent": 100 * (quality >= least).sum() / total,
            "mae_bpm": error_bpm[quality >= least].mean(),
        }
        for least in np.unique(np.quantile(quality, left_out, method="higher"))[::-1]
    ]


def accuracy_by_quality(results: Sequence[RecordingResult]) -> list[dict[str, Any]]:
    """For each tenth of the scale of quality that has windows, the share of them that was right."""
    quality, error_bpm = _judged(results)
    bins = np.minimum(quality * _QUALITY_BINS, _QUALITY_BINS - 1).astype(int)
    return [
        {
            "min_quality": index / _QUALITY_BINS,
            "count": (bins == index).sum(),
            "mean_quality": quality[bins == index].mean(),
            "within_5_bpm_percent": 100 * (error_bpm[bins == index] <= TOLERANCE_BPM).mean(),
        }
        for index in np.unique(bins)
    ]


def _judged(results: Sequence[RecordingResult]) -> tuple[Array, Array]:
    """The quality and the absolute error of the windows that have both."""
    quality = joined(results, "quality")
    error_bpm = np.abs(joined(results, "predicted_bpm") - joined(results, "reference_bpm"))
    known = np.isfinite(quality) & np.isfinite(error_bpm)
    return quality[known], error_bpm[known]
