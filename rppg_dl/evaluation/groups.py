"""The groups of recordings that a summary is broken down by."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from rppg_dl.evaluation.results import CLEAR, CONDITIONS, RecordingResult

Groups = dict[str, list[int]]
"""The indices of the results that have each value."""

RATE = "reference rate"
MAX_GROUPS = 24
"""An attribute with more values than this, such as a comment, gets no breakdown."""
MAX_NUMBERS = 10
"""A numeric attribute with more values than this, such as age, is cut into quartiles."""
_RATE_EDGES_BPM = (60, 100, 150)
_RATE_BANDS = ("under 60 bpm", "60 to 100 bpm", "100 to 150 bpm", "over 150 bpm")


def groupings(results: Sequence[RecordingResult]) -> dict[str, Groups]:
    """The groups by each attribute that varies, by fold and by the recording's mean reference rate."""
    columns: dict[str, dict[int, str]] = {}
    for index, result in enumerate(results):
        fold = {} if result.fold is None else {"fold": str(result.fold)}
        for name, value in (result.attributes | fold).items():
            columns.setdefault(name, {})[index] = value or "not given"
    found = {
        name: _by_condition(values) if name == CONDITIONS else _by_value(values)
        for name, values in columns.items()
    }
    found.setdefault(RATE, _by_rate(results))
    return {name: groups for name, groups in found.items() if 1 < len(groups) <= MAX_GROUPS}


def _by_condition(values: dict[int, str]) -> Groups:
    """A recording is in the group of each condition that it lists. The clear ones come first."""
    groups: Groups = {}
    for index, listed in values.items():
        for condition in {part.strip() for part in listed.split(";")} - {""}:
            groups.setdefault(condition, []).append(index)
    order = sorted(groups, key=lambda name: (name != CLEAR, -len(groups[name]), name))
    return {name: groups[name] for name in order}


def _by_rate(results: Sequence[RecordingResult]) -> Groups:
    groups: Groups = {band: [] for band in _RATE_BANDS}
    for index, result in enumerate(results):
        if np.isfinite(result.mean_reference_bpm):
            groups[_RATE_BANDS[bisect_right(_RATE_EDGES_BPM, result.mean_reference_bpm)]].append(index)
    return {band: members for band, members in groups.items() if members}


def _by_value(values: dict[int, str]) -> Groups:
    numbers = {index: _number(value) for index, value in values.items()}
    known = np.array([number for number in numbers.values() if number < np.inf])
    order = sorted(values, key=lambda index: (numbers[index], values[index]))
    if len(set(known)) > MAX_NUMBERS:
        edges = np.percentile(known, [0, 25, 50, 75, 100], method="nearest")
        quartiles = {index: np.searchsorted(edges[1:-1], n) for index, n in numbers.items() if n < np.inf}
        values = values | {index: f"{edges[q]:g} to {edges[q + 1]:g}" for index, q in quartiles.items()}
    groups: Groups = {}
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
