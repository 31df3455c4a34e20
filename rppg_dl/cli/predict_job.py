"""All that `rppg-dl predict` does for one video, in this process or in a worker."""

import json
import traceback
import warnings
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from rppg_dl.cli import terminal
from rppg_dl.cli.folders import claim_folder
from rppg_dl.cli.predict_tasks import Task
from rppg_dl.errors import InputError
from rppg_dl.libraries import what_to_install
from rppg_dl.prediction.sources import fingerprint
from rppg_dl.prediction.study.records import Json

if TYPE_CHECKING:
    from rppg_dl.prediction.predictor import Predictor


@dataclass
class Outcome:
    """What came of one video. One that could not be saved has both results and an error.

    Attributes:
        results: What `--json` prints for each face.
        folder: Where they are saved.
    """

    results: list[Json] = field(default_factory=list)
    folder: Path | None = None
    error: str | None = None


class Job:
    """Loads the method at the first video. A bad method is raised, since it would fail every video."""

    def __init__(self, options: Namespace) -> None:
        self.options = options

    def __reduce__(self) -> tuple[type, tuple[Namespace]]:
        return type(self), (self.options,)  # a worker loads a method of its own

    def __call__(self, task: Task, show_progress: Callable[[float], None] = lambda share: None) -> Outcome:
        predictor, outcome = self._predictor, Outcome()
        try:
            self._run(predictor, task, outcome, show_progress)
        except (Exception, SystemExit) as error:  # whatever it is, the other videos are still done
            outcome.error = _failure(task.video, error)
        return outcome

    @property
    def libraries(self) -> list[str]:
        """The large modules that it is sure to import."""
        is_shipped = self.options.method in (None, "network") and self.options.checkpoint is None
        return ["rppg_dl.prediction.predictor", *["onnxruntime"] * is_shipped]

    def request(self, task: Task) -> Json:
        """Everything but the video that decides what is saved for a task."""
        asked = self._predictor.provenance(fps=task.fps, all_faces=self.options.all_faces)
        settings = asked.pop("settings")
        options = settings.pop("options")
        asked = settings | options | asked | asdict(task.schedule) | {"no_faces": self.options.no_faces}
        return json.loads(json.dumps(asked))

    @cached_property
    def _predictor(self) -> "Predictor":
        import cv2

        from rppg_dl.prediction.predictor import Predictor

        cv2.setNumThreads(1)  # on a face's few pixels, its threads cost more than they give
        options = self.options
        overrides = [*options.overrides, *([f"window_s={options.window}"] if options.window else [])]
        return Predictor(
            options.method, checkpoint=options.checkpoint, overrides=overrides, region=options.region
        )

    def _run(
        self, predictor: "Predictor", task: Task, outcome: Outcome, show: Callable[[float], None]
    ) -> None:
        from rppg_dl.prediction.inputs import with_progress
        from rppg_dl.video.reader import read_video

        options = self.options
        content = options.save and fingerprint(task.video)  # beforehand, since it may still be being copied
        with warnings.catch_warnings(record=True) as caught:
            faces = predictor.analyse(
                task.video, task.schedule, fps=task.fps, all_faces=options.all_faces, show_progress=show
            )
        said = [str(warning.message) for warning in caught]
        for face in faces:
            fields = {
                "folders": task.folders,
                "warnings": list(dict.fromkeys([*face.prediction.warnings, *said])),
            }
            outcome.results.append(json.loads(face.prediction.to_json()) | fields)
        if options.save is not None:
            from rppg_dl.prediction.save import save_faces

            record = {
                "fingerprint": content,
                "request": self.request(task),
                "results": outcome.results,
            }
            folder = claim_folder(Path(options.save) / task.folder_name, task.video)
            save_faces(folder, faces, record, show_faces=not options.no_faces)
            outcome.folder = folder
        if options.overlay is not None:
            from rppg_dl.prediction.overlay import write_overlay

            with read_video(task.video, fps=task.fps) as video:
                write_overlay(Path(options.overlay), with_progress(video, show), faces, predictor.method.face)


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
