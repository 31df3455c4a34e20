"""A training run's folder, and the rules for using, replacing and gathering runs.

Each file is written atomically and is a pure function of the config and the data. So whatever
exists is finished, and resuming means doing only what is missing.
"""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from rppg_dl.errors import InputError
from rppg_dl.evaluation.run_folder import CONFIG, METRICS, PREDICTIONS, REPORT, choose_output_dir, is_finished
from rppg_dl.files import atomic_write, write_text
from rppg_dl.training.settings import Settings

MODEL = "model.ckpt"
EXPORTED = "model.onnx"
SPLITS = "splits.json"
SUMMARY = "training.json"
_SNAPSHOT = "snapshot.pt"


@dataclass(frozen=True)
class RunFolder:
    """The paths under `output_dir`. Every model on the way has a folder under `stages/`."""

    root: Path

    @classmethod
    def choose(cls, settings: Settings) -> "RunFolder":
        """The folder that this run may use. Nothing is written yet."""
        if settings.resume and (settings.overwrite or settings.output_dir is None):
            raise InputError(
                "resume=true: it goes on in a run's folder; give its output_dir, and no overwrite"
            )
        root = choose_output_dir(settings.output_dir, overwrite=True)
        was_started = any((root / "stages").glob("*"))
        if settings.resume and (root / CONFIG).exists():
            return cls(root)
        if was_started and not settings.overwrite and not is_finished(root):
            remedy = "resume=true to go on, or " if (root / CONFIG).exists() else ""
            raise InputError(f"output_dir={root}: it holds an unfinished run; add {remedy}overwrite=true")
        choose_output_dir(root, overwrite=settings.overwrite)
        given = Path(settings.checkpoint or "/").expanduser().resolve()
        if settings.overwrite and (
            given == root.resolve() / MODEL or given.is_relative_to(root.resolve() / "stages")
        ):
            raise InputError(
                f"checkpoint={settings.checkpoint}: overwrite=true would delete it; choose another output_dir"
            )
        return cls(root)

    def stage(self, name: str) -> Path:
        return self.root / "stages" / name

    def model(self, name: str) -> Path:
        return self.stage(name) / MODEL

    def snapshot(self, name: str) -> Path:
        return self.stage(name) / _SNAPSHOT

    def history(self, name: str) -> Path:
        return self.stage(name) / "history.json"

    def open(self, config: dict[str, Any], *, resume: bool) -> None:
        """Make the folder ready. Unless resuming, this removes the files of an earlier run, and no others."""
        stages = self.root / "stages"
        if not resume:
            # The config first: without it, what a kill leaves of the rest cannot be resumed.
            for name in (CONFIG, METRICS, REPORT, PREDICTIONS, MODEL, EXPORTED, SUMMARY, SPLITS):
                (self.root / name).unlink(missing_ok=True)
            if stages.exists():
                shutil.rmtree(stages)
        for partial in [*self.root.glob(".partial-*"), *stages.rglob(".partial-*")]:  # left by a kill
            partial.unlink()
        write_text(self.root / CONFIG, yaml.safe_dump(config, allow_unicode=True, sort_keys=False))

    def take_from(self, others: list["RunFolder"]) -> None:
        """Copy what other runs of the same config have finished and this one lacks."""
        for other in others:
            # Models last, as they are what marks a job as finished.
            for path in sorted(other.stage("").rglob("[!.]*.*"), key=lambda path: path.name == MODEL):
                target = self.root / path.relative_to(other.root)
                is_finished_work = (
                    path.name not in (_SNAPSHOT, "metrics.csv") or path.with_name(MODEL).exists()
                )
                if path.is_file() and is_finished_work and not target.exists():
                    copy_file(path, target)


def copy_file(source: Path, target: Path) -> None:
    """Copy atomically."""
    with atomic_write(target) as partial:
        shutil.copyfile(source, partial)
