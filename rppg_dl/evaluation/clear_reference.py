"""The windows in which the contact sensor has one clear rate, and the scores over those alone.

Where a pulse speeds up, skips or is disturbed, its spectral peak and its count of beats part ways, and a
method that agrees with either is not wrong.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import signal

from rppg_dl.data.references.reference import Reference
from rppg_dl.evaluation import metrics
from rppg_dl.evaluation.metrics import CLOSE_BPM, known_mean
from rppg_dl.evaluation.reliability import reliable_scores
from rppg_dl.evaluation.results import RecordingResult, joined
from rppg_dl.traces import Array

AGREEMENT_BPM = 3.0
MISSING_BPM = 80.0
"""Stands in for a rate that is missing or withheld, so that declining gains nothing."""
_SAMPLE_HZ = 30
_BAND_HZ = (0.7, 3.5)
_MARGIN_S = 5.0


def reference_windows(reference: Reference, start_s: Array, end_s: Array) -> dict[str, Any]:
    """The fields of a `RecordingResult` that come from the reference, for windows of shape (windows,)."""
    rates_bpm = np.asarray(reference.rates_bpm(start_s, end_s), float)
    is_clear = np.isfinite(rates_bpm)
    # The other kinds give beats or rates already, so they have no second reading to differ from.
    if reference.kind in ("ppg", "blood_pressure") and is_clear.any():
        is_clear = np.abs(rates_bpm - _counted_bpm(reference, start_s, end_s)) <= AGREEMENT_BPM
    return {
        "start_s": start_s,
        "end_s": end_s,
        "reference_bpm": rates_bpm,
        "clear_reference_bpm": np.where(is_clear, rates_bpm, np.nan),
        "mean_reference_bpm": known_mean(rates_bpm),
    }


def clear_errors_bpm(result: RecordingResult) -> Array:
    """Each window's absolute error, shape (windows,); NaN where the reference is not clear."""
    return np.abs(np.nan_to_num(result.predicted_bpm, nan=MISSING_BPM) - result.clear_reference_bpm)


def clear_scores(results: Sequence[RecordingResult]) -> dict[str, Any]:
    """What metrics.json holds under `clear_reference`."""
    errors_bpm = [clear_errors_bpm(result) for result in results]
    sums = np.array([[np.isfinite(each).sum(), np.nansum(each)] for each in errors_bpm])
    resampled = metrics.resampled_totals(sums, [result.subject for result in results])
    reference_bpm = joined(results, "clear_reference_bpm")
    is_clear = np.isfinite(reference_bpm)

    guesses_bpm = np.nan_to_num(joined(results, "guess_bpm"), nan=known_mean(reference_bpm))
    guessed_bpm = np.repeat(guesses_bpm, [len(result.start_s) for result in results])
    given_bpm = [np.nan if result.withheld else result.mean_predicted_bpm for result in results]

    def errors(window_errors_bpm: Array, recording_bpm: Array) -> dict[str, float]:
        return {
            "mae_bpm": known_mean(window_errors_bpm),
            "within_5_bpm_percent": 100 * known_mean(window_errors_bpm[is_clear] <= CLOSE_BPM),
            "recording_mae_bpm": known_mean(np.abs(recording_bpm - joined(results, "mean_reference_bpm"))),
        }

    return {
        "count": int(is_clear.sum()),
        **errors(np.concatenate(errors_bpm), np.nan_to_num(given_bpm, nan=MISSING_BPM)),
        "answered_percent": 100 * known_mean(np.isfinite(joined(results, "predicted_bpm")[is_clear])),
        "mean_quality": known_mean(joined(results, "quality")[is_clear]),
        **reliable_scores(results, against="clear_reference_bpm"),
        "intervals": {"mae_bpm": metrics.interval(resampled[:, 1] / resampled[:, 0])},
        "baseline": errors(np.abs(guessed_bpm - reference_bpm), guesses_bpm),
    }


def _counted_bpm(reference: Reference, start_s: Array, end_s: Array) -> Array:
    """Each window's rate from the mean spacing of its beats; NaN with fewer than two."""
    first_s = max(start_s.min() - _MARGIN_S, reference.times_s[0])
    times_s = np.arange(first_s, min(end_s.max() + _MARGIN_S, reference.times_s[-1]), 1 / _SAMPLE_HZ)
    band = signal.butter(2, _BAND_HZ, "bandpass", fs=_SAMPLE_HZ, output="sos")
    wave = signal.sosfiltfilt(band, reference.wave(times_s))
    peaks = signal.find_peaks(wave, distance=_SAMPLE_HZ // _BAND_HZ[1], prominence=wave.std() / 2)[0]
    beats_s = np.append(times_s[peaks], np.nan)
    first, last = np.searchsorted(beats_s, start_s), np.searchsorted(beats_s, end_s) - 1
    return 60 * (last - first) / np.where(last > first, beats_s[last] - beats_s[first], np.nan)
