"""Clock times as devices and spreadsheets write them, and the time from one clock's reading to another's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

import numpy as np
from dateutil import parser

from rppg_dl.traces import Array

DAY_S = 86_400.0
_UNIX_S = (9e8, 4.2e9)
"""The years 1998 to 2103. A thousand times more are milliseconds, and so on."""
_SPREADSHEET_DAYS = (36_000, 73_000)
_SPREADSHEET_1970 = 25_569
_TIME = re.compile(
    r"(?<![\d:+])(?P<half_first>[ap]m\s*)?(\d{1,3}):(\d\d?)(?::(\d\d?))?(?:[.,:](\d+))?\s*(?P<half>[ap]\.?\s?m\b\.?)?"
    r"\s*(?P<utc>z\b|utc|gmt)?\s*(?:(?P<sign>[-+\u2212])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)


class NoTimeError(ValueError):
    """The cell at `index` cannot be read as a time. The message is the cause and the remedy."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


@dataclass(frozen=True, eq=False)
class Clock:
    """Readings of one clock.

    Attributes:
        seconds: Since 1970, or since some midnight if there are no dates; NaN where missing. One row for
            each way to read the dates, as 03/04 has two. Shape (ways, readings).
        zone_s: How far the first reading's zone is ahead of UTC, if the readings say. `seconds` are then UTC.
        period_s: After how long the readings repeat, if they have no date: a day, or an hour.
    """

    seconds: Array
    zone_s: float | None = None
    period_s: float | None = None

    def elapsed_s(self) -> Array:
        """Seconds since the earliest reading, with the dates read so that the readings lie closest."""
        seconds = min(self.seconds, key=lambda each: np.nanmax(each) - np.nanmin(each))
        return seconds - np.nanmin(seconds)

    def since(self, start: "Clock") -> Array:
        """Seconds since the one reading of `start`. If only one of the two names its zone, both are in it."""
        if (self.zone_s is None) != (start.zone_s is None):
            start = replace(start, seconds=start.seconds + (start.zone_s or 0) - (self.zone_s or 0))
        ways = [seconds - start_s for seconds in self.seconds for start_s in start.seconds[:, 0]]
        if period_s := self.period_s or start.period_s:
            ways = [
                way - period_s * np.round((np.nanmin(way) + np.nanmax(way)) / 2 / period_s) for way in ways
            ]
        return min(ways, key=lambda way: np.nanmax(np.abs(way)))


def from_numbers(numbers: Array, *, may_be_days: bool) -> Clock | None:
    """Unix times in seconds to nanoseconds, or a spreadsheet's days. None if the numbers are neither."""
    known = numbers[np.isfinite(numbers)]
    if not len(known):
        return None
    usual = np.median(known)
    for per_s in (1, 1e3, 1e6, 1e9):
        if _UNIX_S[0] < usual / per_s < _UNIX_S[1]:
            return Clock(np.where(numbers > 0, numbers / per_s, np.nan)[None], zone_s=0.0)
    if not may_be_days or (len(known) > 1 and not 0 < np.ptp(known) / len(known) < 2e-4):
        return None
    if _SPREADSHEET_DAYS[0] < usual < _SPREADSHEET_DAYS[1]:
        return Clock(((numbers - _SPREADSHEET_1970) * DAY_S).round(4)[None])
    return Clock((numbers * DAY_S).round(4)[None], period_s=DAY_S) if 0 <= usual < 2 else None


