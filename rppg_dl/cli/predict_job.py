"""All that `rppg-dl predict` does for one video, in this process or in a worker."""

import traceback
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from rppg_dl.cli import terminal
from rppg_dl.cli.folders import claim_folder
from rppg_dl.errors import InputError
from rppg_dl.libraries import what_to_install

if TYPE_CHECKING:
    from rppg_dl.pipeline import Method
    from rppg_dl.prediction.result import Prediction
    from rppg_dl.video.frame import Frame
    from rppg_dl.video.reader import Video


@dataclass(frozen=True)
class Task:
    """A video, the name of its folder under `--save`, and the frame rate to read it at."""

    video: str
    folder_name: str
    fps: float | None


@dataclass
class Outcome:
    """What to print for one video. A result that could not be saved has both lines and an error."""

    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


class Job:
    """Loads the method at the first video. A bad method is raised, since it would fail every video."""

    def __init__(self, options: Namespace) -> None:
        self._options = options

    def __call__(self, task: Task, show_progress: Callable[[float], None] = lambda share: None) -> Outcome:
        method, outcome = self._method, Outcome()
        with warnings.catch_warnings(record=True) as caught:
            try:
                self._run(method, task, outcome.lines, show_progress)
            except (Exception, SystemExit) as error:  # whatever it is, the other videos are still done
                outcome.error = _failure(task.video, error)
        outcome.warnings = list(dict.fromkeys(str(warning.message) for warning in caught))
        return outcome

    @cached_property
    def _method(self) -> "Method":
        import cv2

        from rppg_dl import pipeline

        cv2.setNumThreads(1)  # on a face's few pixels, its threads cost more than they give
        options = self._options
        return pipeline.load(options.method, options.overrides, options.checkpoint, region=options.region)

    def _run(self, method: "Method", task: Task, lines: list[str], show: Callable[[float], None]) -> None:
        from rppg_dl.prediction.predictor import analyse
        from rppg_dl.video.reader import read_video

        options = self._options
        with read_video(task.video, fps=task.fps) as video:
            if options.save is not None:
                folder = claim_folder(
                    Path(options.save) / task.folder_name, task.video, overwrite=options.overwrite
                )
            faces = analyse(method, task.video, _shown(video, show), all_faces=options.all_faces)
        results, what = [face.prediction for face in faces], "region" if method.face.is_fixed else "face"
        lines += [result.to_json() if options.json else _describe(result, what) for result in results]
        if options.save is not None:
            from rppg_dl.prediction.save import save_faces

            save_faces(folder, faces, numbered=options.all_faces)
        if options.overlay is not None:
            from rppg_dl.prediction.overlay import write_overlay

            with read_video(task.video, fps=task.fps) as video:
                write_overlay(Path(options.overlay), _shown(video, show), faces, method.face)


def _failure(video: str, error: BaseException) -> str:
    """One line that names the video, or the file that could not be written."""
    if isinstance(error, InputError) or (isinstance(error, OSError) and error.filename):
        text = terminal.explain(error)
        return text if Path(video).stem in text else f"{video}: {text}"
    if isinstance(error, MemoryError):
        return f"{video}: out of memory; close other programs, or give --workers 1"
    if remedy := what_to_install(error):
        return f"{video}: {remedy}"
    last = traceback.extract_tb(error.__traceback__)[-1]
    cause = f"{type(error).__name__} in {Path(last.filename).name}, line {last.lineno}: {error}"
    return f"{video}: failed unexpectedly ({' '.join(cause.split())[:300]}); check that it plays"


def _shown(video: "Video", show: Callable[[float], None]) -> Iterator["Frame"]:
    for frame in video:
        if video.duration_s:
            show(frame.time_s / video.duration_s)
        yield frame


def _describe(result: "Prediction", what: str) -> str:
    from rppg_dl.prediction.result import describe_signs

    rates_bpm = [
        window.heart_rate_bpm for window in result.windows if window.reliable and window.heart_rate_bpm
    ]
    face = " ({0} of {3}x{4} px at {1},{2})".format(what, *result.face_box) if result.face_box else ""
    signs = f"; {signs}" if (signs := describe_signs(result)) else ""
    if result.heart_rate_bpm is None:
        return terminal.one_line(f"{result.source}: no rate: {result.reason}{signs}{face}")
    low, high = round(min(rates_bpm)), round(max(rates_bpm))
    spread = f"from {low} to {high}, " if high > low else ""
    trust = f"{len(rates_bpm)} of {len(result.windows)} windows reliable"
    return terminal.one_line(
        f"{result.source}: {result.heart_rate_bpm:.1f} bpm, {spread}{trust}{signs}{face}"
    )
