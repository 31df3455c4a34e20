"""Which folder of `--save` belongs to which video."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count, takewhile
from pathlib import Path

from rppg_dl.files import atomic_write, clear_partials
from rppg_dl.prediction.sources import fingerprint
from rppg_dl.prediction.study.records import RECORD, read_stored

_OWNER = "source.txt"
_MAX_NAME_BYTES = 200


def folder_names(videos: Sequence[str]) -> list[str]:
    """Each video's name without its suffix. Videos that share it get their folder's name in front."""
    paths = [Path(video).resolve() if video.endswith(".") else Path(video).absolute() for video in videos]
    uses = Counter(path.stem.casefold() for path in set(paths))
    names = (
        path.stem if uses[path.stem.casefold()] == 1 else f"{path.parent.name}_{path.stem}" for path in paths
    )
    return [_short(name) for name in names]


def mirrored_names(places: Sequence[Path]) -> list[str]:
    """Each video's place in its tree, without its suffix unless another video or a folder has that name."""
    bare = [place.with_name(place.stem).as_posix().casefold() for place in places]
    uses = Counter([*dict(zip(places, bare, strict=True)).values()])
    uses.update({parent.as_posix().casefold() for place in places for parent in place.parents})
    return [
        place.with_name(_short(place.stem if uses[name] == 1 else place.name)).as_posix()
        for place, name in zip(places, bare, strict=True)
    ]


def find_folder(wanted: Path, video: str) -> Path | None:
    """The folder that an earlier command made for this video, if any did."""
    return next(
        (folder for folder in takewhile(Path.exists, _numbered(wanted)) if _owns(video, folder)), None
    )


def claim_folder(wanted: Path, video: str) -> Path:
    """Make `wanted`, or `wanted-2` and so on if it is another video's or the user's own.

    Making a folder is atomic, so commands that run at once cannot take the same one.
    """
    wanted.parent.mkdir(parents=True, exist_ok=True)
    for folder in _numbered(wanted):
        try:
            folder.mkdir()
        except FileExistsError:
            if _owns(video, folder):
                break
        else:
            try:
                return keep_folder(folder, video)
            except BaseException:
                folder.rmdir()  # without its owner's name it would pass for the user's own
                raise
    return keep_folder(folder, video)


def keep_folder(folder: Path, video: str) -> Path:
    """Name a folder's owner in it, and clear what a killed command left there."""
    clear_partials(folder)
    if _owner(folder) != _name(video):
        with atomic_write(folder / _OWNER) as partial:
            partial.write_bytes(_name(video))
    return folder


def _owns(video: str, folder: Path) -> bool:
    """Whether the folder is this video's, or was before the study was moved or its drive renamed."""
    if (owner := _owner(folder)) is None or owner == _name(video):
        return owner is not None
    if os.path.lexists(owner[:-1]):
        return False
    return read_stored(folder / RECORD).get("fingerprint", "") == fingerprint(video)


def _owner(folder: Path) -> bytes | None:
    return (folder / _OWNER).read_bytes() if (folder / _OWNER).is_file() else None


def _name(video: str) -> bytes:
    return os.fsencode(Path(video).resolve()) + b"\n"


def _numbered(wanted: Path) -> Iterator[Path]:
    yield wanted
    yield from (wanted.with_name(f"{wanted.name}-{number}") for number in count(2))


def _short(name: str) -> str:
    return os.fsencode(name)[:_MAX_NAME_BYTES].decode(errors="ignore") or "video"
