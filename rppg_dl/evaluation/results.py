"""What one method made of one recording, and how to keep it between runs."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.files import write_text
from rppg_dl.traces import Array

if TYPE_CHECKING:
    from rppg_dl.data.dataset import Failure

FORMAT_VERSION = 4
"""Version 2 added the signs, 3 `quality`, `clear_reference_bpm` and `withheld`, and 4 `sign_intervals`."""
CONDITIONS, CLEAR = "conditions", "clear"
"""The attribute that lists what makes a recording hard, between semicolons, and its value if nothing does."""
_OPTIONAL_FIELDS = ("quality", "clear_reference_bpm")
_WINDOW_FIELDS = ("start_s", "end_s", "reference_bpm", "predicted_bpm", "reliable", "snr_db", "macc")
_RATE_FIELDS = ("mean_reference_bpm", "mean_predicted_bpm", "guess_bpm")


def _no_windows() -> Array:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class RecordingResult:
    """Predictions beside the reference. Arrays have shape (windows,); NaN is unknown throughout.

    Attributes:
        fold: The cross-validation fold that tested it, if any.
        reliable: 1 where the method called the window reliable, else 0.
        macc: Agreement of the pulse with the reference wave, under rPPG-Toolbox's protocol only.
        mean_reference_bpm, mean_predicted_bpm: The rates of the whole recording.
        guess_bpm: The training side's mean rate. NaN stands for the mean of the scored recordings.
        failure: Why the recording could not be scored.
        picture: The pulse's spectrogram for the report, uint8, shape (rates, windows). Not saved.
        reference_signs, predicted_signs: Variability and breathing by name, without what is unknown or
            withheld.
        quality: The method's probability that the window's rate is within 5 bpm.
        clear_reference_bpm: The reference of the windows in which it has one clear rate.
        withheld: Whether `predict` would give no rate for the recording; None if that is unknown.
        sign_intervals: The low and high end of the 90% interval of each predicted sign that has one.
    """

    recording: str
    subject: str
    method: str
    fold: int | None = None
    attributes: dict[str, str] = field(default_factory=dict)
    reference_kind: str | None = None
    start_s: Array = field(default_factory=_no_windows)
    end_s: Array = field(default_factory=_no_windows)
    reference_bpm: Array = field(default_factory=_no_windows)
    predicted_bpm: Array = field(default_factory=_no_windows)
    reliable: Array = field(default_factory=_no_windows)
    snr_db: Array = field(default_factory=_no_windows)
    macc: Array = field(default_factory=_no_windows)
    mean_reference_bpm: float = math.nan
    mean_predicted_bpm: float = math.nan
    guess_bpm: float = math.nan
    failure: str | None = None
    picture: Array | None = None
    reference_signs: dict[str, float] = field(default_factory=dict)
    predicted_signs: dict[str, float] = field(default_factory=dict)
    quality: Array = field(default_factory=_no_windows)
    clear_reference_bpm: Array = field(default_factory=_no_windows)
    withheld: bool | None = None
    sign_intervals: dict[str, list[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in _OPTIONAL_FIELDS:
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self.start_s), np.nan))

    @property
    def centres_s(self) -> Array:
        """The middle of each window."""
        return (self.start_s + self.end_s) / 2


def by_method(results: Iterable[RecordingResult]) -> dict[str, list[RecordingResult]]:
    """The results of each method, in the order that the methods first appear."""
    groups: dict[str, list[RecordingResult]] = {}
    for result in results:
        groups.setdefault(result.method, []).append(result)
    return groups


def failed_results(failures: Iterable["Failure"], method: str) -> list[RecordingResult]:
    """A result for each recording that could not be loaded, so that it is counted."""
    return [RecordingResult(each.name, each.subject, method, failure=each.reason) for each in failures]


def with_failures(
    results: Iterable[RecordingResult], failures: Iterable["Failure"]
) -> dict[str, list[RecordingResult]]:
    """As `by_method`, with the recordings that could not be loaded counted against every method."""
    failures = list(failures)
    return {method: group + failed_results(failures, method) for method, group in by_method(results).items()}


def joined(results: Sequence[RecordingResult], name: str) -> Array:
    """One field of all the results, end to end."""
    return np.concatenate([_no_windows(), *(np.atleast_1d(getattr(result, name)) for result in results)])


def plain(value: Any) -> Any:
    """The same data in types that strict JSON has: whatever is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def save_results(path: Path, results: Iterable[RecordingResult]) -> None:
    """Store results, such as a finished fold's, so that `load_results` returns the same numbers."""
    names = [entry.name for entry in fields(RecordingResult) if entry.name != "picture"]
    rows = [{name: plain(getattr(result, name)) for name in names} for result in results]
    write_text(path, json.dumps({"version": FORMAT_VERSION, "results": rows}, allow_nan=False))


def load_results(path: Path) -> list[RecordingResult]:
    """The results that `save_results` stored."""
    stored = read_versioned(path, FORMAT_VERSION)
    try:
        return [_restored(row) for row in stored["results"]]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: the saved results are damaged; delete the file and run again") from error


def read_versioned(path: Path, version: int) -> dict[str, Any]:
    """One of our JSON files, provided that its format is no newer than `version`."""
    try:
        stored = json.loads(path.read_bytes())
        is_newer = stored["version"] > version
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from error
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged, or not written by rppg-dl; make it again") from error
    if is_newer:
        raise InputError(f"{path}: format version {stored['version']} is too new; upgrade rppg-dl")
    return stored


def _restored(row: dict[str, Any]) -> RecordingResult:
    # A conversion to float turns None back into NaN.
    arrays = {name: np.array(row[name], float) for name in _WINDOW_FIELDS}
    arrays |= {name: np.array(row.get(name, []), float) for name in _OPTIONAL_FIELDS}
    rates = {name: float(np.array(row[name], float)) for name in _RATE_FIELDS}
    restored: dict[str, Any] = row | arrays | rates
    return RecordingResult(**restored)
