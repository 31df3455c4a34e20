"""The folder of `--save` during one command: what is finished already, and what the table will list."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rppg_dl.cli import terminal
from rppg_dl.cli.folders import find_folder, keep_folder
from rppg_dl.cli.predict_job import Job, Outcome
from rppg_dl.cli.predict_tasks import Task
from rppg_dl.errors import InputError
from rppg_dl.files import clear_partials
from rppg_dl.prediction.sources import fingerprint
from rppg_dl.prediction.study.records import LISTING, RECORD, Entry, Json, read_stored

_OVERWRITING = ".overwriting"
"""Stays if `--overwrite` is interrupted, so that a repeat need not redo what has been written since."""
_NOT_YET = "not read yet, since the command was interrupted; repeat it"


class SavedFolder:
    """Looks at what earlier commands saved for these tasks.

    Raises:
        InputError: If that was made with other settings, since a table should not mix them unnoticed.
    """

    def __init__(self, job: Job, tasks: Sequence[Task]) -> None:
        self._job, self._root = job, Path(job.options.save)
        self._entries = {_key(task): Entry(task.video, task.folders, failure=_NOT_YET) for task in tasks}
        self._known: dict[Task, Outcome] = {}
        self._could_not_save = False
        read_stored(self._root / LISTING)  # which refuses that of a newer release
        for task in tasks:
            folder = find_folder(self._root / task.folder_name, task.video)
            if folder and Path(task.video).exists() and (outcome := self._earlier(task, folder)):
                self._known[task] = outcome
                self.add(task, outcome)
        self._root.mkdir(parents=True, exist_ok=True)
        clear_partials(self._root)
        if job.options.overwrite and not (self._root / _OVERWRITING).exists():
            with suppress(OSError):  # a full disk is reported with the first result
                (self._root / _OVERWRITING).touch()
        if skipped := sum(outcome.error is None for outcome in self._known.values()):
            terminal.note(
                f"{skipped} of {len(tasks)} videos are already in {self._root}, and are not read again"
            )

    def has(self, task: Task) -> bool:
        """Whether a task needs no reading: it is finished, or its folder may not be replaced."""
        return task in self._known

    def outcome(self, task: Task) -> Outcome:
        """The outcome of such a task."""
        known = self._known[task]
        return Outcome(self._entry(task, known).results(self._root), known.folder, known.error)

    def add(self, task: Task, outcome: Outcome) -> None:
        """Note a task's outcome for the table. If it could not be saved, the row of the old files stays."""
        if outcome.results and outcome.folder is None:
            self._could_not_save = True
            folder = find_folder(self._root / task.folder_name, task.video)
            outcome = Outcome(folder=folder) if folder and (folder / RECORD).is_file() else outcome
        self._entries[_key(task)] = self._entry(task, outcome)

    def write_overview(self, *, is_finished: bool) -> None:
        """Write the table and the page."""
        from rppg_dl.prediction.study.overview import write_overview

        try:
            write_overview(self._root, self._entries, show_faces=not self._job.options.no_faces)
        except OSError:
            if self._could_not_save:  # the full disk has had its line
                return
            raise
        if is_finished:
            (self._root / _OVERWRITING).unlink(missing_ok=True)

    def _entry(self, task: Task, outcome: Outcome) -> Entry:
        if outcome.folder is None:
            return Entry(task.video, task.folders, failure=outcome.error)
        return Entry(task.video, task.folders, outcome.folder.relative_to(self._root).as_posix())

    def _earlier(self, task: Task, folder: Path) -> Outcome | None:
        """What a video's folder means for its task; None if the video is to be read."""
        options, record = self._job.options, read_stored(folder / RECORD)
        replace_it = "delete that folder, or add --overwrite to read every video again"
        if options.overwrite and not (record and self._is_rewritten(folder)):
            return None
        if not record:  # releases 1 and 2 kept none, and wrote the plot last
            is_finished = any(folder.glob("*plot.png"))
            problem = f"{folder}: already holds results of {task.video}, with no record of their settings"
            return Outcome(error=f"{problem}; {replace_it}") if is_finished else None
        difference = _difference(record["request"], self._job.request(task))
        is_changed = record["fingerprint"] != fingerprint(task.video)
        if options.overwrite and (difference or is_changed):
            return None
        if difference:
            raise InputError(f"{folder}: holds results made with {difference}; {replace_it}")
        if is_changed:
            problem = f"{task.video}: has changed since {folder} was saved"
            return Outcome(error=f"{problem}; {replace_it}")
        if options.overlay or not all((folder / name).is_file() for name in record["files"]):
            return None
        return Outcome(folder=keep_folder(folder, task.video))

    def _is_rewritten(self, folder: Path) -> bool:
        marker = self._root / _OVERWRITING
        return marker.exists() and marker.stat().st_mtime_ns < (folder / RECORD).stat().st_mtime_ns


def _key(task: Task) -> str:
    return os.path.abspath(task.video)  # noqa: PTH100 - two links to one file are two rows


def _difference(then: Json, now: Json) -> str | None:
    """The first setting that differs, in words. A model is known by its content, whatever its name."""
    if then["version"] != now["version"]:
        return f"rppg-dl {then['version']}, whose figures differ from those of {now['version']}"
    for key in [*now, *then]:
        if then.get(key) != now.get(key) and key != "checkpoint":
            other = {"ranges": "other time ranges", "model_sha256": "another model"}
            return other.get(key, f"{key}={then.get(key)}, and now it is {now.get(key)}")
    return None
