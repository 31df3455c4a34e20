"""When each row of a table of colours was filmed."""

import warnings

import numpy as np

from rppg_dl.data.sensor_files import clock, columns
from rppg_dl.data.tables import Table
from rppg_dl.errors import InputError
from rppg_dl.traces import Array
from rppg_dl.video.limits import MAX_FPS

_FRAME_NUMBERS = ("frame", "frames", "frame_number", "frame_no", "frame_index", "frame_idx", "frame_id")
_SECONDS_PER_UNIT = (1.0, 1e-3, 1e-6, 1e-9)
"""Frame rates of 1 to 1,000 span one factor of 1,000, so at most one of these gives such a rate."""
_SAME_RATE = 0.02
_MOST_REPEATED = 0.25


def of_table(table: Table, fps: float | None) -> tuple[Array, Array]:
    """Ascending times in seconds, and the rows that they belong to. A row without a new time is skipped."""
    if fps is not None:
        numbers = _frame_numbers(table)
        if has_times(table):
            warn_if_replaced(str(table.path), _own_times(table)[0], fps)
        return numbers / fps, np.arange(len(numbers))
    return _own_times(table)


def has_times(table: Table) -> bool:
    """Whether a table has times that can be used."""
    try:
        return len(_own_times(table)[0]) > 1
    except InputError:
        return False


def no_times(name: str, cause: str = "no times") -> InputError:
    """The error for colours whose frame rate nobody gave."""
    return InputError(f"{name}: {cause}; give the frame rate with --fps, fps= or a manifest's fps column")


def warn_if_replaced(name: str, times_s: Array, fps: float) -> None:
    """Say so if a given frame rate overrules a file's own, since every rate changes with it."""
    own_fps = (len(times_s) - 1) / (times_s[-1] - times_s[0]) if len(times_s) > 1 else fps
    if abs(own_fps / fps - 1) > _SAME_RATE:
        message = f"{name}: read at the {fps:g} frames a second given, though its times say {own_fps:.1f}"
        warnings.warn(message, stacklevel=2)


def _own_times(table: Table) -> tuple[Array, Array]:
    named = [name for name in columns.TIMES if name in table.columns]
    named += [name for name in table.columns if "time" in name]
    column = next((name for name in named if name != "date" and any(table.known(name))), None)
    if column is None:
        raise no_times(str(table.path), "no column named time")
    times_s = _seconds(table, column)
    rows = np.flatnonzero(np.isfinite(times_s))
    if len(rows) < len(times_s) / 2:
        raise no_times(str(table.path), f"most rows have no {column}")
    if times_s[rows[0]] > times_s[rows[-1]] and (np.diff(times_s[rows]) <= 0).all():  # the newest first
        rows = rows[::-1]
    steps_s = np.diff(times_s[rows])
    if (steps_s < 0).any():
        problem = "is before the row above; sort the rows by time, and give each recording its own file"
        raise table.error(rows[np.argmax(steps_s < 0) + 1], column, problem)
    is_new = steps_s > 1e-6
    if (~is_new).sum() > _MOST_REPEATED * len(rows):
        cause = f"many rows share one {column} (if they are regions, name them in a column called region)"
        raise no_times(str(table.path), cause)
    rows = rows[np.append(True, is_new)]
    return times_s[rows], rows


def _seconds(table: Table, column: str) -> Array:
    cells = table.known(column)
    if any(":" in cell for cell in cells[:100]):
        try:
            return clock.evened(clock.from_texts(cells).elapsed_s())
        except clock.NoTimeError as error:
            raise table.error(error.index, column, str(error)) from None
    numbers = table.numbers(column, is_time=True)
    numbers[~(np.abs(numbers) < 1e20)] = np.nan
    stamps = np.unique(numbers[np.isfinite(numbers)])
    if len(stamps) < 2:
        return numbers
    step = float(np.median(np.diff(stamps))) * len(stamps) / np.isfinite(numbers).sum()
    named = columns.seconds_per_unit(table.units.get(column, "")) or columns.seconds_per_unit(column)
    if step == 1 and named in (None, 1):
        raise no_times(str(table.path), f"{column} steps by 1, as frame numbers do")
    for unit_s in (named,) if named else (*_SECONDS_PER_UNIT, clock.DAY_S):
        if 1 / MAX_FPS <= step * unit_s * (1 + 1e-6) <= 1:
            return clock.evened((numbers - stamps[0]) * unit_s)
    raise InputError(
        f"{table.path}: {column} steps by {step:g}, which is no camera's frame rate; "
        "name its true unit, as in time_s or time_ms"
    )


def _frame_numbers(table: Table) -> Array:
    """Counted from 0. A column of them shows where frames were left out."""
    for name in _FRAME_NUMBERS:
        numbers = table.numbers(name, strict=False) if name in table.columns else np.full(1, np.nan)
        if np.isfinite(numbers).all() and (np.diff(numbers) >= 1).all():
            return numbers - numbers[0]
    return np.arange(len(table.rows), dtype=float)
