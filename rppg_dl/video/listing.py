"""Which files of a folder are videos or frames. Light enough for the command line to import."""

import re
from pathlib import Path

from rppg_dl.errors import InputError

IMAGE_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
VIDEO_SUFFIXES = {
    *(".3gp", ".asf", ".avi", ".dv", ".flv", ".gif", ".ivf", ".m2ts", ".m4v", ".mkv", ".mov", ".mp4"),
    *(".mpeg", ".mpg", ".mts", ".mxf", ".nut", ".ogv", ".ts", ".webm", ".wmv", ".y4m"),
}


def list_videos(path: str | Path) -> list[Path]:
    """The videos in a folder, by name. A file, or a folder of frames, is one video itself."""
    path = Path(path).expanduser()
    if not is_folder(path):
        return [path]
    videos = list_files(path, VIDEO_SUFFIXES)
    if not videos and not list_files(path, IMAGE_SUFFIXES):
        raise InputError(f"{path}: holds no video and no images; give the folder that does")
    return videos or [path]


def list_files(folder: Path, suffixes: set[str]) -> list[Path]:
    """The visible files of these kinds, with `2` before `10`."""
    try:
        named = (path for path in folder.iterdir() if path.suffix.lower() in suffixes)
        return sorted((path for path in named if path.name[0] != "." and path.is_file()), key=_natural)
    except OSError as error:
        raise unreadable(folder, error) from error


def list_folders(folder: Path) -> list[Path]:
    """The visible subfolders, in the same order."""
    try:
        return sorted(
            (path for path in folder.iterdir() if path.name[0] != "." and path.is_dir()), key=_natural
        )
    except OSError as error:
        raise unreadable(folder, error) from error


def is_folder(path: Path) -> bool:
    """Whether a path is a folder."""
    try:
        return path.is_dir()
    except OSError as error:
        raise unreadable(path, error) from error


def unreadable(path: Path, error: OSError) -> InputError:
    """The error for a path that the system refuses."""
    return InputError(f"{path}: {error.strerror}; check the path and its permissions")


def _natural(path: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name
