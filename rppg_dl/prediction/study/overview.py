"""The files at the top of a `--save` folder, which cover every video that has been saved in it."""

import hashlib
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path

from filelock import FileLock

from rppg_dl.files import atomic_files, atomic_write, write_text
from rppg_dl.prediction.study import table
from rppg_dl.prediction.study.page import write_page
from rppg_dl.prediction.study.records import LISTING, RECORD, Entry, Json, read_stored, stored_text


def write_overview(root: Path, entries: Mapping[str, Entry], *, show_faces: bool) -> list[Entry]:
    """Write the table and the page, and return all that they list.

    Args:
        entries: This command's videos by their real paths. Those of earlier commands stay in the list.
    """
    root.mkdir(parents=True, exist_ok=True)
    with _one_at_a_time(root):
        before = read_stored(root / LISTING)
        videos = _still_there(root, before.get("videos", {}), entries)
        if entries.keys() - videos.keys():  # a new participant goes in their place, and not at the end
            videos = {video: entry for video, entry in videos.items() if video not in entries}
        videos |= entries
        listed = list(videos.values())
        writers = {
            "summary.csv": lambda path: table.write_csv(path, table.rows(root, listed)),
            "summary.xlsx": lambda path: table.write_workbook(path, table.rows(root, listed)),
            "index.html": lambda path: write_page(path, root, listed, show_faces=show_faces),
        }
        with atomic_files(root) as new:
            for name, write in writers.items():
                with atomic_write(new / name) as partial:
                    write(partial)
            listing: Json = {
                "files": {name: _sha256(new / name) for name in writers},
                "videos": {video: asdict(entry) for video, entry in videos.items()},
            }
            write_text(new / LISTING, stored_text(listing))
            for name in writers:
                _keep_if_edited(root / name, [before.get("files", {}).get(name), listing["files"][name]])
            if "videos" not in before:
                _keep_if_edited(root / LISTING, [])
    if len(versions := {each["version"] for entry in listed for each in entry.results(root)}) > 1:
        warnings.warn(
            f"{root}: the table has rows of rppg-dl {' and '.join(sorted(versions))}, whose figures differ; "
            "read all the videos again with --overwrite",
            stacklevel=1,
        )
    if not show_faces and any(
        any((root / each.saved_in).glob("*face.jpg")) for each in listed if each.saved_in
    ):
        warnings.warn(
            f"{root}: the results of earlier commands still show faces; save in a new folder", stacklevel=1
        )
    return listed


def _still_there(root: Path, earlier: Mapping[str, Json], entries: Mapping[str, Entry]) -> dict[str, Entry]:
    """A result leaves the list with its folder, and a failure with its video."""
    taken, kept = {entry.saved_in for entry in entries.values()}, {}
    for video, fields in earlier.items():
        entry = Entry(**fields)
        if entry.saved_in is None:
            stays = os.path.lexists(video)
        else:
            stays = entry.saved_in not in taken and (root / entry.saved_in / RECORD).is_file()
        if stays or video in entries:
            kept[video] = entry
    return kept


def _keep_if_edited(path: Path, ours: list[str | None]) -> None:
    """Move aside a file that the user made or has changed, such as a table with columns of their own."""
    if path.is_file() and _sha256(path) not in ours:
        names = (path.with_stem(f"{path.stem}-edited{f'-{number}' * (number > 1)}") for number in count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        warnings.warn(f"{path} was not as rppg-dl left it, and is kept as {kept.name}", stacklevel=1)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _one_at_a_time(root: Path) -> Iterator[None]:
    """Commands that share a folder, as on a cluster, must not drop each other's rows."""
    with ExitStack() as stack:
        with suppress(NotImplementedError, OSError):  # some network drives have no locks
            stack.enter_context(FileLock(root / ".lock"))
        yield
