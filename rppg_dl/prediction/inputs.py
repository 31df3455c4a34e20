"""What `predict` is given, be it a video, a trace file or an array, as each face's traces."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from rppg_dl.config import FaceSettings
from rppg_dl.data.trace_files.archive import Extraction, described
from rppg_dl.data.trace_files.kinds import ARRAY_NAME, has_trace_suffix
from rppg_dl.errors import InputError
from rppg_dl.face.extract import extract_all_faces, extract_traces
from rppg_dl.face.search import require_room
from rppg_dl.prediction.stills import Stills
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame
from rppg_dl.video.reader import Video, read_video

Input = str | Path | Array
"""The path of a video, a folder of images or a trace file; or an array of colours."""
Progress = Callable[[float], None]


def name_of(source: Input) -> str:
    """What results call an input."""
    return os.fsdecode(source) if _is_path(source) else ARRAY_NAME


def read_faces(
    source: Input,
    face: FaceSettings,
    *,
    fps: float | None = None,
    all_faces: bool = False,
    show: Progress = lambda share: None,
) -> tuple[Extraction, Stills]:
    """The traces of the main face or of all, and a few of the frames if there are any."""
    stills = Stills()
    if not _is_path(source):
        return _read_traces(_colours(source), face, fps=fps), stills
    if "\0" in (name := name_of(source)):
        raise InputError(f"{name[:20]!r}: the content of a file, not its name; save it and give the path")
    if has_trace_suffix(path := Path(name).expanduser()):
        return _read_traces(path, face, fps=fps, all_faces=all_faces), stills
    with read_video(path, fps=fps) as video:
        frames = stills.kept_from(with_progress(video, show))
        if not face.is_fixed:
            require_room(video.size, name)
        if all_faces:
            faces = extract_all_faces(frames, face) or [extract_traces([], face)]
        else:
            faces = [extract_traces(frames, face)]
    faults = [warning.removeprefix(f"{path}: ") for warning in video.warnings]
    neighbours = (0, 0) if face.is_fixed else stills.neighbours(faces[0], face)
    return Extraction(faces, described(face), all_faces, faults, neighbours), stills


def with_progress(video: Video, show: Progress) -> Iterator[Frame]:
    """A video's frames, while showing the share of it that has been read."""
    for frame in video:
        if video.duration_s:
            show(frame.time_s / video.duration_s)
        yield frame


def _read_traces(source: Path | Array, face: FaceSettings, **options: Any) -> Extraction:
    from rppg_dl.data.trace_files.reader import read_extraction  # a video needs none of its libraries

    return read_extraction(source, face, **options)


def _is_path(source: object) -> TypeGuard[str | Path]:
    return isinstance(source, str | bytes | os.PathLike)


def _colours(source: Any) -> Array:
    """An array, a tensor or nested lists as an array."""
    kind = type(source).__name__
    if hasattr(source, "read"):
        raise InputError(f"this {kind} is an open file, not a path; save its content and give the path")
    if hasattr(source, "columns"):  # which may come in any order
        raise InputError(f"a {kind} is no array; give its red, green and blue columns, with .to_numpy()")
    try:
        colours = np.asarray(source)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"this {kind} makes no array; give colours of shape (frames, 3)") from error
    if colours.dtype.kind in "OSU" or not colours.ndim:
        raise InputError(
            f"this {kind} is no path or array of colours; give one video or trace file at a time"
        )
    return colours
