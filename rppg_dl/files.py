"""Writing files so that an interruption or a full disk never leaves half of one."""

import os
import platform
import re
import shutil
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_HOST = f"{zlib.crc32(os.fsencode(platform.node())):08x}"
_WRITER = re.compile(r"\.partial-([0-9a-f]{8})-([0-9]{1,9})-")
_ABANDONED_AFTER_S = 24 * 3600


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block has ended without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # The suffix is kept because many writers choose the format by it.
    with _partial(path.parent, path, path.suffix) as partial:
        yield partial
        partial.replace(path)


@contextmanager
def atomic_files(folder: Path, *, replacing: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a temporary folder whose files all move into `folder` once the block has ended without an error.

    Args:
        replacing: Old files, which are removed in this order just before the new ones move in.
    """
    with _partial(folder, folder) as partial:
        partial.mkdir()
        yield partial
        for path in replacing:
            path.unlink(missing_ok=True)
        # A record of the other files comes last, so that a folder which has it has them all.
        for path in sorted(partial.iterdir(), key=lambda path: path.suffix == ".json"):
            path.replace(folder / path.name)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically, with line ends as given."""
    with atomic_write(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def clear_partials(folder: Path) -> None:
    """Remove what killed processes were writing in a folder. What a running one is writing stays."""
    for path in folder.glob(".partial-*"):
        with suppress(OSError):
            if not _is_being_written(path):
                _remove(path)


@contextmanager
def _partial(folder: Path, target: Path, suffix: str = "") -> Iterator[Path]:
    """A temporary name that tells who is writing. An error names the target instead."""
    partial = folder / f".partial-{_HOST}-{os.getpid()}-{os.urandom(4).hex()}{suffix}"
    try:
        yield partial
    except OSError as error:
        named = Path(str(error.filename or partial))  # a full disk names no file
        if error.errno and named.is_relative_to(partial):
            raise OSError(error.errno, error.strerror, str(target / named.relative_to(partial))) from error
        raise
    finally:
        with suppress(OSError):
            _remove(partial)


def _is_being_written(partial: Path) -> bool:
    if not (writer := _WRITER.match(partial.name)):
        return False
    if writer[1] != _HOST or os.name != "posix":  # there is no asking that process
        return time.time() - partial.stat().st_mtime < _ABANDONED_AFTER_S
    try:
        os.kill(int(writer[2]), 0)
    except ProcessLookupError:
        return False
    return True


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink()
