"""Which folder of `--save` belongs to which video."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from rppg_dl.errors import InputError
from rppg_dl.files import atomic_write, clear_partials

_OWNER = "source.txt"
_MAX_NAME_BYTES = 200


def folder_names(videos: Sequence[str]) -> list[str]:
    """Each video's name without its suffix. Videos that share it get their folder's name in front."""
    paths = [Path(video).resolve() if video.endswith(".") else Path(video).absolute() for video in videos]
    uses = Counter(path.stem.casefold() for path in set(paths))
    names = (
        path.stem if uses[path.stem.casefold()] == 1 else f"{path.parent.name}_{path.stem}" for path in paths
    )
    return [os.fsencode(name)[:_MAX_NAME_BYTES].decode(errors="ignore") or "video" for name in names]


def claim_folder(wanted: Path, video: str, *, overwrite: bool) -> Path:
    """Make `wanted`, or `wanted-2` and so on if it is another video's or the user's own.

    Making a folder is atomic, so commands that run at once cannot take the same one.
    """
    owner = os.fsencode(Path(video).resolve()) + b"\n"
    wanted.parent.mkdir(parents=True, exist_ok=True)
    folder, number = wanted, 1
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            if (folder / _OWNER).is_file() and (folder / _OWNER).read_bytes() == owner:
                break
            number += 1
            folder = wanted.with_name(f"{wanted.name}-{number}")
        else:
            _sign(folder, owner)
            return folder
    clear_partials(folder)
    # The plot is written last, so a folder without one was never finished.
    if not overwrite and any(folder.glob("*plot.png")):
        raise InputError(f"{folder}: already holds the results of {video}; add --overwrite to replace them")
    return folder


def _sign(folder: Path, owner: bytes) -> None:
    """A folder that stayed without its owner's name would pass for the user's own."""
    try:
        with atomic_write(folder / _OWNER) as partial:
            partial.write_bytes(owner)
    except BaseException:
        folder.rmdir()
        raise
