"""Your own recordings, listed in a CSV file or a workbook."""

import os
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from rppg_dl.data.readers.common import files
from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.breathing import PLAUSIBLE_PER_MIN, BreathingReference
from rppg_dl.data.references.reference import MAX_DURATION_S, PLAUSIBLE_BPM, Reference
from rppg_dl.data.sensor_files import clock, columns
from rppg_dl.data.sensor_files.exports import Alignment, read_breathing, read_reference
from rppg_dl.data.sources import video_or_traces
from rppg_dl.data.tables import Table, TableFile
from rppg_dl.errors import InputError

_REQUIRED = (("video",), ("subject",))
_RESERVED = (
    *("video", "subject", "heart_rate_bpm", "reference", "fps", "video_start", "offset_s"),
    *("breathing_rate_per_min", "breathing_reference", "reference_channel", "breathing_channel", ""),
)


def list_recordings(root: Path, *, encoding: str | None = None) -> list[Recording]:
    """One recording per row of `root`, a table or a folder that holds `manifest.csv` or `manifest.xlsx`.

    A row that cannot be used becomes a failed recording, so the others go on.
    """
    path = root
    if root.is_dir():
        path = next(iter(files(root, r"manifest\.(csv|xlsx)")), root / "manifest.csv")
    locate = partial(_located, path.parent, cache(_entries))

    def files_found(table: Table) -> int:
        cells = table.texts("video") + table.texts("reference")
        return sum(os.path.lexists(locate(cell)) for cell in cells if not cell.isascii())

    table = _table(TableFile(path, encoding), files_found)
    for warning in table.warnings:
        print(f"Warning: {path}: {warning}", file=sys.stderr)
    if table.guessed_encoding and not files_found(table):
        advice = "if names look wrong, set data.encoding"
        print(f"Warning: {path}: not UTF-8, so read as {table.guessed_encoding}; {advice}", file=sys.stderr)

    videos = [locate(cell) for cell in table.texts("video")]
    names, subjects = _names(videos, path.parent), _one_spelling(table.texts("subject"))
    attributes = {key: _one_spelling(table.texts(key)) for key in table.columns if key not in _RESERVED}
    first_lines: dict[Path, int] = {}
    recordings = []
    for index, (line, video) in enumerate(zip(table.lines, videos, strict=True)):
        row = replace(table, rows=table.rows[index : index + 1], lines=[line])
        name, known = names[index], {key: cells[index] for key, cells in attributes.items() if cells[index]}
        try:
            if not row.texts("video")[0] or first_lines.setdefault(video, line) != line:
                name = f"line {line}"
                cause = (
                    f"the video of line {first_lines[video]} again" if video in first_lines else "no video"
                )
                raise _row_error(row, f"{cause}; correct or remove the row")
            if not subjects[index]:
                raise _row_error(row, "no subject; fill it in on every row")
            source, labels, problem = video_or_traces(video, _fps(row, video)), _labels(row, locate), None
        except InputError as error:
            source, labels, problem = video_or_traces(video), Labels(path, read_reference), str(error)
        recordings.append(Recording(name, subjects[index], source, labels, known, problem))
    return recordings


def _table(file: TableFile, fit: Callable[[Table], float]) -> Table:
    """Where no column has our name for a rate, a device's will do. With neither, no row has a label."""
    table = file.table(_REQUIRED, fit=fit)
    if {"heart_rate_bpm", "reference"} & set(table.columns):
        return table
    named = next((name for name in columns.RATES if name in table.columns), None)
    return replace(table, columns=["heart_rate_bpm" if name == named else name for name in table.columns])


def _labels(row: Table, locate: Callable[[str], Path]) -> Labels | None:
    alignment = Alignment(
        _video_start(row), _number(row, "offset_s", (-MAX_DURATION_S, MAX_DURATION_S), "offset")
    )
    breathing: Path | float | None
    channels = row.known("reference_channel")[0], row.known("breathing_channel")[0]
    if cell := row.known("breathing_reference")[0] or (channels[1] and row.known("reference")[0]):
        breathing = locate(cell)
    else:
        breathing = _number(row, "breathing_rate_per_min", PLAUSIBLE_PER_MIN, "breathing rate")
    read = partial(_read, alignment, channels, breathing)
    if cell := row.known("reference")[0]:
        options = (
            *row.texts("video_start"),
            alignment.offset_s,
            breathing,
            _changed_ns(breathing),
            *channels,
        )
        is_aligned = alignment.video_start is not None or alignment.offset_s is not None
        return Labels(locate(cell), read, tuple(map(str, options)), is_aligned)
    if (rate_bpm := _number(row, "heart_rate_bpm", PLAUSIBLE_BPM, "heart rate")) is None:
        return None
    return Labels(None, partial(read, rate_bpm))


