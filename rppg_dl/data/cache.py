"""The trace cache: one entry per video content, face settings and format version.

An entry is an uncompressed `.npz` of plain arrays, so opening one runs no code and the zip's checksums
show damage. What took a pass over a file to learn (its hash, that it is intact) is remembered until
the file changes, so a cached dataset opens without reading its videos or its traces.
"""

import hashlib
import json
import os
import struct
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from rppg_dl import on_disk
from rppg_dl.config import Component, FaceSettings
from rppg_dl.data.recording import natural_order
from rppg_dl.data.sources import Source
from rppg_dl.errors import InputError
from rppg_dl.files import atomic_write, write_text
from rppg_dl.moved import first_path
from rppg_dl.traces import Array, Traces

FORMAT_VERSION = 2
"""Raise this whenever the same video and settings would give other traces."""
_STILL_USED = (1,)
"""Earlier versions whose traces mean the same, so that their videos need not be read again."""
FOLDER_VARIABLE = "RPPG_DL_CACHE"
MEMORY_BYTES = 512 * 2**20
_MAX_RECENT = 256  # mapped crops hold a file open each
_CONFIRMED = "warnings-confirmed"  # release 2 put it beside an entry whose warnings are not release 1's

_recent: dict[tuple[Path, int], Traces] = {}


class CacheError(InputError):
    """The cache cannot be used, which is no fault of any one recording."""


@dataclass(frozen=True)
class Entry:
    """An intact cache entry, and what is worth knowing of it without loading it."""

    path: Path
    frames: int
    duration_s: float
    face_share: float
    warnings: Sequence[str]

    def load(self) -> Traces:
        """Read the traces. The crops stay on disk, mapped into memory."""
        try:
            return _load(self.path)
        except Exception as error:
            if isinstance(error, zipfile.BadZipFile):  # it may have rotted with its time unchanged
                self.path.unlink(missing_ok=True)
            raise CacheError(f"{self.path}: cannot be read ({error}); run again to rebuild it") from error


def folder() -> Path:
    """Where the cache lives."""
    return (
        Path(os.environ.get(FOLDER_VARIABLE) or platformdirs.user_cache_dir("rppg-dl"))
        .expanduser()
        .absolute()
    )


def entry_path(video: Source, face: FaceSettings, *, needs_chest: Callable[[], bool] = lambda: False) -> Path:
    """Where the traces of this video under these settings are, or else where they belong.

    Args:
        needs_chest: Whether breathing will be read. Asked only of an entry of release 1, which has no chest.
    """
    content = None if video.path is None else content_hash(video.path)
    components = [_component_key(face.detector), _component_key(face.registration)]
    crops = [face.crop_px, face.crop] if face.crop_px and face.crop != "face" else face.crop_px
    key = _hash([content, video.fingerprint(), components, face.region, face.grid, crops])
    path, *earlier = (folder() / f"traces-v{n}" / key / "traces.npz" for n in (FORMAT_VERSION, *_STILL_USED))
    usable = (old for old in earlier if find(old) and (face.is_fixed or _has_chest(old) or not needs_chest()))
    return path if path.exists() else next(usable, path)


def save(path: Path, traces: Traces, warnings: Sequence[str] = ()) -> None:
    """Write an entry atomically."""
    arrays = {field.name: getattr(traces, field.name) for field in fields(traces) if field.name != "crops"}
    arrays["missing"] = sorted(traces.missing) or None
    arrays = {name: np.ascontiguousarray(values) for name, values in arrays.items() if values is not None}
    with writing(), atomic_write(path) as partial:
        np.savez(partial, format_version=FORMAT_VERSION, warnings=np.array(warnings, str), **arrays)
        if traces.crops is not None:
            _add_crops(partial, traces.crops)


def find(path: Path) -> Entry | None:
    """The entry at `path`; None if it is absent, damaged or in doubt."""
    try:
        entry = Entry(path, **remembered(path, "entry", lambda: _inspect(path)))
        return None if _is_in_doubt(entry) else entry
    except CacheError:
        raise
    except Exception:  # zipfile and numpy report damage with a dozen different errors
        return None


def content_hash(path: Path) -> str:
    """SHA-256 of a file, or of the files of a folder in their order."""

    def compute() -> str:
        digest = hashlib.sha256()
        for file in sorted(_files(path), key=natural_order):
            with Path(file).open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
        return digest.hexdigest()

    return remembered(path, "sha256", compute)