def from_texts(cells: Sequence[str]) -> Clock:
    """Times of day with or without a date and a zone, in any usual order. An empty cell is missing."""
    times_s, zones_s = np.full((2, len(cells)), np.nan)
    days_s = np.full((len(cells), 3), np.nan)
    is_bare, has_fraction = True, False  # bare: two fields and nothing else, as in 12:30
    for index, cell in enumerate(cells):
        if not cell:
            continue
        match = _TIME.search(cell)
        date = f"{cell[: match.start()].removesuffix('T')} {cell[match.end() :]}" if match else cell
        if date := date.strip(" ,;_-[]'"):
            try:
                days_s[index] = _days_s(date)
            except (ValueError, OverflowError):
                raise NoTimeError(index, "is not a time; write it as 2025-03-14 09:26:53") from None
        if match is None:  # a spreadsheet leaves out the time at midnight
            times_s[index] = 0
            continue
        first, second, third, fraction = match.group(2, 3, 4, 5)
        if int(second) > 59 or int(third or 0) > 60:
            raise NoTimeError(index, "is not a time; write it as 09:26:53")
        half = (match["half"] or match["half_first"] or "").lower()[:1]
        hours = int(first) % 12 + 12 * (half == "p") if half else int(first)
        last_s = float(f"0.{fraction or 0}") * (1 if third else 60)
        times_s[index] = 3600 * hours + 60 * int(second) + int(third or 0) + last_s
        is_bare &= not (third or date or half)
        has_fraction |= bool(fraction)
        if match["sign"] or match["utc"]:
            ahead_s = 3600 * int(match["hours"] or 0) + 60 * int(match["minutes"] or 0)
            zones_s[index] = ahead_s if match["sign"] == "+" else -ahead_s
    known = np.flatnonzero(np.isfinite(times_s))
    if not len(known):
        raise NoTimeError(0, "is not a time; fill the column in")
    period_s = DAY_S
    if is_bare and np.isnan(days_s).all() and len(cells) > 1:
        if not (has_fraction or times_s[known[0]] < 600 or np.nanmax(times_s) >= DAY_S):
            raise NoTimeError(known[0], "could be hours or minutes; write the times as 00:12:30")
        times_s, period_s = times_s / 60, 3600.0
    zoned = zones_s[np.isfinite(zones_s)]
    zone_s = float(zoned[0]) if len(zoned) else None
    times_s -= np.nan_to_num(zones_s, nan=zone_s or 0)
    if np.isfinite(days_s[known]).all():
        return Clock((days_s + times_s[:, None]).T, zone_s)
    times_s[known] = np.unwrap(times_s[known], period=period_s)
    return Clock(times_s[None], zone_s, period_s)


def evened(times_s: Array) -> Array:
    """Times for samples whose clock shows only whole seconds or minutes, so that several share each stamp."""
    rows = np.flatnonzero(np.isfinite(times_s))
    if len(rows) and times_s[rows[0]] > times_s[rows[-1]]:
        return evened(times_s[::-1])[::-1]
    stamps_s = times_s[rows]
    ticks = 1 + np.flatnonzero(np.diff(stamps_s))
    if not len(ticks) or len(rows) < 1.5 * (len(ticks) + 1) or np.diff(stamps_s).min() < 0:
        return times_s
    tick_s = np.diff(stamps_s)[ticks - 1].min()
    if tick_s < 0.999:
        return times_s
    counts = np.diff([0, *ticks, len(rows)])
    step_s = tick_s / (np.median(counts[1:-1]) if len(ticks) > 1 else counts.max())
    even_s = times_s.copy()
    # A stamp is exact where it changes. A line through those rows serves until the stamps skip one.
    for part in np.split(np.arange(len(rows)), 1 + np.flatnonzero(np.diff(stamps_s) > 1.5 * tick_s)):
        at = part[1:][np.diff(stamps_s[part]) > 0]
        if not len(at):
            even_s[rows[part]] += (part - part[0]) * min(step_s, tick_s / len(part))
            continue
        line = np.polyfit(at, stamps_s[at], 1) if len(at) > 1 else [step_s, stamps_s[at[0]] - step_s * at[0]]
        misfit_s = stamps_s[at] - np.polyval(line, at)
        is_steady = np.abs(misfit_s).max() < 0.1 * tick_s
        even_s[rows[part]] = np.polyval(line, part) + (0 if is_steady else np.interp(part, at, misfit_s))
    return even_s


@lru_cache(maxsize=64)
def _days_s(date: str) -> tuple[float, ...]:
    """The seconds from 1970 to a date, read with the month, the day and the year first."""
    date = re.sub(r"[年月]", "-", date).replace("日", "")
    if len(re.findall(r"\d+|[a-z]{3,}", date, re.IGNORECASE)) < 3 and not re.fullmatch(r"\d{8}", date):
        raise ValueError(date)
    is_iso = bool(re.match(r"\d{4}", date))
    orders = [(False, False), (not is_iso, False), (False, True)]
    days = (parser.parse(date, dayfirst=day, yearfirst=year, ignoretz=True).date() for day, year in orders)
    return tuple(DAY_S * (day - datetime(1970, 1, 1).date()).days for day in days)
