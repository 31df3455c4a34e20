"""Where a video lies in a study, and whether it is still the one that was read. It imports nothing heavy."""

import os
from pathlib import Path

from rppg_dl.errors import InputError
from rppg_dl.video.listing import IMAGE_SUFFIXES, list_files

_BLOCK_BYTES, _MOST_BLOCKS = 2**16, 256


def folders_above(source: str) -> tuple[str, ...]:
    """The folders in a video's path, from the current one if the video lies below it."""
    path = Path(os.path.normpath(source))
    if path.is_absolute():
        path = path.relative_to(Path.cwd() if path.is_relative_to(Path.cwd()) else path.anchor)
    return tuple(name for name in path.parts[:-1] if name != "..")


def fingerprint(source: str) -> str | None:
    """A hash of the size and of up to 16 MB spread over the content, which copying leaves as it is.

    None if there is nothing that can be read: the video's reader says why.
    """
    path = Path(source)
    try:
        files = [path] if path.is_file() else list_files(path, IMAGE_SUFFIXES)
        return _sampled_hash(files)
    except (InputError, OSError):
        return None


def _sampled_hash(files: list[Path]) -> str:
    import hashlib  # 4 MB, in the process that only hands out the videos

    digest = hashlib.sha256()
    for each in files:
        size = each.stat().st_size
        digest.update(b"%d\n" % size)
        step = max(size * len(files) // _MOST_BLOCKS, _BLOCK_BYTES)
        with each.open("rb") as file:
            for offset in range(0, size, step):
                file.seek(offset)
                digest.update(file.read(_BLOCK_BYTES))
    return digest.hexdigest()
