"""An events file: a table of named time ranges, for all videos or for some."""

import math
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from rppg_dl.data.tables import Table, read_table
from rppg_dl.errors import InputError
from rppg_dl.prediction.time_ranges import MAX_RANGES, TimeRange

_NAMES = ("name", "event", "range", "label", "trial_type", "phase", "condition")
_UNITS = ("_s", "", "_sec", "_seconds", "_time", "_time_s")
_STARTS = tuple(word + unit for word in ("start", "onset", "begin") for unit in _UNITS)
_ENDS = tuple(word + unit for word in ("end", "stop", "offset", "duration") for unit in _UNITS)
_WHOSE = ("video", "file", "source", "participant", "subject", "participant_id", "subject_id")
_CLOCK = re.compile(r"(?:([0-9]{1,2}):)?([0-9]{1,4}):([0-5][0-9](?:[.,][0-9]+)?)")
_SECONDS_IN = {"ms": 0.001, "msec": 0.001, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}

Parts = tuple[str, ...]


class Events:
    """The ranges that an events file gives each of some videos.

    Attributes:
        warnings: What had to be assumed, and the rows that name none of the videos.
    """

    def __init__(self, path: str | Path, videos: Sequence[str]) -> None:
        path = Path(path).expanduser()
        if not path.exists():
            raise InputError(
                f"{path}: no such file; give a CSV file or a workbook of name, start_s and end_s"
            )
        index = _PathIndex(videos)
        table = read_table(path, (_NAMES, _STARTS, _ENDS), fit=index.known_share)
        self.warnings = [f"{path}: {warning}" for warning in table.warnings]
        self._shared: list[TimeRange] = []
        self._own: dict[str, list[TimeRange]] = defaultdict(list)
        columns = {name: table.known(name) for name in _WHOSE if name in table.columns}
        unmatched = []
        for row, time_range in enumerate(_ranges(table)):
            named = [
                index.videos(table, row, name, cells[row]) for name, cells in columns.items() if cells[row]
            ]
            if not named:
                self._shared.append(time_range)
            elif not (matched := set.intersection(*named)):
                unmatched.append(
                    (table.lines[row], " ".join(cells[row] for cells in columns.values()).strip())
                )
            else:
                for video in matched:
                    self._own[video].append(time_range)
        if unmatched:
            more = f", nor do {len(unmatched) - 1} more rows" if len(unmatched) > 1 else ""
            self.warnings.append(
                "{}, line {}: '{}' names none of the videos{}".format(path, *unmatched[0], more)
            )

    def of(self, video: str) -> tuple[TimeRange, ...]:
        """A video's ranges by their start. Its own take the place of everyone's of the same name."""
        own = self._own.get(video, [])
        replaced = {each.name.casefold() for each in own}
        shared = [each for each in self._shared if each.name.casefold() not in replaced]
        return tuple(sorted([*shared, *own], key=lambda each: each.start_s))


def _ranges(table: Table) -> list[TimeRange]:
    name, start, end = (next(n for n in group if n in table.columns) for group in (_NAMES, _STARTS, _ENDS))
    is_whose = any(column in table.columns for column in _WHOSE)
    if len(table.rows) > (most := MAX_RANGES * (10 if is_whose else 1)):
        raise InputError(f"{table.path}: over {most:,} rows, the limit; split it")
    ranges = []
    cells = zip(table.texts(name), _seconds(table, start), _seconds(table, end), strict=True)
    for row, (text, start_s, end_s) in enumerate(cells):
        end_s += start_s * end.startswith("duration")
        if not text:
            raise table.error(row, name, "is empty; name every range")
        if end_s <= start_s:
            raise table.error(row, end, "does not end the range after its start; correct one of the two")
        ranges.append(TimeRange(unicodedata.normalize("NFC", text), start_s, end_s))
    return ranges


def _seconds(table: Table, column: str) -> list[float]:
    """A column of seconds, or of minutes and seconds as a video player shows them."""
    scale = _SECONDS_IN.get(table.units.get(column, ""), 1)
    numbers, values = table.numbers(column, is_time=True, strict=False).tolist(), []
    for row, (cell, number) in enumerate(zip(table.texts(column), numbers, strict=True)):
        if clock := _CLOCK.fullmatch(cell):
            values.append(3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", ".")))
        elif math.isfinite(number):
            values.append(number * (0.001 if cell.lower().endswith("ms") else scale))
        else:
            raise table.error(row, column, "is not a time; give the seconds since the video's first frame")
    return values


class _PathIndex:
    """Finds videos by any run of the names in their paths, such as `p01`, `p01/rest` or `rest/video.mp4`."""

    def __init__(self, videos: Sequence[str]) -> None:
        # For each run, the videos by how deep in their path it ends; 0 stands for the file's own name.
        self._runs: dict[Parts, dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
        for video in videos:
            path = Path(os.path.abspath(video))  # noqa: PTH100 - the names as given, with links not followed
            for parts in {_parts(str(path)), _parts(str(path.with_suffix("")))}:
                for stop in range(1, len(parts) + 1):
                    for start in range(stop):
                        self._runs[parts[start:stop]][stop % len(parts)].add(video)

    def videos(self, table: Table, row: int, column: str, cell: str) -> set[str]:
        """The videos that a cell names. `2` may not be both a participant and another's session."""
        by_depth = self._runs.get(_parts(cell), {})
        found: set[str] = set().union(*by_depth.values())
        if found and found not in by_depth.values():
            one, other = min(deepest := by_depth[max(by_depth)]), min(found - deepest)
            raise table.error(row, column, f"fits both {one} and {other}; add the folder above it")
        return found

    def known_share(self, table: Table) -> float:
        """How many cells name a video, which tells one code page from another."""
        return sum(_parts(cell) in self._runs for column in _WHOSE for cell in table.texts(column))


def _parts(path: str) -> Parts:
    """The names in a path, in one spelling: Excel turns `007` into `7`, and macOS splits accents off."""
    names = re.split(r"[\\/]+", unicodedata.normalize("NFC", path).casefold())
    return tuple(name.lstrip("0") or "0" if name.isdecimal() else name for name in names if name.strip("."))
