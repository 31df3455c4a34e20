"""Sensor files that say what they hold elsewhere than in a header row."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rppg_dl.data.sensor_files import clock
from rppg_dl.data.sensor_files.clock import Clock, NoTimeError
from rppg_dl.data.sensor_files.missing_codes import without_overflows
from rppg_dl.data.sensor_files.timing import Timing
from rppg_dl.data.tables import NoHeaderError, Table, TableFile, is_missing
from rppg_dl.errors import InputError

UNNAMED = "the interval"
"""The column of a bare list, by a name that no header can give."""
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|\.\d+)(e[-+]?\d+)?(ms|s)?", re.IGNORECASE)
_TITLE_LINES = 20
_NO = ("", "0", "false", "falsch", "faux", "falso")


def empatica(file: TableFile) -> tuple[Table, Timing] | None:
    """An Empatica E4 export: a line with the start in UTC and, except in IBI.csv, one with the rate."""
    lines = file.lines(2)
    if len(lines) < 2:
        return None
    first, is_intervals = re.subn(r'[",;\s]+ibi$', "", lines[0][1].strip('",; \t'), flags=re.IGNORECASE)
    if (start := _start(first.strip('"'))) is None:
        return None
    if is_intervals:
        table = file.under(["time_s", "rr_s"], line=lines[0][0])
        elapsed_s = without_overflows(table.numbers("time_s", is_time=True))
        if np.isnan(elapsed_s).all():
            raise InputError(f"{file.path}: its intervals have no times; export IBI.csv again")
    else:
        second = lines[1][1].strip('",; \t')
        if not re.fullmatch(r"\d{1,4}([.,]\d+)?", second):
            return None
        sample_hz = float(second.replace(",", "."))
        if sample_hz != 1 and sample_hz < 20:
            remedy = "give the session's BVP.csv, IBI.csv or HR.csv"
            raise InputError(f"{file.path}: {sample_hz:g} samples a second, so not a pulse; {remedy}")
        table = file.under(["heart_rate_bpm" if sample_hz == 1 else "ppg"], line=lines[1][0])
        elapsed_s = np.arange(len(table.rows)) / sample_hz
    return table, Timing.since(start, elapsed_s)


def polar_flow(file: TableFile, samples: Table) -> Timing | None:
    """Polar Flow counts its rows from the session's start, which a summary above them gives in local time."""
    if not {"sample_rate", "time"} <= set(samples.columns):
        return None
    with suppress(NoHeaderError, NoTimeError):
        summary = file.table((("date",), ("start_time",)), most_rows=1)
        start = clock.from_texts([f"{summary.texts('date')[0]} {summary.texts('start_time')[0]}"])
        elapsed_s = clock.from_texts(samples.known("time")).seconds[0]
        return Timing.since(start, elapsed_s)
    return None


def polar_flow_intervals(file: TableFile) -> Table | None:
    """Polar Flow's RR export. An `offline` row is a time without contact, which is marked by its sign."""
    try:
        table = file.table((("duration",), ("offline",)))
    except NoHeaderError:
        return None
    rows = [
        [cell if offline.lower() in _NO else f"-{cell}"]
        for cell, offline in zip(table.texts("duration"), table.texts("offline"), strict=True)
    ]
    return replace(table, columns=["rr_ms"], rows=rows)


def numbers(file: TableFile) -> Table | None:
    """Bare intervals, one or many to a line, or a time and other numbers on each. None for anything else."""
    lines = [(number, line.replace('"', " ").strip(" ,;\t")) for number, line in file.lines()]
    # A comma is a decimal mark only if no line has a point, and no number has two commas.
    has_decimal_commas = not any(
        re.search(r"\d\.\d|\d,\d+,\d|\d{3},\d{3}\b", line) for _, line in lines[-50:]
    )
    between = r"[\s;|]+|,\s+" if has_decimal_commas else r"[\s;|,]+"
    rows = [(number, re.split(between, re.sub(r"\s(?=m?s\b)", "", line))) for number, line in lines if line]
    rows = [(number, cells) for number, cells in rows if not cells[0].startswith("#") or _are_numbers(cells)]
    first = next((index for index, (_, cells) in enumerate(rows[:_TITLE_LINES]) if _are_numbers(cells)), None)
    if first is None:
        return None
    rows = rows[first:]
    if len(rows) > 2 and (width := len(rows[0][1])) > 1 and all(len(cells) == width for _, cells in rows):
        names = ["time", *(f"column_{place}" for place in range(2, width + 1))]
        table = Table(file.path, names, [cells for _, cells in rows], [number for number, _ in rows])
        if _rises(table):
            return table
    listed = [(number, cell) for number, cells in rows for cell in cells]
    table = Table(file.path, [UNNAMED], [[cell] for _, cell in listed], [number for number, _ in listed])
    values = table.numbers(UNNAMED, strict=False)
    values = values[np.isfinite(values)]
    is_plausible = max(((values > 0.2 * per_s) & (values < 3 * per_s)).sum() for per_s in (1, 1000))
    return table if len(values) >= 3 and is_plausible > 0.8 * len(values) else None


def _are_numbers(cells: list[str]) -> bool:
    return all(_NUMBER.fullmatch(cell) or is_missing(cell) for cell in cells)


def _rises(table: Table) -> bool:
    """Whether the first column rises as time does, and not only as the intervals of a slowing heart."""
    times = table.numbers("time", strict=False)
    is_like_the_next = np.abs(times - table.numbers("column_2", strict=False)) < 0.3 * np.abs(times)
    return bool((np.diff(times) >= 0).mean() > 0.9 and not is_like_the_next.all())


def _start(text: str) -> Clock | None:
    with suppress(ValueError):
        if ":" not in text:
            return clock.from_numbers(np.array([float(text.replace(",", "."))]), may_be_days=False)
        found = clock.from_texts([text])
        return None if found.period_s else replace(found, zone_s=found.zone_s or 0.0)
    return None
