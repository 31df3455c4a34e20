"""Reading traces, whichever kind of file or array holds them."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rppg_dl.config import FaceSettings, load_method
from rppg_dl.data.trace_files import arrays, frame_times
from rppg_dl.data.trace_files.archive import Extraction, described, read_archive
from rppg_dl.data.trace_files.kinds import ARCHIVE_SUFFIX, ARRAY_NAME, ARRAY_SUFFIX
from rppg_dl.data.trace_files.spreadsheet import read_spreadsheet
from rppg_dl.errors import InputError, require_between
from rppg_dl.traces import Array, Traces
from rppg_dl.video import limits
from rppg_dl.video.listing import unreadable

VERSION = 1
"""Part of the cache's key: raise it whenever the same file would give other traces."""
"""What results and messages call colours that came from no file."""


def read_traces(source: Path | Array, face: FaceSettings, *, fps: float | None = None) -> Sequence[Traces]:
    """The faces of `read_extraction`, the main one first."""
    return read_extraction(source, face, fps=fps).faces


def read_extraction(
    source: Path | Array, face: FaceSettings, *, fps: float | None = None, all_faces: bool = False
) -> Extraction:
    """What a trace file or an array of colours holds, of the main face or of all.

    Args:
        face: What the method would have asked of a video.
        fps: The frame rate of colours without times. For others it replaces their times, as for a video.
    """
    name = str(source) if isinstance(source, Path) else ARRAY_NAME
    if face.crop_px:
        raise InputError(f"{name}: this network reads pixels, and traces hold none; give it the video")
    if fps is not None:
        require_between(1, limits.MAX_FPS, fps=fps)
    if not isinstance(source, Path):
        found = Extraction([_of_array(name, arrays.checked(name, source), fps)])
    else:
        try:
            found = _of_file(source, fps)
        except OSError as error:
            raise unreadable(source, error) from error
    limits.check_duration(name, found.faces[0].times_s.max(initial=0))
    for message in (*found.warnings, *_differences(found, face, all_faces)):
        warnings.warn(f"{name}: {message}", stacklevel=2)
    return found if all_faces else replace(found, faces=found.faces[:1], all_faces=False)


def _of_file(path: Path, fps: float | None) -> Extraction:
    if not path.stat().st_size:
        raise InputError(f"{path}: the file is empty; copy it again")
    if path.suffix.lower() == ARRAY_SUFFIX:
        return Extraction([_of_array(str(path), arrays.open_array(path), fps)])
    if path.suffix.lower() != ARCHIVE_SUFFIX:
        return Extraction([read_spreadsheet(path, fps)])
    stored = read_archive(path)
    if fps is None:
        return stored
    frame_times.warn_if_replaced(str(path), stored.faces[0].times_s, fps)
    return replace(stored, faces=[replace(face, times_s=np.arange(len(face)) / fps) for face in stored.faces])


def _of_array(name: str, colours: Array, fps: float | None) -> Traces:
    if fps is None:
        raise frame_times.no_times(name, "an array has no times")
    return arrays.traces_of(name, colours, np.arange(len(colours)) / fps)


def _differences(found: Extraction, face: FaceSettings, all_faces: bool) -> Iterator[str]:
    """What the method asks of a video, and cannot have of these traces."""
    wanted, usual = described(face), described(load_method().face)

    def spelled(settings: dict[str, Any], keys: Iterable[str]) -> str:
        return " ".join(f"{key}={settings[key]}".replace(" ", "") for key in keys)

    if not found.settings:
        if unused := [key for key in wanted if key != "grid" and wanted[key] not in (usual[key], "full")]:
            yield f"{spelled(wanted, unused)} needs pixels, so the colours are read as they are"
        return
    if all_faces and not found.all_faces and found.faces[0].follows_face:
        yield "holds the main face alone; extract it with --all-faces to have the others"
    changed = [key for key in wanted if found.settings.get(key, wanted[key]) != wanted[key]]
    if changed and (found.faces[0].follows_face or wanted != usual):  # a rectangle need not be named again
        had, asked = spelled(found.settings, changed), spelled(wanted, changed)
        yield f"extracted with {had}, not this method's {asked}; give extract the same options"
