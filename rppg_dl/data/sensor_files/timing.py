"""When each row of a sensor's file was measured, counted from the video's first frame."""

from dataclasses import dataclass, replace

import numpy as np

from rppg_dl.data.references.reference import MAX_DURATION_S, MIN_WAVE_HZ
from rppg_dl.data.sensor_files import clock, columns
from rppg_dl.data.sensor_files.clock import Clock, NoTimeError
from rppg_dl.data.sensor_files.missing_codes import without_overflows
from rppg_dl.data.tables import Table
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

_SPLIT_CLOCK = ("hour", "minute", "second")


@dataclass(frozen=True, eq=False)
class Timing:
    """What a file says of time: seconds that have passed, a clock, or both.

    Attributes:
        counts_from_video: Whether `elapsed_s` is 0 at the first frame, unless a clock says otherwise.
        doubt: The column's name if only habit says that it holds seconds.
        stray_lines: The lines whose times lie so far from all others that they are left out.
    """

    elapsed_s: Array | None = None
    clock: Clock | None = None
    counts_from_video: bool = True
    doubt: str | None = None
    stray_lines: tuple[int, ...] = ()

    @classmethod
    def since(cls, start: Clock | None, elapsed_s: Array) -> "Timing":
        """Times that count from the start of a session, which a clock may date."""
        return cls(elapsed_s, start and replace(start, seconds=start.seconds + elapsed_s), False)

    def stray_warnings(self) -> list[str]:
        """A warning that names the first stray line, if there is one."""
        if not self.stray_lines:
            return []
        more = f", as are {len(self.stray_lines) - 1} more" * (len(self.stray_lines) > 1)
        problem = f"line {self.stray_lines[0]} has a time far from all others, so it is left out{more}"
        return [f"{problem}; correct or remove it"]

    def times_s(self, video_start: Clock | None) -> tuple[Array, list[str]]:
        """Each row's time since the first frame, and a warning for what had to be assumed."""
        if self.clock and video_start:
            times_s = clock.evened(self.clock.since(video_start))
            if self.elapsed_s is not None:  # a phone stamps packets as they arrive, the sensor each sample
                times_s = self.elapsed_s + np.nanmedian(times_s - self.elapsed_s)
            if {self.clock.zone_s, video_start.zone_s} == {0.0, None}:
                remedy = "if it is local time, end video_start with its zone, such as +02:00"
                unzoned = "video_start" if self.clock.zone_s == 0 else "the sensor's clock"
                return times_s, [f"{unzoned} names no time zone, so it is taken as UTC; {remedy}"]
            return times_s, []
        if self.elapsed_s is not None and self.counts_from_video:
            unused = "it has no clock times, so video_start is not used; align it with offset_s"
            return self.elapsed_s, [unused] if video_start else []
        if self.elapsed_s is not None:
            times_s = self.elapsed_s
        elif self.clock:
            times_s = clock.evened(self.clock.elapsed_s())
            times_s = times_s - np.nanmin(times_s)
        remedy = "add a video_start or offset_s column" if self.clock else "add an offset_s column"
        first_s = np.nanmin(times_s)
        taken = (
            f"the start of its session, {first_s:.1f} s before its first sample,"
            if first_s
            else "its first sample"
        )
        return times_s, [f"{taken} is taken as the video's first frame; if it is not, {remedy}"]


def of_table(table: Table, video_start: Clock | None, *, step_s: float | None, is_wave: bool) -> Timing:
    """The finest count of seconds and the best clock among a table's columns.

    Args:
        step_s: About how far apart the rows are, if the signal tells.
    """
    names = [name for name in columns.times(table.columns) if any(table.known(name))]
    clocks = []
    counts: list[Timing] = []
    if is_split := all(name in table.columns for name in _SPLIT_CLOCK):
        clocks.append(_parsed(table, "second", _joined_fields(table)))
    for name in names:
        if name in ("date", "second") and (is_split or clocks):
            continue
        if (counts or clocks) and not (video_start or name.startswith(("timestamp", "sensor"))):
            continue
        try:
            found = _column(table, name, step_s, is_wave)
        except InputError:
            if not (counts or clocks):
                raise
            continue
        if found is not None:
            (clocks if found.clock else counts).append(found)
    if not (counts or clocks):
        raise InputError(f"{table.path}: its times are missing; fill in a column named time_s")
    # Masimo gives both UTC and local time: the one that is written like video_start needs no guess.
    is_zoned = video_start is None or video_start.zone_s is not None
    best = min(
        clocks,
        key=lambda each: bool(each.clock and each.clock.zone_s is not None) != is_zoned,
        default=Timing(),
    )
    if not counts:
        return best
    is_own = counts[0].counts_from_video and not any(name.startswith("phone_") for name in table.columns)
    return replace(counts[0], clock=best.clock, counts_from_video=is_own)


def _column(table: Table, name: str, step_s: float | None, is_wave: bool) -> Timing | None:
    cells = table.known(name)
    if any(":" in cell for cell in cells[:100]):
        dates = table.known("date") if name != "date" else []
        if any(dates) and not any(":" in date for date in dates) and max(map(len, cells)) <= 16:
            cells = [cell and f"{date} {cell}" for date, cell in zip(dates, cells, strict=True)]
        return _parsed(table, name, cells)
    if name == "date" and not any(cell.isdecimal() for cell in cells):
        return None
    numbers = without_overflows(table.numbers(name, is_time=True))
    if not np.isfinite(numbers).any():
        return None
    is_stray, lines = _strays(table, numbers)
    return replace(
        _counted(table, name, np.where(is_stray, np.nan, numbers), step_s, is_wave), stray_lines=lines
    )


