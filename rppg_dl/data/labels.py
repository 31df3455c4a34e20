"""Whether a recording's labels can be used, known without reading them at every start."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rppg_dl.data import cache
from rppg_dl.data.recording import Labels
from rppg_dl.data.sensor_files.unit_checks import Doubt
from rppg_dl.errors import InputError

_RULES_VERSION = 3
"""Raise it when label files are read differently, so that they are inspected again."""


@dataclass(frozen=True)
class Inspection:
    """Labels that give a rate: when they start and end, and what their reader said of them."""

    labels: Labels
    first_s: float
    last_s: float
    warnings: tuple[str, ...]
    doubt: Doubt | None

    def warnings_beside(self, entry: cache.Entry) -> tuple[str, ...]:
        """The reader's warnings, and those that the video adds. Labels that cannot be its own are refused."""
        self._require_fit(entry)
        unit = self.doubt and not self.labels.is_aligned and self.doubt.warning(duration_s=entry.duration_s)
        return (*self.warnings, unit) if unit else self.warnings

    def _require_fit(self, entry: cache.Entry) -> None:
        if self.doubt and (problem := self.doubt.problem(duration_s=entry.duration_s, frames=entry.frames)):
            raise InputError(f"{self.labels.path}: {problem}")
        if self.first_s >= entry.duration_s or self.last_s <= 0:
            remedy = (
                "check video_start, its time zone (such as +02:00) and offset_s"
                if self.labels.is_aligned
                else "count its times in seconds from the first frame, or add an offset_s column"
            )
            raise InputError(
                f"the reference runs from {self.first_s:.0f} to {self.last_s:.0f} s and the video from 0 to "
                f"{entry.duration_s:.0f} s; {remedy}"
            )


def inspect(labels: Labels, reader: Any) -> Inspection:
    """Read labels, unless their file is as it was when `reader`, any JSON value, last read them."""
    if labels.path is None:
        found = _inspected(labels)
    else:
        question = [_RULES_VERSION, reader, labels.options]
        found = cache.remembered(labels.path, question, lambda: _inspected(labels))
    first_s, last_s, warnings, doubt = found
    return Inspection(labels, first_s, last_s, tuple(warnings), doubt and Doubt(**doubt))


def reason(error: Exception) -> str:
    """Why a recording failed, in one line."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}; restore the file or correct its path"
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text[:200]}"


def _inspected(labels: Labels) -> list[Any]:
    try:
        reference = labels.reference()
    except (FileNotFoundError, PermissionError):
        raise
    except InputError as error:
        is_named = labels.path is None or str(labels.path.parent) in str(error)
        raise error if is_named else InputError(f"{labels.path}: {error}") from None
    except Exception as error:
        raise InputError(f"{labels.path}: cannot be read ({reason(error)}); restore the file") from error
    if reference.is_constant:
        return [0.0, np.inf, reference.warnings, None]
    first_s, last_s = float(reference.times_s[0]), float(reference.times_s[-1])
    if not len(reference.known_rates_bpm(first_s, last_s)):
        raise InputError(
            f"{labels.path}: no heart rate in its {last_s - first_s:.1f} s of {reference.kind}; "
            "check the sensor's signal, and that times are in seconds"
        )
    return [first_s, last_s, reference.warnings, reference.doubt and asdict(reference.doubt)]
