"""A sensor's file as its device, its app or a spreadsheet wrote it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from rppg_dl.data.references.breathing import Breathing
from rppg_dl.data.references.reference import PLAUSIBLE_BPM, Reference
from rppg_dl.data.sensor_files import columns, headerless, timing
from rppg_dl.data.sensor_files.clock import Clock
from rppg_dl.data.sensor_files.missing_codes import without_codes
from rppg_dl.data.sensor_files.timing import Timing
from rppg_dl.data.sensor_files.unit_checks import Doubt
from rppg_dl.data.tables import NoHeaderError, Table, TableFile
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

_HEART_NAMES = (*columns.PLAIN_HEART, "rr_ms", *chain(*columns.HEART.values()), "channel_0", "ppg0")
_BREATHING_NAMES = ("breathing", "breathing_rate_per_min", *chain(*columns.BREATHING.values()))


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
        return times_s + (self.offset_s or 0), [] if is_settled else warnings


UNALIGNED = Alignment()


def read_reference(path: Path, alignment: Alignment = UNALIGNED) -> Reference:
    """The pulse in a sensor's file, with its breathing if it has that too."""
    table, found = _heart_table(TableFile(path))
    column, kind = next(_heart_columns(table), ("", ""))
    if not column:
        raise InputError(f"{path}: its signal column is empty; fill it in")
    values = table.numbers(column)
    if kind == "rr":
        values = _intervals_ms(table, column, values)
    step_s = float(np.median(values[values > 0])) / 1000 if kind == "rr" else None
    is_wave = kind not in ("rate", "rr")
    if found is None and set(table.columns) & set(columns.TIMES):
        found = timing.of_table(table, alignment.video_start, step_s=step_s, is_wave=is_wave)
    rows_s, warnings = _row_times_s(table, kind, found, alignment)
    times_s = rows_s
    if kind == "rr":
        times_s = timing.beat_times_s(np.abs(values) / 1000, rows_s if found else None)
        times_s = times_s if found else times_s + (alignment.offset_s or 0)
    elif column == "pulse" and _is_wave(times_s, values):
        kind = "ppg"
    elif kind == "rate":
        spo2 = next((name for name in columns.SPO2 if name in table.columns), None)
        values = without_codes(times_s, values, table.numbers(spo2, strict=False) if spo2 else None)
    with _naming(path):
        reference = Reference(kind, times_s, values)

    written = sum(cell.lower() not in ("", "nan") for cell in table.texts(column))
    if missing := written - len(reference.values):
        warnings.append(f"{missing} of its {written} samples are missing, or a code for no reading")
    breathing = None
    try:
        breathing = _breathing(table, rows_s) if found else None
    except InputError as error:  # the pulse is what the file was given for
        warnings.append(f"its breathing is left out: {error}".replace(f"{path}: ", ""))
    return replace(
        reference,
        breathing=breathing,
        missing_share=missing / written,
        warnings=tuple(f"{path.name}: {warning}" for warning in (*table.warnings, *warnings)),
        doubt=None if is_wave else _doubt(table, found, alignment),
    )


def read_breathing(path: Path, alignment: Alignment = UNALIGNED) -> tuple[Breathing, list[str]]:
    """A file of times and a breathing wave or rate, and warnings about it."""
    table = TableFile(path).table((columns.TIMES, _BREATHING_NAMES))
    is_wave = bool(set(table.columns) & set(columns.BREATHING["wave"]))
    found = timing.of_table(table, alignment.video_start, step_s=0.05 if is_wave else None, is_wave=False)
    times_s, warnings = alignment.times_s(found)
    if (breathing := _breathing(table, times_s)) is None:
        raise InputError(f"{path}: its breathing column is empty; fill it in")
    return breathing, [f"{path.name}: {warning}" for warning in (*table.warnings, *warnings)]


