"""Paired differences between the methods of finished runs and sweeps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.evaluation.intervals import difference_interval
from rppg_dl.evaluation.run_folder import METRICS
from rppg_dl.evaluation.sweeps import Group, Run, is_sweep, read_groups

Rows = Mapping[str, Mapping[str, Any]]
"""One method's rows of metrics.json, by recording."""

LEVELS = ("window", "recording")
_SAME_REFERENCE_BPM = 3.0


@dataclass(frozen=True)
class Difference:
    """How one method's MAE differs from another's on the recordings that both were scored on.

    Attributes:
        level: `window` or `recording`.
        guess_mae_bpm: The MAE of guessing the mean on those recordings.
        interval_bpm: The 95% interval of `difference_bpm`; None with fewer than two subjects.
        seeds, against_seeds: How many runs each MAE is the mean of. With one, the interval knows nothing
            of that side's spread over seeds.
    """

    method: str
    against: str
    level: str
    recordings: int
    mae_bpm: float
    against_mae_bpm: float
    guess_mae_bpm: float
    interval_bpm: tuple[float, float] | None
    seeds: int = 1
    against_seeds: int = 1

    @property
    def difference_bpm(self) -> float:
        """Negative if `method` has the lower error."""
        return self.mae_bpm - self.against_mae_bpm


@dataclass(frozen=True, eq=False)
class Side:
    """One method in a group of runs, with its summary and its usable rows for each seed."""

    label: str
    group: Group
    method: str
    summaries: list[Mapping[str, Any]]
    rows: list[Rows]


@dataclass(frozen=True)
class Findings:
    """All that `rppg-dl compare` prints.

    Attributes:
        sides: The rows of the table over seeds; none unless a sweep was given.
    """

    sides: list[Side]
    differences: list[Difference]
    notes: list[str]


def paired_differences(paths: Sequence[str | Path]) -> list[Difference]:
    """The differences that `rppg-dl compare` prints, for the folders of runs or of sweeps.

    Each method of a later run, or group of a sweep, is set against the first one's method of the same
    name, or else against its first method. The methods of a single one are set against its first.
    """
    return compare(paths).differences


def compare(paths: Sequence[str | Path]) -> Findings:
    """Set runs against each other as `paired_differences` says, with the warnings that a reader must see."""
    groups, notes = read_groups(paths)
    has_sweep = any(map(is_sweep, paths))
    sides = [_side(group, method, has_sweep) for group in groups for method in group.methods]
    if not (sides and sides[0].group is groups[0]) or (len(sides) < 2 and not has_sweep):
        raise InputError("nothing to compare: give two runs, a sweep, or a run that scored several methods")
    if has_sweep:
        sides = _without_repeats(sides)
    first = {side.method: side for side in sides if side.group is groups[0]}
    later = [(side, first.get(side.method, sides[0])) for side in sides if side.group is not groups[0]]
    notes += _notes_of([run for group in groups for run in group.runs])
    differences = [
        difference
        for ours, theirs in later or [(side, sides[0]) for side in sides[1:]]
        for difference in _differences(ours, theirs, notes)
    ]
    if not differences and not has_sweep:
        names = groups[-1].runs[0].folder, groups[0].runs[0].folder
        raise InputError(
            "{}: no scored recording in common with {}; compare runs on the same data".format(*names)
        )
    return Findings(sides if has_sweep else [], differences, notes + _seed_notes(differences))


def _side(group: Group, method: str, has_sweep: bool) -> Side:
    is_named = has_sweep and len(group.methods) == 1 and f"method={method}" in group.label.split()
    label = group.label if is_named else ": ".join(filter(None, [group.label, method]))
    summaries = [run.methods[method] for run in group.runs]
    return Side(label, group, method, summaries, [_usable_rows(run, method) for run in group.runs])


def _usable_rows(run: Run, method: str) -> Rows:
    """Each recording that has a reference, with its errors as the method's and the guess's at each level."""
    usable = {}
    try:
        for row in run.methods[method]["recordings"]:
            if (reference_bpm := row["reference_bpm"]) is not None:
                predicted_bpm = row["guess_bpm"] if row["predicted_bpm"] is None else row["predicted_bpm"]
                usable[row["recording"]] = {
                    "subject": row["subject"],
                    "reference_bpm": reference_bpm,
                    "weight": {"window": row["windows_with_reference"], "recording": 1},
                    "window": (
                        float(row["window_mae_with_guesses_bpm"]),
                        float(row["baseline_window_mae_bpm"]),
                    ),
                    "recording": (abs(predicted_bpm - reference_bpm), abs(row["guess_bpm"] - reference_bpm)),
                }
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{run.folder / METRICS}: damaged, or not written by rppg-dl; make it again"
        ) from error
    return usable


