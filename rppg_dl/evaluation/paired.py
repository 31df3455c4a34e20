"""Paired differences between the methods of finished runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.evaluation.metrics import interval, resampled_totals
from rppg_dl.evaluation.results import read_versioned
from rppg_dl.evaluation.run_folder import METRICS, METRICS_VERSION

Rows = Mapping[str, Mapping[str, Any]]
"""One method's rows of metrics.json, by recording."""

_SAME_REFERENCE_BPM = 3.0


@dataclass(frozen=True)
class Difference:
    """How one method's MAE differs from another's on the recordings that both were scored on.

    Attributes:
        level: `window` or `recording`.
        guess_mae_bpm: The MAE of guessing the mean on those recordings.
        interval_bpm: The 95% interval of `difference_bpm`; None with fewer than two subjects.
    """

    method: str
    against: str
    level: str
    recordings: int
    mae_bpm: float
    against_mae_bpm: float
    guess_mae_bpm: float
    interval_bpm: tuple[float, float] | None

    @property
    def difference_bpm(self) -> float:
        """Negative if `method` has the lower error."""
        return self.mae_bpm - self.against_mae_bpm


def paired_differences(paths: Sequence[str | Path]) -> list[Difference]:
    """The figures that `rppg-dl compare` prints, with intervals from a bootstrap over subjects.

    Each method of a later run is set against the first run's method of the same name, or else against
    its first method. A single run's methods are set against its first.
    """
    return differences_and_notes(paths)[0]


def differences_and_notes(paths: Sequence[str | Path]) -> tuple[list[Difference], list[str]]:
    """`paired_differences`, and the warnings that a reader of them must see."""
    return _differences(_read_runs(paths))


@dataclass(frozen=True)
class _Run:
    name: str
    methods: dict[str, Rows]
    notes: list[str]


def _read_runs(paths: Sequence[str | Path]) -> list[_Run]:
    runs = []
    for given in paths:
        path = Path(given).expanduser()
        path = path if path.is_file() else path / METRICS
        if not path.is_file():
            raise InputError(f"{given}: no {METRICS} here; give the output_dir of a finished run")
        stored = read_versioned(path, METRICS_VERSION)
        try:
            methods = {
                name: _usable_rows(summary["recordings"]) for name, summary in stored["methods"].items()
            }
            runs.append(_Run(str(path.parent), methods, list(stored["notes"])))
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}: damaged, or not written by rppg-dl; make it again") from error
    if sum(len(run.methods) for run in runs) < 2 or not runs[0].methods:
        raise InputError("nothing to compare: give two runs, or one that scored several methods")
    return runs


def _usable_rows(rows: Sequence[Mapping[str, Any]]) -> Rows:
    """Each recording that has a reference, with its errors as the method's and the guess's at each level."""
    usable = {}
    for row in rows:
        if row["reference_bpm"] is not None:
            predicted_bpm = row["guess_bpm"] if row["predicted_bpm"] is None else row["predicted_bpm"]
            usable[row["recording"]] = {
                "subject": row["subject"],
                "reference_bpm": row["reference_bpm"],
                "weight": {"window": row["windows_with_reference"], "recording": 1},
                "window": (float(row["window_mae_with_guesses_bpm"]), float(row["baseline_window_mae_bpm"])),
                "recording": np.abs(np.array([predicted_bpm, row["guess_bpm"]]) - row["reference_bpm"]),
            }
    return usable


def _differences(runs: Sequence[_Run]) -> tuple[list[Difference], list[str]]:
    def label(run: _Run, method: str) -> str:
        return method if len(runs) == 1 else f"{short_names[run.name]}: {method}"

    short_names = {run.name: Path(run.name).name or run.name for run in runs}
    if len(set(short_names.values())) < len(short_names):
        short_names = {name: name for name in short_names}

    first, leading = runs[0], next(iter(runs[0].methods))
    pairs = [
        (run, name, name if name in first.methods else leading) for run in runs[1:] for name in run.methods
    ]
    pairs = pairs or [(first, name, leading) for name in list(first.methods)[1:]]
    differences, notes = [], [f"{run.name}: {note}" for run in runs for note in run.notes]
    for run, name, other in pairs:
        method, against, ours, theirs = (
            label(run, name),
            label(first, other),
            run.methods[name],
            first.methods[other],
        )
        shared = [key for key in ours if key in theirs]
        if not shared:
            notes.append(f"{method} and {against} have no scored recording in common.")
            continue
        if unpaired := len(ours) + len(theirs) - 2 * len(shared):
            notes.append(f"{method}: left out, as only one side scored them: {unpaired} recordings.")
        if any(not _is_alike(ours[key], theirs[key]) for key in shared):
            notes.append(f"{method}: its windows or references differ from those of {against}.")
        for level in ("window", "recording"):
            figures = _paired([ours[key] for key in shared], [theirs[key] for key in shared], level)
            differences.append(Difference(method, against, level, len(shared), *figures))
    if not differences:
        raise InputError(
            f"{runs[-1].name}: no scored recording in common with {first.name}; compare runs on the same data"
        )
    return differences, notes


def _is_alike(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> bool:
    same_windows = (
        abs(ours["weight"]["window"] - theirs["weight"]["window"]) <= 0.2 * ours["weight"]["window"]
    )
    return same_windows and abs(ours["reference_bpm"] - theirs["reference_bpm"]) <= _SAME_REFERENCE_BPM


def _paired(
    ours: Sequence[Mapping[str, Any]], theirs: Sequence[Mapping[str, Any]], level: str
) -> tuple[float, float, float, tuple[float, float] | None]:
    """Both MAEs, the guess's, and the interval of their difference. Both sides share each resample."""
    weights = np.array([[row["weight"][level]] for row in theirs])
    sums = weights * [[1, our[level][0], *their[level]] for our, their in zip(ours, theirs, strict=True)]
    resampled = resampled_totals(sums, [row["subject"] for row in theirs])
    mae_bpm, against_bpm, guess_bpm = (sums[:, 1:].sum(axis=0) / weights.sum()).tolist()
    return mae_bpm, against_bpm, guess_bpm, interval((resampled[:, 1] - resampled[:, 2]) / resampled[:, 0])