def _heart_table(file: TableFile) -> tuple[Table, Timing | None]:
    """The table, and its timing if the file gives that elsewhere than in a column."""
    with suppress(NoHeaderError):
        return file.table((("time_s",), tuple(columns.PLAIN_HEART))), None
    if found := headerless.empatica(file):
        return found
    try:
        table = file.table((columns.TIMES, _HEART_NAMES))
    except NoHeaderError as error:
        for required in ((columns.HEART["rr"],), (columns.RATES, columns.SPO2)):
            with suppress(NoHeaderError):
                return file.table(required), None
        if (listed := headerless.polar_flow_intervals(file) or headerless.intervals(file)) is None:
            raise error from None
        return listed, None
    return table, headerless.polar_flow(file, table)


def _heart_columns(table: Table) -> Iterator[tuple[str, str]]:
    """The columns that hold something of the heart, with their kinds, the one that counts first."""
    named = [(name, kind) for kind, names in columns.HEART.items() for name in names]
    named.append((headerless.UNNAMED, "rr"))
    if "time_s" in table.columns:
        named[:0] = columns.PLAIN_HEART.items()
    if "ambient" in table.columns:  # Polar's optical sensors
        named[:0] = [("channel_0", "ppg"), ("ppg0", "ppg")]
    for name, kind in named:
        if name in table.columns and any(table.known(name)):
            # On a patient monitor RR is the respiration rate, and BP two numbers a minute.
            is_other = kind in ("rr", "blood_pressure") and name not in columns.PLAIN_HEART
            if not (is_other and _is_something_else(table, name, kind)):
                yield name, kind


def _is_something_else(table: Table, name: str, kind: str) -> bool:
    if not set(table.columns) & set(columns.RATES):
        return False
    values = table.numbers(name, strict=False)
    if kind == "blood_pressure" or not (values > 0).any():
        return True
    return bool(3 < np.median(values[values > 0]) < 100)


def _intervals_ms(table: Table, column: str, values: Array) -> Array:
    """In seconds or milliseconds: no heart fits both. A negative one is time that passed without a beat."""
    beats = values[values > 0]
    intervals_ms = np.where(values == 0, np.nan, values) * (
        1000 if 2 * (beats < 10).sum() > len(beats) else 1
    )
    if ((intervals_ms > 200) & (intervals_ms < 3000)).sum() <= 0.8 * len(beats):
        raise InputError(f"{table.path}: {column} holds no intervals between beats; give them in ms or s")
    return intervals_ms


def _row_times_s(
    table: Table, kind: str, found: Timing | None, alignment: Alignment
) -> tuple[Array, list[str]]:
    times_s, warnings = alignment.times_s(found or Timing(np.arange(len(table.rows), dtype=float)))
    if found is None and kind != "rr":
        warnings.append(
            "it has no times, so it is taken as one reading a second from the video's first frame"
        )
    return times_s, warnings


def _is_wave(times_s: Array, values: Array) -> bool:
    """`Pulse` is a rate to an oximeter and a wave to a laboratory. A rate does not swing within a beat."""
    known = np.isfinite(times_s) & np.isfinite(values) & ~np.isin(values, (0, 127, 255, 511))
    times_s, values = times_s[known], values[known]
    if len(values) < 40 or len(values) < 8 * np.ptp(times_s) or not np.ptp(times_s):
        return False
    block = min(round(1.5 * len(values) / np.ptp(times_s)), len(values))
    swings = np.ptp(values[: len(values) // block * block].reshape(-1, block), axis=1)
    return bool(np.median(swings) > 10 or not PLAUSIBLE_BPM[0] <= np.median(values) <= PLAUSIBLE_BPM[1])


def _breathing(table: Table, times_s: Array) -> Breathing | None:
    for kind, names in columns.BREATHING.items():
        for name in names:
            if name in table.columns and any(table.known(name)):
                values = table.numbers(name)
                with _naming(table.path):
                    return Breathing(kind, times_s, values)
    return None


def _doubt(table: Table, found: Timing | None, alignment: Alignment) -> Doubt | None:
    if found is None:
        return Doubt("", 0, len(table.rows), 1.0, True) if table.columns == [headerless.UNNAMED] else None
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
        raise InputError(f"{path}: {error}") from None
