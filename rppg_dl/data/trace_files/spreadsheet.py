"""Colours in a CSV file or a workbook, with red, green and blue found by name for each region."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rppg_dl.data.tables import Table, TableFile
from rppg_dl.data.trace_files import frame_times
from rppg_dl.data.trace_files.arrays import checked, traces_of
from rppg_dl.errors import InputError
from rppg_dl.traces import Array, Traces

_CHANNEL = re.compile(r"(?=(red|green|blue))|(?=([rgb]))")
_SPREAD = re.compile(r"std|(^|[_*])(sd|var|variance|min|max|snr|count)($|[_*])")
_DERIVED = re.compile(r"median|filt|norm|detrend|smooth|diff|(^|[_*])(ac|dc)($|[_*])")
_BACKGROUND = re.compile(r"background|(^|[_*])(bg|bkg|wall)($|[_*])")
_REGION_COLUMNS = ("region", "roi", "patch", "region_id", "roi_id", "patch_id", "region_name", "roi_name")


def read_spreadsheet(path: Path, fps: float | None) -> Traces:
    """The traces in a table with a row for each frame, or for each region in each frame."""
    table = _table(path)
    for warning in table.warnings:
        warnings.warn(f"{path}: {warning}", stacklevel=2)
    skin, background = _colour_columns(table.columns)
    parts = _by_region(table)
    times_s, rows = frame_times.of_table(parts[0], fps)

    def colours(part: Table, names: Sequence[str]) -> Array:
        return np.column_stack([part.numbers(name) for name in names])[rows]

    rgb = checked(str(path), np.stack([colours(part, names) for part in parts for names in skin], axis=1))
    return traces_of(str(path), rgb, times_s, colours(parts[0], background[0]) if background else None)


def has_times(path: Path) -> bool:
    """Whether a table of colours says when its frames were taken."""
    return frame_times.has_times(_table(path, most_rows=500))


def _table(path: Path, most_rows: int | None = None) -> Table:
    file = TableFile(path)
    for names in file.headers():
        if skin := _colour_columns(names)[0]:
            return file.table([(name,) for name in skin[0]], most_rows=most_rows)
    raise InputError(
        f"{path}: no video, and no table with columns for red, green and blue; "
        "name them in a header row, as in R,G,B or forehead_red"
    )


def _colour_columns(columns: Sequence[str]) -> tuple[list[list[str]], list[list[str]]]:
    """The red, green and blue columns of each region of skin, and of each of the background.

    Three names belong together if they differ in the colour alone, wherever it stands in them.
    """
    channels: dict[str, dict[str, str]] = defaultdict(dict)
    for name in (name for name in columns if len(name) < 100):
        for match in _CHANNEL.finditer(name):
            colour = match[1] or match[2]
            channels[f"{name[: match.start()]}*{name[match.start() + len(colour) :]}"][colour[0]] = name
    whole = [region for region, found in channels.items() if len(found) == 3 and not _SPREAD.search(region)]
    whole.sort(key=lambda region: re.sub(r"\d+", lambda digits: digits[0].zfill(9), region))
    background = [region for region in whole if _BACKGROUND.search(region)]
    skin = [region for region in whole if region not in background]
    skin = [region for region in skin if not _DERIVED.search(region)] or skin

    def names(regions: list[str]) -> list[list[str]]:
        return [[channels[region][colour] for colour in "rgb"] for region in regions]

    return names(skin), names(background)


def _by_region(table: Table) -> list[Table]:
    """A table for each region that a column names; the whole table if none does."""
    column = next((name for name in _REGION_COLUMNS if name in table.columns), None)
    if column is None:
        return [table]
    rows = defaultdict(list)
    for index, region in enumerate(table.texts(column)):
        rows[region.casefold()].append(index)
    if len({len(each) for each in rows.values()}) > 1:
        problem = f"each {column} needs a row for every frame"
        raise InputError(f"{table.path}: {problem}; add empty ones, or give each region its own columns")
    return [
        replace(table, rows=[table.rows[i] for i in each], lines=[table.lines[i] for i in each])
        for _, each in sorted(rows.items())
    ]
