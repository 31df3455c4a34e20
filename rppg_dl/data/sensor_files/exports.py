"""A sensor's file as its device, its app or a spreadsheet wrote it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rppg_dl.data.references.breathing import BreathingReference
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sensor_files import (
    columns,
    foreign_formats,
    headerless,
    identification,
    layouts,
    recorders,
    shapes,
    timing,
)
from rppg_dl.data.sensor_files.channels import Channels
from rppg_dl.data.sensor_files.clock import Clock
from rppg_dl.data.sensor_files.missing_codes import without_codes
from rppg_dl.data.sensor_files.timing import Timing
from rppg_dl.data.sensor_files.unit_checks import Doubt
from rppg_dl.data.tables import TableFile
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

HARMLESS_MISSING_SHARE = 0.1
_WAVES = {"ppg": "a pulse wave", "ecg": "an ECG"}


@dataclass(frozen=True)
class Alignment:
    """How a sensor's clock relates to the video's.

    Attributes:
        video_start: When the first frame was taken, for a sensor that writes clock times.
        offset_s: Added to the sensor's times: 1.5 if it started 1.5 s after the video.
    """

    video_start: Clock | None = None
    offset_s: float | None = None

    def times_s(self, found: Timing) -> tuple[Array, list[str]]:
        """Each row's time since the first frame, and warnings."""
        times_s, warnings = found.times_s(self.video_start)
        is_settled = self.offset_s is not None and self.video_start is None
        return times_s + (self.offset_s or 0), [*found.stray_warnings(), *([] if is_settled else warnings)]


UNALIGNED = Alignment()


def read_reference(path: Path, alignment: Alignment = UNALIGNED, *, channel: str = "") -> Reference:
    """The pulse in a sensor's file, with its breathing if it has that too.

    Args:
        channel: The name or number of the column or channel to read. By default its name must tell.
    """
    channels = _recorded(path)
    if channels is None:
        table, known = layouts.heart_table(TableFile(path))
        channels = layouts.Tabled(table, alignment.video_start, known)
    name, named_kind = identification.heart_channel(channels, channel)
    kind, found = identification.kind_and_timing(channels, name, named_kind, is_picked=bool(channel))
    rows_s, warnings = alignment.times_s(found or Timing(np.arange(len(channels.values(name)), dtype=float)))
    if found is None and kind != "rr":
        warnings.append(
            "it has no times, so it is taken as one reading a second from the video's first frame"
        )
    reference, written = _reference(channels, name, kind, rows_s if found or kind != "rr" else None)
    if found is None and kind == "rr":
        reference = reference.shifted(alignment.offset_s or 0)

    notes = []
    if kind != named_kind and kind in _WAVES:
        notes.append(f"{name} is taken for {_WAVES[kind]}")
    missing = max(written - len(reference.values) - (len(found.stray_lines) if found else 0), 0)
    if missing:
        count = f"{missing} of its {written} samples {'is' if missing == 1 else 'are'} missing"
        is_harmless = missing <= HARMLESS_MISSING_SHARE * written
        (notes if is_harmless else warnings).append(f"{count}, or a code for no reading")
    breathing = None
    try:
        if found and (belt := next(channels.breathing(), None)):
            # A table's columns share their rows, and a recorder's channels have a rate each.
            own = channels.timing(belt[0]) if isinstance(channels, recorders.Recorded) else None
            breathing = _breathing(channels, *belt, alignment.times_s(own)[0] if own else rows_s)
    except InputError as error:  # the pulse is what the file was given for
        warnings.append(f"its breathing is left out: {error}".replace(f"{path}: ", ""))
    return replace(
        reference,
        breathing=breathing,
        missing_share=missing / written,
        warnings=tuple(f"{path.name}: {warning}" for warning in (*channels.warnings, *warnings, *notes)),
        notes=tuple(f"{path.name}: {note}" for note in notes),
        doubt=_doubt(channels, found, alignment) if kind in ("rate", "rr") else None,
    )