def _strays(table: Table, times: Array) -> tuple[Array, tuple[int, ...]]:
    """Which rows lie ten times further from the rest than the rest are long, and their lines."""
    known = np.sort(times[np.isfinite(times)])
    spare = max(len(known) // 100, 1)
    is_stray = np.zeros(len(times), bool)
    if len(known) >= 10 and (reach := 10 * (known[-1 - spare] - known[spare])):
        is_stray = (times < known[spare] - reach) | (times > known[-1 - spare] + reach)
    return is_stray, tuple(table.lines[row] for row in np.flatnonzero(is_stray))


def _counted(table: Table, name: str, numbers: Array, step_s: float | None, is_wave: bool) -> Timing:
    """Numbers as a clock, or as seconds."""
    per_unit = columns.seconds_per_unit(table.units.get(name, "")) or columns.seconds_per_unit(name)
    usual = float(np.nanmedian(numbers))
    is_uptime = per_unit is not None and per_unit < 1 and usual * per_unit < 9e8
    if not is_uptime and (found := clock.from_numbers(numbers, may_be_days=per_unit is None)):
        return Timing(clock=found)
    step = float(np.nanmax(numbers) - np.nanmin(numbers)) / max(np.isfinite(numbers).sum() - 1, 1)
    if per_unit is None:
        is_ms = step > (30 * step_s if step_s else 1.5 if is_wave else 100)
        times_s, doubt = numbers / (1000 if is_ms else 1), None if is_ms else name
    else:
        times_s, doubt = numbers * per_unit, name if per_unit == 1 and "elapsed" not in name else None
    if doubt:
        _refuse_other_units(table, name, numbers, step_s, is_wave)
    if np.nanmin(times_s) > MAX_DURATION_S:  # since the sensor was switched on, or made
        return Timing(times_s - np.nanmin(times_s), counts_from_video=False)
    return Timing(times_s, doubt=doubt)


def _refuse_other_units(table: Table, name: str, numbers: Array, step_s: float | None, is_wave: bool) -> None:
    """Where the file alone shows that its times are not seconds. Others need the video's length."""
    stamps = np.unique(numbers[np.isfinite(numbers)])
    if len(stamps) < 2:
        return
    step = float(np.median(np.diff(stamps))) * len(stamps) / np.isfinite(numbers).sum()
    is_slow = step > 1 / MIN_WAVE_HZ + 1e-9 if is_wave else step_s is not None and step > 30 * step_s
    if is_slow or np.ptp(stamps) > MAX_DURATION_S:
        if round(step, 6) == 1:
            likely = (
                "frame or sample numbers, or milliseconds; divide numbers by their rate, or name it time_ms"
            )
        elif step > 1:
            likely = "milliseconds; name the column time_ms"
        else:
            return
        raise InputError(
            f"{table.path}: {name} steps by {step:g}, so it is not in seconds but likely {likely}"
        )


def _joined_fields(table: Table) -> list[str]:
    fields = zip(*map(table.known, ("year", "month", "day", *_SPLIT_CLOCK)), strict=True)
    return [f"{'-'.join(row[:3]) * all(row[:3])} {':'.join(row[3:])}" * all(row[3:]) for row in fields]


def _parsed(table: Table, name: str, cells: list[str]) -> Timing:
    try:
        found = clock.from_texts(cells)
    except NoTimeError as error:
        raise table.error(error.index, name, str(error)) from None
    is_stray, lines = _strays(table, found.elapsed_s())
    found = replace(found, seconds=np.where(is_stray, np.nan, found.seconds))
    rows = np.flatnonzero(np.isfinite(found.seconds[0]))
    steps_s = np.diff(found.elapsed_s()[rows])
    if len(steps_s) and steps_s.min() < -1800 and (steps_s < 0).sum() < (steps_s > 0).sum() / 10:
        problem = "sets the clock back, as winter time or a 12-hour clock does; give zones, or AM and PM"
        raise table.error(rows[steps_s.argmin() + 1], name, problem)
    return Timing(clock=found, stray_lines=lines)


def beat_times_s(intervals_s: Array, stamps_s: Array | None) -> Array:
    """When each interval ends: by their sum, since a stamp may only say when a packet of them arrived.

    Stamps still place the whole, and show where beats were left out.
    """
    ends_s = np.cumsum(np.nan_to_num(intervals_s, nan=float(np.nanmedian(intervals_s))))
    if stamps_s is None:
        return ends_s
    rows = np.flatnonzero(np.isfinite(stamps_s))
    late_s = (stamps_s - ends_s)[rows]
    changes_s = np.abs(np.diff(late_s))
    if len(rows) < 2 or np.quantile(changes_s, 0.6) < 0.003:
        return stamps_s
    misfits_s = np.abs(np.diff(stamps_s) - intervals_s[:-1])
    if np.isfinite(misfits_s).any() and np.nanquantile(misfits_s, 0.6) < 0.003:  # stamped at their start
        return stamps_s + intervals_s
    breaks = 1 + np.flatnonzero(changes_s > max(2.0, 2 * np.quantile(changes_s, 0.8)))
    shifts_s = np.array([np.median(part) for part in np.split(late_s, breaks)])
    return (
        ends_s
        + np.maximum.accumulate(shifts_s)[np.searchsorted(rows[breaks], np.arange(len(ends_s)), "right")]
    )
