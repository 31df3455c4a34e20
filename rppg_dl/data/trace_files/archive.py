"""The file that `rppg-dl extract` writes: a compressed `.npz` of plain arrays, so opening it runs no code.

It holds `rppg_dl_traces`, a JSON text with the format's version and how the traces were extracted, and
for each face its arrays of `Traces`, as `face1/rgb` and so on. The thumbnail and crops are left out.
"""

import json
import math
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rppg_dl.config import FaceSettings
from rppg_dl.errors import InputError
from rppg_dl.files import atomic_write
from rppg_dl.traces import CHEST_PARTS, Traces

FORMAT_VERSION = 1
MAX_REGIONS = 200
"""As many as any built-in map has. A finer grid begins to be a picture."""
MAX_UNPACKED_BYTES = 4 * 2**30
_HEADER = "rppg_dl_traces"
_FRAME_SHAPES = {
    "times_s": (),
    "track": (),
    "motion": (2,),
    "background": (3,),
    "boxes": (4,),
    "chest": (len(CHEST_PARTS),),
}
_ARRAYS = ("rgb", "weight", *_FRAME_SHAPES)


@dataclass(frozen=True, eq=False)
class Extraction:
    """All that is kept of one video, which is enough to give its result.

    Attributes:
        faces: The main one first. Never empty: without a face, no frame of the first is valid.
        settings: The `described` settings that they were extracted with; empty for other people's colours.
        all_faces: Whether every face was sought.
        warnings: What could not be read of the video, without its name.
        neighbours: How many other faces were noticed to the left and to the right of the main one.
    """

    faces: Sequence[Traces]
    settings: dict[str, Any] = field(default_factory=dict)
    all_faces: bool = False
    warnings: Sequence[str] = ()
    neighbours: tuple[int, int] = (0, 0)


def described(face: FaceSettings) -> dict[str, Any]:
    """The settings that decide a video's traces, by their keys in a method."""
    components = (
        {} if face.is_fixed else {"detector": face.detector.name, "registration": face.registration.name}
    )
    return {"region": face.region, "grid": list(face.grid), **components}


def require_no_picture(face: FaceSettings) -> None:
    """Refuse settings whose traces would show the face."""
    if face.crop_px:
        raise InputError("this network reads pixels, and a trace file holds none; give it the videos")
    if math.prod(face.grid) > MAX_REGIONS:
        raise InputError(
            f"grid={list(face.grid)}: so fine a grid is a picture; use up to {MAX_REGIONS} regions"
        )


def write_archive(path: Path, extraction: Extraction) -> None:
    """Write the file atomically."""
    header = {
        "version": FORMAT_VERSION,
        "settings": extraction.settings,
        "all_faces": extraction.all_faces,
        "warnings": list(extraction.warnings),
        "neighbours": extraction.neighbours,
        "missing": [sorted(traces.missing) for traces in extraction.faces],
    }
    arrays: dict[str, Any] = {_HEADER: json.dumps(header)}
    for number, traces in enumerate(extraction.faces, 1):
        held = (name for name in _ARRAYS if getattr(traces, name) is not None)
        arrays |= {f"face{number}/{name}": getattr(traces, name) for name in held}
    with atomic_write(path) as partial:
        np.savez_compressed(partial, **arrays)


def is_ours(path: Path) -> bool:
    """Whether `rppg-dl extract` wrote this file, however damaged it is since. The header comes first."""
    with path.open("rb") as stream:
        return _HEADER.encode() in stream.read(128)


def read_archive(path: Path) -> Extraction:
    """The content of a file, checked so that no later component meets a damaged array."""
    try:
        with zipfile.ZipFile(path) as members:
            if f"{_HEADER}.npy" not in members.namelist():
                remedy = "save colours as a .npy file, or as CSV with a time column"
                raise InputError(f"{path}: not a file of rppg-dl extract; {remedy}")
            if sum(member.file_size for member in members.infolist()) > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES // 2**30} GB unpacked, the limit"
                raise InputError(f"{path}: over {limit}; split the video and extract it again")
        with np.load(path, allow_pickle=False) as stored:
            header = json.loads(str(stored[_HEADER]))
            if (version := header["version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path}: format version {version} is newer than {FORMAT_VERSION}; upgrade rppg-dl"
                )
            faces = [_face(stored, number, missing) for number, missing in enumerate(header["missing"], 1)]
        if not faces:
            raise ValueError("no traces")
        left, right = map(int, header["neighbours"])
        said = list(map(str, header["warnings"]))
        return Extraction(faces, dict(header["settings"]), bool(header["all_faces"]), said, (left, right))
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and numpy report damage with a dozen different errors
        raise InputError(f"{path}: damaged or no trace file; copy or extract it again") from error


def _face(stored: Any, number: int, missing: list[str]) -> Traces:
    arrays = {name: stored[key] for name in _ARRAYS if (key := f"face{number}/{name}") in stored}
    frames, rows, columns = arrays["weight"].shape
    shapes = _FRAME_SHAPES | {"rgb": (rows, columns, 3), "weight": (rows, columns)}
    for name, values in arrays.items():
        if values.shape != (frames, *shapes[name]) or not np.isfinite(values).all():
            raise ValueError(name)
    if not rows * columns or (np.diff(arrays["times_s"]) <= 0).any():
        raise ValueError("no regions, or times that do not rise")
    return Traces(**arrays, missing=frozenset(missing))
