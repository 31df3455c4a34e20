"""Reading traces, whichever kind of file or array holds them."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from rppg_dl.config import FaceSettings
from rppg_dl.data.trace_files import archive, arrays, frame_times
from rppg_dl.data.trace_files.kinds import ARCHIVE_SUFFIX, ARRAY_SUFFIX
from rppg_dl.data.trace_files.spreadsheet import read_spreadsheet
from rppg_dl.errors import InputError
from rppg_dl.traces import Array, Traces
from rppg_dl.video import limits
from rppg_dl.video.listing import unreadable

VERSION = 1
"""Part of the cache's key: raise it whenever the same file would give other traces."""
ARRAY_NAME = "array"
"""What results and messages call colours that came from no file."""


def read_traces(
    source: Path | Array, face: FaceSettings, *, fps: float | None = None, all_faces: bool = False
) -> list[Traces]:
    """The traces of the main face, or of all, in a file or an array of colours. The list is never empty.

    Args:
        face: What the method would have asked of a video.
        fps: The frame rate of colours without times. For others it replaces their times, as for a video.
    """
    name = str(source) if isinstance(source, Path) else ARRAY_NAME
    if face.crop_px:
        raise InputError(f"{name}: this network reads pixels, and traces hold none; give it the video")
    if fps is not None:
        limits.check_fps(fps)
    if not isinstance(source, Path):
        faces = [_of_array(name, arrays.checked(name, source), fps)]
    else:
        try:
            faces = _of_file(source, face, fps, all_faces)
        except OSError as error:
            raise unreadable(source, error) from error
    limits.check_duration(name, faces[0].times_s[-1] if len(faces[0]) else 0)
    return faces


def _of_file(path: Path, face: FaceSettings, fps: float | None, all_faces: bool) -> list[Traces]:
    if not path.stat().st_size:
        raise InputError(f"{path}: the file is empty; copy it again")
    if path.suffix.lower() == ARRAY_SUFFIX:
        return [_of_array(str(path), arrays.open_array(path), fps)]
    if path.suffix.lower() != ARCHIVE_SUFFIX:
        return [read_spreadsheet(path, fps)]
    stored = archive.read_archive(path)
    for message in (*stored.warnings, *_differences(stored, face, all_faces)):
        warnings.warn(f"{path}: {message}", stacklevel=2)
    faces = list(stored.faces if all_faces else stored.faces[:1])
    if fps is None:
        return faces
    frame_times.warn_if_replaced(str(path), faces[0].times_s, fps)
    return [replace(traces, times_s=np.arange(len(traces)) / fps) for traces in faces]


def _of_array(name: str, colours: Array, fps: float | None) -> Traces:
    if fps is None:
        raise frame_times.no_times(name, "an array has no times")
    return arrays.traces_of(name, colours, np.arange(len(colours)) / fps)


def _differences(stored: archive.Archive, face: FaceSettings, all_faces: bool) -> list[str]:
    """Why the result may not be the one that this method would get from the video."""
    messages = []
    if all_faces and not stored.all_faces:
        messages.append("holds the main face alone; extract it with --all-faces to have the others")
    is_fixed = "registration" not in stored.settings
    wanted = archive.described(face)
    changed = [key for key, value in wanted.items() if stored.settings.get(key, value) != value]
    if changed and (face.is_fixed or not is_fixed):  # a rectangle need not be named again
        had, asked = (" ".join(f"{key}={each[key]}" for key in changed) for each in (stored.settings, wanted))
        messages.append(f"extracted with {had}, not this method's {asked}; give extract the same options")
    return messages
