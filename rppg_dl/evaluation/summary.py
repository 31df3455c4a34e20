"""One method's results, reduced to what metrics.json holds about it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rppg_dl.evaluation import metrics
from rppg_dl.evaluation.metrics import known_mean, known_sd
from rppg_dl.evaluation.results import RecordingResult, joined, plain, with_failures
from rppg_dl.evaluation.signs import summarise_signs
from rppg_dl.traces import Array

if TYPE_CHECKING:
    from rppg_dl.data.dataset import Failure

Results = Sequence[RecordingResult]

GROSS_ERROR_BPM = 10.0
MAX_GROUPS = 24
"""An attribute with more values than this, such as a comment, gets no breakdown."""
MAX_NUMBERS = 10
"""A numeric attribute with more values than this, such as age, is cut into quartiles."""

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
    overall_bpm = known_mean(joined(results, "reference_bpm"))
    results = [replace(each, guess_bpm=overall_bpm) if np.isnan(each.guess_bpm) else each for each in results]
    windows, recordings = _Sums(results, "window"), _Sums(results, "recording")
    rows = [_recording_row(result, windows, index) for index, result in enumerate(results)]
    own = metrics.metrics_of(windows.predicted) | {"snr_db": np.array([row["snr_db"] for row in rows])}
    own_baseline = metrics.metrics_of(windows.guessed)
    return {
        "counts": _counts(results),
        "reference_kinds": dict(Counter(each.reference_kind for each in results if each.reference_kind)),
        "window": windows.scores() | _signal_quality(results) | _reliability(results),
        "recording": recordings.scores(),
        "within_recordings": _spread(own) | {"baseline": _spread(own_baseline)},
        "breakdowns": {
            name: {value: _group_row(windows, recordings, members) for value, members in groups.items()}
            for name, groups in _groupings(results).items()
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


def _counts(results: Results) -> dict[str, int]:
    return {
        "subjects": len({result.subject for result in results}),
        "recordings": len(results),
        "failed_recordings": sum(result.failure is not None for result in results),
        "windows": sum(len(result.start_s) for result in results),
        "windows_without_reference": int(np.isnan(joined(results, "reference_bpm")).sum()),
        "windows_without_prediction": int(np.isnan(joined(results, "predicted_bpm")).sum()),
    }


def _signal_quality(results: Results) -> dict[str, float]:
    return {name: known_mean(joined(results, name)) for name in ("snr_db", "macc")}


def _reliability(results: Results) -> dict[str, float]:
    """How often the method vouches for a window, and how it does there."""
    reference_bpm, reliable = joined(results, "reference_bpm"), joined(results, "reliable")
    error_bpm = np.abs(joined(results, "predicted_bpm") - reference_bpm)
    vouched_bpm = error_bpm[(reliable == 1) & np.isfinite(error_bpm)]
    return {
        "reliable_percent": 100 * known_mean(reliable[np.isfinite(reference_bpm)]),
        "reliable_mae_bpm": known_mean(vouched_bpm),
        "reliable_gross_errors_percent": 100 * known_mean(vouched_bpm > GROSS_ERROR_BPM),
    }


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
        "baseline_window_mae_bpm": _mae_bpm(windows.guessed[index : index + 1]),
        "snr_db": known_mean(result.snr_db),
        "reference_signs": result.reference_signs,
        "predicted_signs": result.predicted_signs,
        "failure": result.failure,
    }


def _group_row(windows: _Sums, recordings: _Sums, members: list[int]) -> dict[str, Any]:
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
    }


def _groupings(results: Results) -> dict[str, dict[str, list[int]]]:
    """The results that share each value of each attribute that varies, as indices."""
    columns: dict[str, dict[int, str]] = {}
    for index, result in enumerate(results):
        fold = {} if result.fold is None else {"fold": str(result.fold)}
        for name, value in (result.attributes | fold).items():
            columns.setdefault(name, {})[index] = value or "not given"
    groupings = {name: _groups(values) for name, values in columns.items()}
    return {name: groups for name, groups in groupings.items() if 1 < len(groups) <= MAX_GROUPS}


def _groups(values: dict[int, str]) -> dict[str, list[int]]:
    numbers = {index: _number(value) for index, value in values.items()}
    known = np.array([number for number in numbers.values() if number < np.inf])
    order = sorted(values, key=lambda index: (numbers[index], values[index]))
    if len(set(known)) > MAX_NUMBERS:
        edges = np.percentile(known, [0, 25, 50, 75, 100], method="nearest")
        quartiles = {index: np.searchsorted(edges[1:-1], n) for index, n in numbers.items() if n < np.inf}
        values = values | {index: f"{edges[q]:g} to {edges[q + 1]:g}" for index, q in quartiles.items()}
    groups: dict[str, list[int]] = {}
    for index in order:
        groups.setdefault(values[index], []).append(index)
    return groups


def _number(text: str) -> float:
    """The number that an attribute spells, or infinity, which sorts words after numbers."""
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return np.inf
    return number if np.isfinite(number) else np.inf