def _without_repeats(sides: Sequence[Side]) -> list[Side]:
    """A method that the sweep leaves untouched, as training leaves POS, is listed once and last."""
    kept, untouched = list(sides), []
    for method in dict.fromkeys(side.method for side in sides if side.method != side.group.methods[0]):
        own = [side for side in sides if side.method == method]
        if len(own) > 1 and all(rows == own[0].rows[0] for side in own for rows in side.rows):
            kept = [side for side in kept if side not in own]
            untouched.append(Side(method, own[0].group, method, own[0].summaries, own[0].rows))
    return kept + untouched


def _notes_of(runs: Sequence[Run]) -> list[str]:
    """Each note once, with the runs that have it unless all do."""
    holders = {
        note: [str(run.folder) for run in runs if note in run.notes] for each in runs for note in each.notes
    }
    return [
        note if len(names) == len(runs) else f"{', '.join(names)}: {note}" for note, names in holders.items()
    ]


def _differences(ours: Side, theirs: Side, notes: list[str]) -> list[Difference]:
    everything = [*ours.rows, *theirs.rows]
    shared = [key for key in ours.rows[0] if all(key in rows for rows in everything)]
    if not shared:
        notes.append(f"{ours.label} and {theirs.label} have no scored recording in common.")
        return []
    if unpaired := len({key for rows in everything for key in rows}) - len(shared):
        notes.append(f"{ours.label}: left out, as only one side scored them: {unpaired} recordings.")
    common = [theirs.rows[0][key] for key in shared]
    if not all(_is_alike(rows[key], theirs.rows[0][key]) for rows in everything for key in shared):
        notes.append(f"{ours.label}: its windows or references differ from those of {theirs.label}.")
    if _only_seeds_differ(ours, theirs):
        notes.append(f"{ours.label} and {theirs.label} differ in their seeds alone, so any gap is chance.")

    def at(level: str) -> Difference:
        weights, subjects = (
            np.array([row["weight"][level] for row in common]),
            [row["subject"] for row in common],
        )
        our, their = (
            np.array([[rows[key][level] for key in shared] for rows in side.rows]) for side in (ours, theirs)
        )
        errors = our[..., 0], their[..., 0], their[..., 1]
        mae_bpm, against_bpm, guess_bpm = (
            float(np.average(each.mean(axis=0), weights=weights)) for each in errors
        )
        bounds = difference_interval(*errors[:2], weights, subjects, same_runs=ours.group is theirs.group)
        figures = mae_bpm, against_bpm, guess_bpm, bounds, len(our), len(their)
        return Difference(ours.label, theirs.label, level, len(shared), *figures)

    return [at(level) for level in LEVELS]


def _is_alike(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> bool:
    same_windows = (
        abs(ours["weight"]["window"] - theirs["weight"]["window"]) <= 0.2 * ours["weight"]["window"]
    )
    return same_windows and abs(ours["reference_bpm"] - theirs["reference_bpm"]) <= _SAME_REFERENCE_BPM


def _only_seeds_differ(ours: Side, theirs: Side) -> bool:
    our, their = ours.group.runs[0], theirs.group.runs[0]
    is_leading = ours.method == theirs.method == ours.group.methods[0]
    return (
        is_leading and our.settings is not None and our.settings == their.settings and our.seed != their.seed
    )


def _seed_notes(differences: Sequence[Difference]) -> list[str]:
    counts = {tuple(sorted((each.seeds, each.against_seeds))) for each in differences}
    notes = []
    if (1, 1) in counts:
        notes.append(
            "With one seed a side, the interval covers subjects only, and not how training varies with the "
            "seed. To count that, train with --multirun seed=0,1,2 and compare the sweep's folder."
        )
    if any(fewer == 1 < more for fewer, more in counts):
        notes.append(
            "Where one side has a single seed, the interval leaves out that side's spread over seeds."
        )
    return notes
