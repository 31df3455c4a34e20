"""The named signals in a sensor's file, whatever its format, and which of them is meant."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rppg_dl.data.sensor_files import columns
from rppg_dl.data.sensor_files.timing import Timing
from rppg_dl.data.tables import column_name
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

_MOST_LISTED = 24


class Channels(ABC):
    """The columns of a table, or the channels of a recorder.

    Attributes:
        names: In the file's order, and written as `Table.columns` has them.
        warnings: What had to be assumed to open the file.
    """

    path: Path
    names: list[str]
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def values(self, name: str, *, strict: bool = True) -> Array:
        """A channel's samples, NaN where missing. Unless `strict`, so is a cell that is no number."""

    @abstractmethod
    def timing(self, name: str, *, step_s: float | None = None, is_wave: bool = False) -> Timing | None:
        """When they were taken, if the file says. The arguments settle the unit of bare numbers."""

    def written(self, name: str) -> int:
        """How many of them the device wrote, as a reading or as a code for none."""
        return len(self.values(name))

    def is_filled(self, name: str) -> bool:
        """Whether there is such a channel, with anything in it."""
        return name in self.names

    def signals(self) -> list[str]:
        """The names of the channels that hold numbers other than time."""
        names = (name for name in self.names if name and name not in columns.times(self.names))
        return [name for name in names if np.isfinite(self.values(name, strict=False)).any()]

    def heart(self) -> Iterator[tuple[str, str]]:
        """The channels whose names tell that they hold the pulse, with their kinds, the best first."""
        named = [(name, kind) for kind, names in columns.HEART.items() for name in names]
        if "time_s" in self.names:
            named[:0] = columns.PLAIN_HEART.items()
        if "ambient" in self.names:  # Polar's optical sensors
            named[:0] = [("channel_0", "ppg"), ("ppg0", "ppg")]
        # A recorder's `ECG II` tells more than its `HR`. In a table, a name that is known in full wins.
        worded = [(name, kind) for kind in ("ppg", "ecg") for name in columns.mentioning(kind, self.names)]
        at = len(named) if columns.times(self.names) else named.index((columns.HEART["rr"][0], "rr"))
        named[at:at] = worded
        return ((name, kind) for name, kind in named if self.is_filled(name) and self._is(name, kind))

    def breathing(self) -> Iterator[tuple[str, str]]:
        """The same for breathing."""
        named = [(name, kind) for kind, names in columns.BREATHING.items() for name in names]
        named += [(name, "wave") for name in columns.mentioning("breathing", self.names)]
        return ((name, kind) for name, kind in named if self.is_filled(name))

    def picked(self, wanted: str) -> str:
        """The channel that a user means: by its name, by a part of it, or by its place from 1."""
        key = column_name(wanted)
        if key and key in self.names:
            return key
        if key.isdecimal() and len(key) < 6 and 1 <= int(key) <= len(self.names):
            return self.names[int(key) - 1]
        found = [name for name in self.names if key and f"_{key}_" in f"_{name}_"]
        if len(found) != 1:
            problem = "several channels are" if found else "no channel is"
            raise self.error(f"{problem} called '{wanted}'", "give one's whole name, or its number from 1")
        return found[0]

    def error(self, problem: str, remedy: str) -> InputError:
        """An error that lists the channels."""
        names = [name for name in self.names if name]
        listed = ", ".join(name[:60] for name in names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
        return InputError(f"{self.path}: {problem} (it has {listed or 'none'}); {remedy}")

    def _is(self, name: str, kind: str) -> bool:
        """On a patient monitor RR is the respiration rate, and BP two numbers a minute."""
        if kind == "marks":
            return bool(0 < np.mean(self.values(name, strict=False) > 0) < 0.5)
        is_doubtful = kind in ("rr", "blood_pressure") and name not in columns.PLAIN_HEART
        if not (is_doubtful and set(self.names) & set(columns.RATES)):
            return True
        values = self.values(name, strict=False)
        return kind == "rr" and bool((values > 0).any()) and not 3 < np.median(values[values > 0]) < 100
