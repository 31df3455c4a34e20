"""One method's results, reduced to what metrics.json holds about it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rppg_dl.evaluation import metrics, reliability
from rppg_dl.evaluation.clear_reference import clear_errors_bpm, clear_scores
from rppg_dl.evaluation.groups import groupings
from rppg_dl.evaluation.metrics import known_mean, known_sd
from rppg_dl.evaluation.results import RecordingResult, joined, plain, with_failures
from rppg_dl.evaluation.signs import summarise_signs
from rppg_dl.traces import Array

if TYPE_CHECKING:
    from rppg_dl.data.dataset import Failure

Results = Sequence[RecordingResult]

_WITH_INTERVAL = ("mae_bpm", "rmse_bpm", "mean_error_bpm", "error_rate_percent", "pearson_r")
ACROSS_RECORDINGS = ("snr_db", "pearson_r", "e_count_percent", "error_rate_percent", "rmse_bpm", "mae_bpm")
_RATES = {
    "window": ("predicted_bpm", "reference_bpm"),
    "recording": ("mean_predicted_bpm", "mean_reference_bpm"),
}


def summarise_methods(
    results: Iterable[RecordingResult], failures: Iterable["Failure"] = ()
) -> dict[str, dict[str, Any]]:
    """What metrics.json holds under `methods`."""
    return {method: plain(summarise(group)) for method, group in with_failures(results, failures).items()}


def summarise(results: Results) -> dict[str, Any]:
    """Counts, metrics per window and per recording with their baselines, and breakdowns."""
    clear = clear_scores(results)
    overall_bpm = known_mean(joined(results, "reference_bpm"))
    results = [replace(each, guess_bpm=overall_bpm) if np.isnan(each.guess_bpm) else each for each in results]
    windows, recordings = _Sums(results, "window"), _Sums(results, "recording")
    rows = [_recording_row(result, windows, index) for index, result in enumerate(results)]
    own = metrics.metrics_of(windows.predicted) | {"snr_db": np.array([row["snr_db"] for row in rows])}
    own_baseline = metrics.metrics_of(windows.guessed)
    return {
        "counts": _counts(results),
        "reference_kinds": dict(Counter(each.reference_kind for each in results if each.reference_kind)),
        "window": windows.scores() | _signal_quality(results) | reliability.reliable_scores(results),
        "recording": recordings.scores(),
        "clear_reference": clear,
        "within_recordings": _spread(own) | {"baseline": _spread(own_baseline)},
        "error_by_coverage": reliability.error_by_coverage(results),
        "accuracy_by_quality": reliability.accuracy_by_quality(results),
        "breakdowns": {
            name: {
                value: _group_row(results, windows, recordings, members) for value, members in groups.items()
            }
            for name, groups in groupings(results).items()
        },
        "signs": summarise_signs(results),
        "recordings": rows,
    }


class _Sums:
    """Each recording's error sums at one level: of the method, of the guess, and of both together."""

    def __init__(self, results: Results, level: str) -> None:
        self.subjects = [result.subject for result in results]
        rows = []
        for result in results:
            predicted, reference = (joined([result], name) for name in _RATES[level])
            guess = np.full_like(reference, result.guess_bpm)
            filled = np.where(np.isfinite(predicted), predicted, guess)
            rows.append([metrics.error_sums(rates, reference) for rates in (predicted, guess, filled)])
        self.predicted, self.guessed, self.filled = np.moveaxis(np.array(rows), 1, 0)

    def scores(self) -> dict[str, Any]:
        resampled = metrics.metrics_of(metrics.resampled_totals(self.predicted, self.subjects))
        return {
            "count": int(self.predicted[:, 0].sum()),
            **metrics.metrics_of(self.predicted.sum(axis=0)),
            "mae_with_guesses_bpm": _mae_bpm(self.filled),
            "intervals": {key: metrics.interval(resampled[key]) for key in _WITH_INTERVAL},
            "baseline": metrics.metrics_of(self.guessed.sum(axis=0)),
        }


def _mae_bpm(sums: Array) -> float:
    return float(metrics.metrics_of(sums.sum(axis=0))["mae_bpm"])


def _counts(results: Results) -> dict[str, int | None]:
    verdicts = [result.withheld for result in results if len(result.start_s)]
    return {
        "subjects": len({result.subject for result in results}),
        "recordings": len(results),
        "failed_recordings": sum(result.failure is not None for result in results),
        "recordings_given_a_rate": None if None in verdicts else verdicts.count(False),
        "windows": sum(len(result.start_s) for result in results),
        "windows_without_reference": int(np.isnan(joined(results, "reference_bpm")).sum()),
        "windows_without_prediction": int(np.isnan(joined(results, "predicted_bpm")).sum()),
    }


def _signal_quality(results: Results) -> dict[str, float]:
    return {name: known_mean(joined(results, name)) for name in ("snr_db", "macc")}


def _spread(own: dict[str, Array]) -> dict[str, dict[str, float]]:
    """Mean and SD across recordings of each recording's own window metrics, as Zhu et al. tabulate."""
    return {
        key: {"mean": known_mean(own[key]), "sd": known_sd(own[key])}
        for key in ACROSS_RECORDINGS
        if key in own
    }


def _recording_row(result: RecordingResult, windows: _Sums, index: int) -> dict[str, Any]:
    return {
        "recording": result.recording,
        "subject": result.subject,
        "fold": result.fold,
        "reference_kind": result.reference_kind,
        "reference_bpm": result.mean_reference_bpm,
        "predicted_bpm": result.mean_predicted_bpm,
        "guess_bpm": result.guess_bpm,
        "windows_with_reference": int(np.isfinite(result.reference_bpm).sum()),
        "window_mae_bpm": known_mean(np.abs(result.predicted_bpm - result.reference_bpm)),
        "window_mae_with_guesses_bpm": _mae_bpm(windows.filled[index : index + 1]),
        "clear_reference_mae_bpm": known_mean(clear_errors_bpm(result)),
        "baseline_window_mae_bpm": _mae_bpm(windows.guessed[index : index + 1]),
        "snr_db": known_mean(result.snr_db),
        "reference_signs": result.reference_signs,
        "predicted_signs": result.predicted_signs,
        "sign_intervals": result.sign_intervals,
        "failure": result.failure,
    }


def _group_row(results: Results, windows: _Sums, recordings: _Sums, members: list[int]) -> dict[str, Any]:
    subjects = [windows.subjects[index] for index in members]
    resampled = metrics.metrics_of(metrics.resampled_totals(windows.predicted[members], subjects))
    return {
        "subjects": len(set(subjects)),
        "recordings": len(members),
        "window_mae_bpm": _mae_bpm(windows.predicted[members]),
        "window_mae_interval": metrics.interval(resampled["mae_bpm"]),
        "baseline_window_mae_bpm": _mae_bpm(windows.guessed[members]),
        "recording_mae_bpm": _mae_bpm(recordings.predicted[members]),
        "baseline_recording_mae_bpm": _mae_bpm(recordings.guessed[members]),
        **reliability.reliable_scores([results[index] for index in members]),
    }