def read_breathing(
    path: Path, alignment: Alignment = UNALIGNED, *, channel: str = ""
) -> tuple[BreathingReference, list[str]]:
    """A file of times and a breathing wave or rate, and warnings about it."""
    channels = _recorded(path) or layouts.Tabled(
        layouts.breathing_table(TableFile(path)), alignment.video_start
    )
    kinds = dict(channels.breathing())
    name = channels.picked(channel) if channel else next(iter(kinds), None)
    if name is None:
        remedy = "fill in a column named breathing, or name one in the manifest's breathing_channel"
        raise channels.error("nothing in it is named as breathing", remedy)
    kind = kinds.get(name, "wave")
    if (found := channels.timing(name, step_s=0.05 if kind == "wave" else None)) is None:
        raise channels.error("it has no times", "add a column named time_s")
    times_s, warnings = alignment.times_s(found)
    breathing = _breathing(channels, name, kind, times_s)
    return breathing, [f"{path.name}: {warning}" for warning in (*channels.warnings, *warnings)]


def _recorded(path: Path) -> Channels | None:
    """The channels of a recorder's file; None if the file may be a table."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(2048)
    if (channels := recorders.recorded(path, start)) is None:
        foreign_formats.refuse(path, start)
    return channels


def _reference(channels: Channels, name: str, kind: str, rows_s: Array | None) -> tuple[Reference, int]:
    """The reference, and how many samples it would have if none were missing."""
    values, written = channels.values(name), channels.written(name)
    if kind == "rr":
        return _of_intervals(channels, name, rows_s)
    assert rows_s is not None
    with _naming(channels.path):
        if kind == "marks":
            beats_s = np.sort(
                rows_s[(np.diff(values > 0, prepend=False)) & (values > 0) & np.isfinite(rows_s)]
            )
            return Reference.from_beats(beats_s), len(beats_s) - 1
        if kind == "rate":
            spo2 = next(
                (channels.values(each, strict=False) for each in columns.SPO2 if each in channels.names), None
            )
            values = without_codes(
                rows_s, values, spo2 if spo2 is not None and len(spo2) == len(values) else None
            )
        return Reference(kind, rows_s, values), written


def _of_intervals(channels: Channels, name: str, rows_s: Array | None) -> tuple[Reference, int]:
    intervals_ms, written = shapes.intervals_ms(channels.values(name)), channels.written(name)
    assert intervals_ms is not None
    usual_s = np.full(len(intervals_ms), np.median(intervals_ms[intervals_ms > 0]) / 1000)
    if "blocker" in channels.names:  # Polar's sensors mark the intervals that movement spoilt
        intervals_ms = np.where(channels.values("blocker", strict=False) > 0, -intervals_ms, intervals_ms)
    with _naming(channels.path):
        if rows_s is not None and shapes.overrun(rows_s, usual_s):
            # The rows are those of a faster signal, and an interval stands at its beat or until the next.
            rows_s, intervals_ms = rows_s[intervals_ms > 0], intervals_ms[intervals_ms > 0]
            written = len(rows_s)
            if not written or shapes.overrun(rows_s, intervals_ms / 1000):
                return Reference("rate", rows_s, 60_000 / intervals_ms), written
        return Reference(
            "rr", timing.beat_times_s(np.abs(intervals_ms) / 1000, rows_s), intervals_ms
        ), written


def _breathing(channels: Channels, name: str, kind: str, times_s: Array) -> BreathingReference:
    values = channels.values(name)
    with _naming(channels.path):
        return BreathingReference(kind, times_s, values)


def _doubt(channels: Channels, found: Timing | None, alignment: Alignment) -> Doubt | None:
    if found is None:
        is_bare = channels.names == [headerless.UNNAMED]
        return Doubt("", 0, len(channels.values(headerless.UNNAMED)), 1.0, True) if is_bare else None
    if found.doubt is None or found.elapsed_s is None or (found.clock and alignment.video_start):
        return None
    stamps = np.unique(found.elapsed_s[np.isfinite(found.elapsed_s)])
    if len(stamps) < 2:
        return None
    step = float(np.median(np.diff(stamps)))
    return Doubt(found.doubt, float(stamps[0]), float(stamps[-1]), step, not (stamps % 1).any())


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error if str(path) in str(error) else InputError(f"{path}: {error}") from None
