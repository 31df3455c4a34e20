"""Your own recordings, listed in a CSV file."""

import os
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.reference import PLAUSIBLE_BPM, Reference
from rppg_dl.data.sources import Video
from rppg_dl.data.tables import Table, read_table
from rppg_dl.errors import InputError

_REQUIRED = (("video",), ("subject",), ("heart_rate_bpm", "reference"))
_RESERVED = ("video", "subject", "heart_rate_bpm", "reference", "fps", "")
_KINDS = {"ppg": "ppg", "ecg": "ecg", "blood_pressure": "blood_pressure", "heart_rate_bpm": "rate"}


def list_recordings(root: Path, *, encoding: str | None = None) -> list[Recording]:
    """One recording per row of `root`, a CSV file or a folder that holds `manifest.csv`.

    A row that cannot be used becomes a failed recording, so the others go on.
    """
    path = root / "manifest.csv" if root.is_dir() else root
    locate = partial(_located, path.parent, cache(_entries))

    def files_found(table: Table) -> int:
        cells = table.texts("video") + table.texts("reference")
        return sum(os.path.lexists(locate(cell)) for cell in cells if not cell.isascii())

    table = read_table(path, _REQUIRED, encoding=encoding, fit=files_found)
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
            source, labels, problem = Video(video, fps=_fps(row, video)), _labels(row, locate), None
        except InputError as error:
            source, labels, problem = Video(video), Labels(path, read_reference), str(error)
        recordings.append(Recording(name, subjects[index], source, labels, known, problem))
    return recordings


def read_reference(path: Path) -> Reference:
    """A CSV file of `time_s` and a signal. Of several signals, the first in `_KINDS` with values counts."""
    table = read_table(path, (("time_s",), tuple(_KINDS)))
    column = next((key for key in _KINDS if key in table.columns and any(table.texts(key))), None)
    if column is None:
        raise InputError(f"{path}: its signal column is empty; fill it in")
    return Reference(_KINDS[column], table.numbers("time_s"), table.numbers(column))


def _labels(row: Table, locate: Callable[[str], Path]) -> Labels:
    if (reference := row.texts("reference")[0]).lower() not in ("", "-", "na", "n/a"):
        return Labels(locate(reference), read_reference)
    rate_bpm, (low, high) = float(row.numbers("heart_rate_bpm")[0]), PLAUSIBLE_BPM
    if np.isnan(rate_bpm):
        raise _row_error(row, "neither heart_rate_bpm nor reference; fill in one")
    if not low <= rate_bpm <= high:
        raise _row_error(row, f"heart_rate_bpm {rate_bpm:g} is no heart rate; give {low:g} to {high:g}")
    return Labels(None, partial(Reference.constant, rate_bpm))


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
