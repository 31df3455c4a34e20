"""From the arguments of `rppg-dl predict` to a task for each video: its place, frame rate and time ranges."""

import os
import re
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from rppg_dl.cli import terminal
from rppg_dl.cli.folders import folder_names, mirrored_names
from rppg_dl.data.trace_files.kinds import inputs_below, list_inputs, needs_fps
from rppg_dl.errors import InputError
from rppg_dl.prediction.sources import folders_above
from rppg_dl.prediction.time_ranges import Schedule, TimeRange
from rppg_dl.video.listing import is_folder


@dataclass(frozen=True)
class Task:
    """One video to read.

    Attributes:
        folders: Those above it, which become columns of the table.
        folder_name: What its folder under `--save` is called, unless that name is taken.
    """

    video: str
    folders: tuple[str, ...]
    folder_name: str
    fps: float | None
    schedule: Schedule


def list_tasks(options: Namespace) -> tuple[list[Task], int]:
    """The tasks, and the exit status so far: an argument without videos does not stop the others."""
    status, videos = 0, []
    for argument in options.videos:
        try:
            videos += _videos_in(argument, options)
        except (InputError, OSError) as error:
            status = terminal.error(error)
    if options.recursive and videos:
        videos = list(dict.fromkeys(videos))
        places = _places(videos, options.videos)
        folders, names = [place.parts[:-1] for place in places], mirrored_names(places)
    else:
        folders, names = list(map(folders_above, videos)), folder_names(videos)
    # Beside inputs that have no times, `--fps` is meant for them: it would bend the clock of the others.
    timeless = {video for video in videos if options.fps and (Path(video).is_dir() or needs_fps(video))}
    rates = [options.fps if video in timeless or not timeless else None for video in videos]
    return list(map(Task, videos, folders, names, rates, _schedules(options, videos))), status


def _videos_in(argument: str, options: Namespace) -> list[str]:
    path = Path(argument)
    if re.match(r"[a-z][a-z0-9+]+://", argument, re.IGNORECASE) and not path.exists():
        raise InputError(
            f"{argument}: an address, not a file; download it, or follow a camera with rppg-dl live"
        )
    saved = {Path(options.save).resolve()} if options.save else set()
    below = inputs_below(path, skip=saved - {path.resolve()})
    if options.recursive and is_folder(path) and (found := list(below)):
        return [argument if each == path else str(each) for each in found]
    try:
        return [argument if each == path else str(each) for each in list_inputs(argument)]
    except InputError:
        if is_folder(path) and next(below, None):
            raise InputError(f"{argument}: has videos only in its subfolders; add --recursive") from None
        raise


def _places(videos: list[str], arguments: list[str]) -> list[Path]:
    """Each video's path below the folder that was given, or below the one that holds all that were."""
    paths = [_absolute(video) for video in videos]
    given = (
        path if path.is_dir() and path not in paths else path.parent for path in map(_absolute, arguments)
    )
    tops = [top for top in given if any(path.is_relative_to(top) for path in paths)]
    if len({top.anchor for top in tops}) > 1:  # on several drives
        return [path.relative_to(path.anchor) for path in paths]
    return [path.relative_to(os.path.commonpath(tops)) for path in paths]


def _absolute(path: str) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 - `resolve` would follow links out of the tree


def _schedules(options: Namespace, videos: list[str]) -> list[Schedule]:
    is_bounded = options.start is not None or options.end is not None
    if options.events is None:
        start_s, end_s = options.start or 0.0, options.end
        name = f"from {start_s:g} s" if end_s is None else f"{start_s:g} to {end_s:g} s"
        return [Schedule((TimeRange(name, start_s, end_s),) * is_bounded, options.every)] * len(videos)
    if is_bounded:
        raise InputError("--events already gives the ranges; drop --start and --end, or add a row to it")
    from rppg_dl.prediction.events import Events

    events = Events(options.events, videos)
    for warning in events.warnings if videos else ():
        terminal.show_warning(warning)
    if left_out := [video for video in videos if not events.of(video)]:
        more = f" and {len(left_out) - 1} more" if len(left_out) > 1 else ""
        terminal.show_warning(f"{options.events}: no row is for {left_out[0]}{more}; the whole video is used")
    return [Schedule(events.of(video), options.every) for video in videos]
