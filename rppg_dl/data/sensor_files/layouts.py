"""Finding the samples in a text file or a workbook, under whatever a device writes above them."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain

from rppg_dl.data.sensor_files import columns, headerless, timing
from rppg_dl.data.sensor_files.channels import Channels
from rppg_dl.data.sensor_files.clock import Clock
from rppg_dl.data.sensor_files.missing_codes import without_overflows
from rppg_dl.data.sensor_files.timing import Timing
from rppg_dl.data.tables import NoHeaderError, Table, TableFile, column_name
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

_HEART_NAMES = (*columns.PLAIN_HEART, "rr_ms", *chain(*columns.HEART.values()), "channel_0", "ppg0")
_BREATHING_NAMES = ("breathing", "breathing_rate_per_min", *chain(*columns.BREATHING.values()))
_MOST_UNIT_ROWS = 3


class Tabled(Channels):
    """The columns of a table.

    Args:
        known: The timing, if the file gives it elsewhere than in a column.
    """

    def __init__(self, table: Table, video_start: Clock | None, known: Timing | None = None) -> None:
        self.path, self.names, self.warnings = table.path, table.columns, table.warnings
        self._table, self._known = table, known
        self._numbers = cache(table.numbers)
        self._timing = cache(partial(timing.of_table, table, video_start))

    def values(self, name: str, *, strict: bool = True) -> Array:
        return without_overflows(self._numbers(name, strict=strict))

    def timing(self, name: str, *, step_s: float | None = None, is_wave: bool = False) -> Timing | None:
        if self._known or not columns.times(self.names):
            return self._known
        return self._timing(step_s=step_s, is_wave=is_wave)

    def written(self, name: str) -> int:
        return sum(cell.lower() not in ("", "nan") for cell in self._table.texts(name))

    def is_filled(self, name: str) -> bool:
        return name in self.names and any(self._table.known(name))


def heart_table(file: TableFile) -> tuple[Table, Timing | None]:
    """The table, and its timing if the file gives that elsewhere than in a column."""
    with suppress(NoHeaderError):
        return _below_units(file.table((("time_s",), tuple(columns.PLAIN_HEART)))), None
    if found := headerless.empatica(file):
        return found
    try:
        table = _named(file, _HEART_NAMES)
    except NoHeaderError as error:
        if (other := _timed(file)) and columns.times(other.columns)[0] not in columns.TIMES:
            return other, None
        for required in ((columns.HEART["rr"],), (columns.RATES, columns.SPO2)):
            with suppress(NoHeaderError):
                return file.table(required), None
        if other := other or headerless.polar_flow_intervals(file) or headerless.numbers(file):
            return other, None
        raise error from None
    return table, headerless.polar_flow(file, table)


def breathing_table(file: TableFile) -> Table:
    """The table of times and breathing."""
    try:
        return _named(file, _BREATHING_NAMES)
    except NoHeaderError:
        if table := _timed(file) or headerless.numbers(file):
            return table
        raise


def _named(file: TableFile, names: tuple[str, ...]) -> Table:
    """The table whose header has a time and one of these names."""
    table = file.table((columns.TIMES, names))
    if table.columns not in _headers(file):
        raise NoHeaderError(
            f"{file.path}: it has units and no column names; name the columns in a header row"
        )
    return _below_units(table)


def _timed(file: TableFile) -> Table | None:
    """The table under the last row that names a time, whatever else it names. Those above it are titles."""
    for names in reversed(_headers(file)):
        if not any(name[:1].isdecimal() for name in names):
            with suppress(InputError):
                table = _below_units(file.table([(name,) for name in names]))
                first = table.known(columns.times(names)[0])[:3]
                if any(cell[:1].isdecimal() for cell in first) and any(
                    sum(map(bool, row)) > 1 for row in table.rows
                ):
                    return table
    return None


def _headers(file: TableFile) -> list[list[str]]:
    """The rows that name a time. `ms` does, unless it is the unit of a time in a row above."""
    found: list[list[str]] = []
    for names in file.headers():
        if len(names) > 1 and (times := columns.times(names)):
            is_below = bool(found) and len(found[-1]) == len(names)
            if not (is_below and set(times) <= set(columns.SECONDS_PER_UNIT)):
                found.append(names)
    return found


def _below_units(table: Table) -> Table:
    """Without the rows of words under the header, if they end with the units."""
    time = table.columns.index(columns.times(table.columns)[0])
    for count, row in enumerate(table.rows[: min(_MOST_UNIT_ROWS, len(table.rows) - 1)], 1):
        if any(re.fullmatch(r"[-+]?[\d.,]*\d(e[-+]?\d+)?", cell, re.IGNORECASE) for cell in row):
            break
        units = list(map(column_name, row))
        if units[time] in columns.SECONDS_PER_UNIT or "mm_ss" in units[time]:
            named = dict(zip(table.columns, units, strict=True))
            return replace(table, rows=table.rows[count:], lines=table.lines[count:], units=named)
    return table
