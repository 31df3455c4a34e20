"""What readers share: finding files however a copy nests and spells them, and plain formats."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from rppg_dl.data.recording import natural_order
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sensor_files.missing_codes import without_codes
from rppg_dl.errors import InputError
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame
from rppg_dl.video.listing import VIDEO_SUFFIXES

VIDEO = f".*({'|'.join(map(re.escape, sorted(VIDEO_SUFFIXES)))})"
_MAX_DEPTH = 6


def folders(root: Path) -> Iterator[Path]:
    """`root` and the folders below it, through links, leaving out hidden ones and archive litter."""
    if not root.is_dir():
        raise InputError(f"{root}: not a folder; give the dataset's folder as data.root")

    def walk(folder: Path, above: tuple[str, ...]) -> Iterator[Path]:
        real = os.path.realpath(folder)
        if real in above or len(above) > _MAX_DEPTH:
            return
        yield folder
        for name in _names(folder, ".*", are_folders=True):
            yield from walk(folder / name, (*above, real))

    return walk(root, ())


def files(folder: Path, pattern: str) -> list[Path]:
    """The files in a folder whose whole name matches, in any letter case, in natural order."""
    return [folder / name for name in _names(folder, pattern, are_folders=False)]


def file(folder: Path, name: str) -> Path:
    """A file in any letter case; if there is none, the path that it should have had."""
    return next(iter(files(folder, re.escape(name))), folder / name)


def only_file(folder: Path, pattern: str, what: str) -> tuple[Path, str | None]:
    """The one file that matches; or the folder, and the problem to give the recording."""
    found = files(folder, pattern)
    if len(found) == 1:
        return found[0], None
    if not found:
        return folder, f"{folder}: no {what}; restore it"
    return folder, f"{folder}: more than one {what} ({found[0].name}, {found[1].name}); keep one"


def read_samples(path: Path, *, kind: str, sample_hz: float, header_lines: int = 0) -> Reference:
    """A text file of one evenly spaced sample per line, which starts with the video."""
    lines = path.read_text("utf-8-sig").splitlines()[header_lines:]
    values = np.array([line for line in lines if line.strip()], float)
    if kind == "rate":
        values = without_codes(np.arange(len(values)) / sample_hz, values)
    return Reference.sampled(kind, values, sample_hz=sample_hz)


def array_frames(blocks: Iterable[Array], *, fps: float) -> Iterator[Frame]:
    """Frames from arrays of shape (frames, height, width, 3), in 0-255 or in 0-1."""
    scale = None
    for index, pixels in enumerate(pixels for block in blocks for pixels in block):
        if scale is None and (brightest := pixels.max()) > 0:
            scale = 255 if brightest < 2 and pixels.dtype.kind == "f" else 1
        yield Frame(index / fps, np.ascontiguousarray(pixels * (scale or 1)))


def _names(folder: Path, pattern: str, *, are_folders: bool) -> list[str]:
    matches = re.compile(pattern, re.IGNORECASE).fullmatch
    try:
        with os.scandir(folder) as entries:
            names = [entry.name for entry in entries if entry.is_dir() == are_folders and matches(entry.name)]
    except OSError:  # the recording then fails by name, for lack of its files
        return []
    return sorted((name for name in names if not name.startswith((".", "__MACOSX"))), key=natural_order)
