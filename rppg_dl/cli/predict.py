"""`rppg-dl predict`: checks the options, hands out the videos and prints their results in order.

With several videos the workers load the method, and this process stays small.
"""

from argparse import Namespace
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from rppg_dl.cli import terminal
from rppg_dl.cli.folders import folder_names
from rppg_dl.cli.predict_job import Job, Outcome, Task
from rppg_dl.cli.workers import map_in_workers, usable_cores
from rppg_dl.errors import InputError
from rppg_dl.video.listing import list_videos

_OVERLAY_SUFFIXES = (".mp4", ".mov", ".mkv")


def run(options: Namespace) -> int:
    """A video that cannot be read does not stop the others, but makes the exit status 2."""
    status, videos = 0, []
    for argument in options.videos:
        try:
            videos += _videos_in(argument)
        except (InputError, OSError) as error:
            status = terminal.error(error)
    _check_outputs(options, videos)
    # Beside folders of images, `--fps` is meant for them: it would bend the clock of a file.
    images = {video for video in videos if Path(video).is_dir()}
    tasks = [
        Task(video, name, options.fps if video in images or not images else None)
        for video, name in zip(videos, folder_names(videos), strict=True)
    ]
    with closing(_outcomes(Job(options), tasks, min(options.workers, usable_cores()))) as outcomes:
        for outcome in outcomes:
            for warning in outcome.warnings:
                terminal.show_warning(warning)
            for line in outcome.lines:
                print(line, flush=True)
            if outcome.error:
                status = terminal.error(outcome.error)
    return status


def _videos_in(argument: str) -> list[str]:
    return [argument if path == Path(argument) else str(path) for path in list_videos(argument)]


def _check_outputs(options: Namespace, videos: list[str]) -> None:
    if options.save is not None and Path(options.save).exists() and not Path(options.save).is_dir():
        raise InputError(f"--save {options.save}: a file, not a folder; choose another name")
    if options.overlay is None:
        return
    overlay = Path(options.overlay)
    if len(videos) > 1:
        raise InputError(f"--overlay {overlay}: one file cannot show {len(videos)} videos; give one video")
    if overlay.suffix.lower() not in _OVERLAY_SUFFIXES or overlay.is_dir():
        raise InputError(
            f"--overlay {overlay}: not a video's name; end it with {', '.join(_OVERLAY_SUFFIXES)}"
        )
    if overlay.exists() and any(Path(video).exists() and overlay.samefile(video) for video in videos):
        raise InputError(f"--overlay {overlay}: that is the video itself; choose another name")
    if overlay.exists() and not options.overwrite:
        raise InputError(f"--overlay {overlay}: already exists; add --overwrite to replace it")


def _outcomes(job: Job, tasks: list[Task], workers: int) -> Generator[Outcome, None, None]:
    if len(tasks) < 2:  # in a batch even one worker is a process apart, whose crash costs one video
        for task in tasks:
            with terminal.progress(task.video) as show:
                outcome = job(task, show)
            yield outcome
        return
    with closing(map_in_workers(job, tasks, min(workers, len(tasks)))) as results:
        for done, task in enumerate(tasks):
            with terminal.progress(f"{task.video} ({done + 1} of {len(tasks)})") as show:
                show(done / len(tasks))
                result = next(results)
            crash = f"{task.video}: the process reading it crashed; check that it plays and memory is free"
            yield result or Outcome(error=crash)
