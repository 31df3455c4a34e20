"""Which files hold traces. Light enough for the command line to import."""

import warnings
from collections.abc import Collection, Iterator
from pathlib import Path

from rppg_dl.errors import InputError
from rppg_dl.video import listing

ARCHIVE_SUFFIX, ARRAY_SUFFIX = ".npz", ".npy"
ARRAY_NAME = "array"
"""What results call colours that came in no file."""
TABLE_SUFFIXES = {".csv", ".ods", ".tsv", ".txt", ".xls", ".xlsx"}
TRACE_SUFFIXES = {ARCHIVE_SUFFIX, ARRAY_SUFFIX, *TABLE_SUFFIXES}
_LEAST_FRAMES = 30  # the fewest that can give a rate; fewer images in a study's folder are photographs


def has_trace_suffix(path: str | Path) -> bool:
    """Whether a file that the user names is to be read as traces, and not as a video."""
    return Path(path).suffix.lower() in TRACE_SUFFIXES and not Path(path).is_dir()


def is_trace_file(path: str | Path) -> bool:
    """Whether a file found in a folder holds traces, as the sensor files and notes beside them do not."""
    return has_trace_suffix(path) and _has_times(Path(path)) is not None


def list_inputs(path: str | Path) -> list[Path]:
    """The inputs that a path names. A file, or a folder of frames, is one input itself."""
    path = Path(path).expanduser()
    if not listing.is_folder(path):
        return [path]
    return inputs_in(path) or listing.list_videos(path)


def inputs_in(folder: Path) -> list[Path]:
    """The videos in a folder, then its trace files."""
    videos = listing.list_files(folder, listing.VIDEO_SUFFIXES)
    filmed = {video.stem for video in videos}  # their traces would give each result twice
    named = (file for file in listing.list_files(folder, TRACE_SUFFIXES) if file.stem not in filmed)
    return [*videos, *filter(is_trace_file, named)]


def inputs_below(folder: Path, *, skip: Collection[Path] = ()) -> Iterator[Path]:
    """The videos, trace files and folders of frames at any depth. A link that leads back up is skipped."""
    if (real := folder.resolve()) in skip:
        return
    images = listing.list_files(folder, listing.IMAGE_SUFFIXES)
    yield from inputs_in(folder) or [folder] * (len(images) >= _LEAST_FRAMES)
    for inner in listing.list_folders(folder):
        try:
            yield from inputs_below(inner, skip={*skip, real})
        except InputError as error:  # such as a drive's own system folder
            warnings.warn(f"skipped {error}", stacklevel=1)


def needs_fps(path: str | Path) -> bool:
    """Whether a file holds colours without their times."""
    return has_trace_suffix(path) and _has_times(Path(path)) is False


def _has_times(path: Path) -> bool | None:
    """None if the file holds no colours."""
    from rppg_dl.data.trace_files import archive, arrays, spreadsheet

    try:
        if path.suffix.lower() == ARCHIVE_SUFFIX:
            return archive.is_ours(path) or None
        if path.suffix.lower() == ARRAY_SUFFIX:
            arrays.open_array(path)
            return False
        return spreadsheet.has_times(path)
    except (InputError, OSError):
        return None