def _changed_ns(source: Path | float | None) -> int | None:
    with suppress(OSError):
        return source.stat().st_ctime_ns if isinstance(source, Path) else None
    return None


def _read(
    alignment: Alignment, channels: tuple[str, str], breathing: Path | float | None, heart: Path | float
) -> Reference:
    """Each sign from its file, or as one number."""
    reference = (
        read_reference(heart, alignment, channel=channels[0])
        if isinstance(heart, Path)
        else Reference.constant(heart)
    )
    if isinstance(breathing, Path):
        read, warnings = read_breathing(breathing, alignment, channel=channels[1])
        return replace(
            reference, breathing=read, warnings=tuple(dict.fromkeys((*reference.warnings, *warnings)))
        )
    if breathing is not None and reference.breathing is None:
        return replace(reference, breathing=BreathingReference.constant(breathing))
    return reference


def _number(row: Table, column: str, limits: tuple[float, float], what: str) -> float | None:
    value = float(row.numbers(column, is_time=column == "offset_s")[0])
    if not (np.isnan(value) or limits[0] <= value <= limits[1]):
        raise _row_error(row, f"{column} {value:g} is no {what}; give {limits[0]:g} to {limits[1]:g}")
    return None if np.isnan(value) else value


def _video_start(row: Table) -> clock.Clock | None:
    if not (cell := row.known("video_start")[0]):
        return None
    problem = "is not a time; write it as 2025-03-14 09:26:53, with +01:00 if the zone matters"
    if ":" not in cell:
        if found := clock.from_numbers(row.numbers("video_start", strict=False), may_be_days=True):
            return found
    elif not re.search(r"\d:\d\d?:\d", cell):
        problem = "has no seconds; write them too, and see that the spreadsheet keeps them"
    else:
        with suppress(clock.NoTimeError):
            return clock.from_texts([cell])
    raise row.error(0, "video_start", problem)


def _fps(row: Table, video: Path) -> float | None:
    fps = float(row.numbers("fps")[0])
    if np.isnan(fps) and os.path.isdir(video):  # noqa: PTH112
        raise _row_error(row, f"{video.name} is a folder; for a folder of frames, add a column named fps")
    if not (np.isnan(fps) or 1 <= fps <= 1000):
        raise _row_error(row, f"fps {fps:g} is no frame rate; give 1 to 1000, or leave it empty")
    return None if np.isnan(fps) else fps


def _row_error(row: Table, problem: str) -> InputError:
    return InputError(f"{row.path}, line {row.lines[0]}: {problem}")


def _located(folder: Path, entries: Callable[[Path], dict[str, str]], cell: str) -> Path:
    """A path as Windows or macOS would find it: with either slash, in any case and form of accents."""
    typed = folder / os.path.expanduser(cell.replace("\\", "/").replace("\0", ""))  # noqa: PTH111
    found = Path(typed.anchor)
    for part in () if os.path.lexists(typed) else typed.parts[1:]:
        found /= part if os.path.lexists(found / part) else entries(found).get(_folded(part), part)
    return found if found != Path(typed.anchor) else typed


def _entries(folder: Path) -> dict[str, str]:
    try:
        return {_folded(path.name): path.name for path in sorted(folder.iterdir())}
    except OSError:
        return {}


def _names(videos: list[Path], folder: Path) -> list[str]:
    """Each video's path from the manifest, without its suffix unless that alone tells two apart."""
    paths = [
        (video.relative_to(folder) if video.is_relative_to(folder) else video).as_posix() for video in videos
    ]
    stems = {path: path.removesuffix(Path(path).suffix) for path in paths}
    counts = Counter(stems.values())
    return [stems[path] if counts[stems[path]] == 1 else path for path in paths]


def _one_spelling(cells: list[str]) -> list[str]:
    """`Anna` and `anna` are one subject: as two, she could be on both sides of a split."""
    first: dict[str, str] = {}
    return [
        first.setdefault(_folded(cell), unicodedata.normalize("NFC", " ".join(cell.split())))
        for cell in cells
    ]


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
