"""`rppg-dl extract`: each video's traces as a file, to share or to read again without decoding."""

import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from rppg_dl.cli import terminal
from rppg_dl.cli.predict import outcomes_of
from rppg_dl.cli.predict_job import Job, Outcome
from rppg_dl.cli.predict_tasks import Task, list_tasks
from rppg_dl.data.trace_files.kinds import ARCHIVE_SUFFIX
from rppg_dl.errors import InputError
from rppg_dl.files import clear_partials

if TYPE_CHECKING:
    from rppg_dl.prediction.predictor import Predictor


def run(options: Namespace) -> int:
    """A video that cannot be read does not stop the others, but makes the exit status 2."""
    if Path(options.output).exists() and not Path(options.output).is_dir():
        raise InputError(f"--output {options.output}: a file, not a folder; choose another name")
    tasks, status = list_tasks(options)
    tasks = _named_apart(tasks)
    with closing(outcomes_of(ExtractJob(options), tasks, is_batch=len(tasks) > 1)) as outcomes:
        for outcome in outcomes:
            for result in outcome.results:
                for warning in result["warnings"]:
                    terminal.show_warning(warning)
                print(terminal.one_line(result["line"]), flush=True)
            if outcome.error:
                status = terminal.error(outcome.error)
    return status


class ExtractJob(Job):
    """Stops where `predict` would begin to look for a pulse, and writes what it has."""

    def _run(
        self, predictor: "Predictor", task: Task, outcome: Outcome, show: Callable[[float], None]
    ) -> None:
        from rppg_dl.data.trace_files.archive import require_no_picture, write_archive
        from rppg_dl.prediction.inputs import read_faces

        options, face = self.options, predictor.method.face
        require_no_picture(face)
        path = Path(options.output, task.folder_name + ARCHIVE_SUFFIX)
        if path.exists() and not options.overwrite:
            raise InputError(f"{path}: already exists; add --overwrite to replace it")
        with warnings.catch_warnings(record=True) as caught:
            found, _ = read_faces(task.video, face, fps=task.fps, all_faces=options.all_faces, show=show)
        clear_partials(path.parent)
        write_archive(path, found)
        main = found.faces[0]
        seen = f", a face in {main.valid.mean() if len(main) else 0:.0%}" if main.follows_face else ""
        line = f"{task.video}: wrote {path} ({len(main)} frames{seen})"
        outcome.results.append({"line": line, "warnings": [str(each.message) for each in caught]})


def _named_apart(tasks: list[Task]) -> list[Task]:
    """Each video once, with a number after a name that an earlier one has."""
    named: dict[str, Task] = {}
    for task in {task.video: task for task in tasks}.values():
        names = (f"{task.folder_name}-{number}" if number > 1 else task.folder_name for number in count(1))
        name = next(name for name in names if name.casefold() not in named)
        named[name.casefold()] = replace(task, folder_name=name)
    return list(named.values())
