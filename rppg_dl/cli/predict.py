"""`rppg-dl predict`: checks the options, hands out the videos and prints their results in order.

With several videos the workers load the method, and this process stays small.
"""

from argparse import Namespace
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from rppg_dl.cli import terminal
from rppg_dl.cli.predict_job import Job, Outcome
from rppg_dl.cli.predict_lines import print_results
from rppg_dl.cli.predict_saved import SavedFolder
from rppg_dl.cli.predict_tasks import Task, list_tasks
from rppg_dl.cli.workers import map_in_workers, usable_cores
from rppg_dl.data.trace_files.kinds import has_trace_suffix
from rppg_dl.errors import InputError

_OVERLAY_SUFFIXES = (".mp4", ".mov", ".mkv")


def run(options: Namespace) -> int:
    """A video that cannot be read does not stop the others, but makes the exit status 2."""
    tasks, status = list_tasks(options)
    _check_outputs(options, [task.video for task in tasks])
    job = Job(options)
    if options.save is None or not tasks:
        return max(status, _print_all(job, tasks, None))
    saved = SavedFolder(job, tasks)
    try:
        status = max(status, _print_all(job, tasks, saved))
    except (KeyboardInterrupt, BrokenPipeError):
        saved.write_overview(is_finished=False)
        raise
    saved.write_overview(is_finished=True)
    if len(tasks) > 1:
        table, page = Path(options.save, "summary.csv"), Path(options.save, "index.html")
        terminal.note(f"the table is {table}; check it by eye in {page}")
    return status


def _print_all(job: Job, tasks: list[Task], saved: SavedFolder | None) -> int:
    status, unread = 0, [task for task in tasks if not (saved and saved.has(task))]
    with closing(outcomes_of(job, unread, is_batch=len(tasks) > 1)) as outcomes:
        for task in tasks:
            outcome = saved.outcome(task) if saved and saved.has(task) else next(outcomes)
            if saved:
                saved.add(task, outcome)
            print_results(outcome.results, as_json=job.options.json)
            if outcome.error:
                status = terminal.error(outcome.error)
    return status


def _check_outputs(options: Namespace, videos: list[str]) -> None:
    if options.save is not None and Path(options.save).exists() and not Path(options.save).is_dir():
        raise InputError(f"--save {options.save}: a file, not a folder; choose another name")
    if options.overlay is None:
        return
    overlay = Path(options.overlay)
    if options.no_faces:
        raise InputError(f"--overlay {overlay}: it shows the face; drop it or --no-faces")
    if any(map(has_trace_suffix, videos)):
        raise InputError(f"--overlay {overlay}: traces hold no pictures to draw on; give the video")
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


def outcomes_of(job: Job, tasks: list[Task], *, is_batch: bool) -> Generator[Outcome, None, None]:
    """What the job makes of each task, in order, with its progress shown."""
    if not is_batch:  # in a batch even one worker is a process apart, whose crash costs one video
        for task in tasks:
            with terminal.progress(task.video) as show:
                outcome = job(task, show)
            yield outcome
        return
    workers = min(job.options.workers, usable_cores(), len(tasks))
    with closing(map_in_workers(job, tasks, workers, job.libraries)) as results:
        for done, task in enumerate(tasks):
            with terminal.progress(f"{task.video} ({done + 1} of {len(tasks)})") as show:
                show(done / len(tasks))
                result = next(results)
            crash = f"{task.video}: the process reading it crashed; check that it plays and memory is free"
            yield result or Outcome(error=crash)