def remembered(path: Path, question: Any, compute: Callable[[], Any]) -> Any:
    """The JSON answer of `compute` to a question about a file, asked again only if the file changes."""
    # The change time is what gives away a file that was replaced with its old modification time kept.
    stats = ((file, os.stat(file)) for file in _files(path))  # noqa: PTH116
    stamp = _hash([(file, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for file, stat in stats])
    key = _hash([os.fspath(path.absolute()), question])
    note = folder() / "files-v1" / key[:2] / f"{key}.json"
    try:
        answer, seal = json.loads(note.read_bytes())
        if seal == _hash([stamp, answer]):
            return answer
    except (OSError, ValueError, TypeError):
        pass
    answer = compute()
    with writing():
        write_text(note, json.dumps([answer, _hash([stamp, answer])]))
    return answer


@contextmanager
def writing() -> Iterator[None]:
    """Report a full or read-only cache as that."""
    try:
        yield
    except OSError as error:
        remedy = f"make room there, or set {FOLDER_VARIABLE} to another folder"
        raise CacheError(f"{folder()}: cannot write the cache ({error.strerror}); {remedy}") from error


def _is_in_doubt(entry: Entry) -> bool:
    """Release 1 called some sound videos cut off, and lost frames of some. Those are read once more."""
    folder = entry.path.parent
    is_cut_off = folder.parent.name == "traces-v1" and any(
        ": cut off " in warning for warning in entry.warnings
    )
    return is_cut_off and not (folder / _CONFIRMED).exists() and os.access(folder, os.W_OK)


def _has_chest(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return "chest.npy" in archive.namelist()


def _files(path: Path) -> list[str]:
    path = path.absolute()
    if path.is_dir():
        names = (entry.name for entry in os.scandir(path) if entry.is_file() and entry.name[0] != ".")
        return [f"{path}{os.sep}{name}" for name in sorted(names)]
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not an ordinary file; save it as one")
    return [os.fspath(path)]


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]


def _component_key(component: Component) -> Any:
    """A weights file counts by its content."""

    def key(value: Any) -> Any:
        is_file = isinstance(value, str) and os.path.isfile(value)  # noqa: PTH113
        return content_hash(Path(value)) if is_file else value

    return [first_path(component.target), {name: key(value) for name, value in component.options.items()}]


def _inspect(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
        if stored.zip.testzip() is not None or stored["format_version"] not in (FORMAT_VERSION, *_STILL_USED):
            raise ValueError("damaged")
        warnings = stored["warnings"].tolist()
    traces = _read(path)
    face_share = float(traces.valid.mean()) if len(traces) else 0.0
    return {"frames": len(traces), "duration_s": traces.end_s, "face_share": face_share, "warnings": warnings}


def _load(path: Path) -> Traces:
    """Training draws clips at random, so the traces used last stay in memory, within a budget."""
    key = path, path.stat().st_mtime_ns
    traces = _recent.pop(key, None)
    if traces is not None:
        _recent[key] = traces
        return traces
    traces = _recent[key] = _read(path)
    held_bytes = 0
    for count, (old_key, old) in enumerate(reversed(list(_recent.items()))):
        held_bytes += old.rgb.nbytes + old.weight.nbytes
        if count and (held_bytes > MEMORY_BYTES or count >= _MAX_RECENT):
            _recent.pop(old_key, None)
    return traces


def _read(path: Path) -> Traces:
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
        arrays = {
            name: stored[name] for name in stored if name not in ("format_version", "warnings", "crops")
        }
        if "crops" in stored:
            arrays["crops"] = _mapped(path, stored.zip.getinfo("crops.npy"))
    return Traces(**arrays)


def _add_crops(path: Path, crops: Array) -> None:
    """As `np.savez` would store them, but a few frames at a time."""
    header = {"descr": crops.dtype.str, "fortran_order": False, "shape": crops.shape}
    with zipfile.ZipFile(path, "a") as archive, archive.open("crops.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array_header_1_0(member, header)
        for run in on_disk.runs(crops):
            member.write(run.tobytes())


def _mapped(path: Path, member: zipfile.ZipInfo) -> Array:
    """A uint8 array in place inside the zip, which `np.load` would read whole."""
    with path.open("rb") as stream:
        stream.seek(member.header_offset + 26)  # the lengths of the member's name and extra field
        stream.seek(sum(struct.unpack("<HH", stream.read(4))), os.SEEK_CUR)
        np.lib.format.read_magic(stream)
        shape, _, _ = np.lib.format.read_array_header_1_0(stream)
        return np.asarray(np.memmap(stream, np.uint8, "r", stream.tell(), shape))
