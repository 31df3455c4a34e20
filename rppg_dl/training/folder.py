"""A training run's folder, and the rules for resuming, replacing and gathering runs.

Each file is written atomically and is a pure function of the config and the data. So whatever
exists is finished, and resuming means doing only what is missing.
"""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf

from rppg_dl.errors import InputError
from rppg_dl.evaluation.run_folder import CONFIG, METRICS, PREDICTIONS, REPORT, choose_output_dir, is_finished
from rppg_dl.files import atomic_write, write_text
from rppg_dl.moved import current_path
from rppg_dl.training.settings import Settings

MODEL = "model.ckpt"
SPLITS = "splits.json"
SUMMARY = "training.json"
_SNAPSHOT = "snapshot.pt"
_MAY_CHANGE = (
    *("output_dir", "overwrite", "resume", "gather", "logger"),
    *("data.workers", "test_data.workers", "trainer.workers", "trainer.threads", "trainer.save_every_s"),
)


@dataclass(frozen=True)
class RunFolder:
    """The paths under `output_dir`. Every model on the way has a folder under `stages/`."""

    root: Path

    @classmethod
    def choose(cls, settings: Settings, config: dict[str, Any]) -> "RunFolder":
        """The folder that this run may use. Nothing is written yet."""
        if settings.resume and (settings.overwrite or settings.output_dir is None):
            raise InputError(
                "resume=true: it goes on in a run's folder; give its output_dir, and no overwrite"
            )
        root = choose_output_dir(settings.output_dir, overwrite=True)
        was_started = any((root / "stages").glob("*"))
        if settings.resume and (root / CONFIG).exists():
            if difference := _difference(root / CONFIG, config):
                raise InputError(
                    f"resume=true: {difference}; repeat its settings, or choose another output_dir"
                )
        elif was_started and not settings.overwrite and not is_finished(root):
            remedy = "resume=true to go on, or " if (root / CONFIG).exists() else ""
            raise InputError(f"output_dir={root}: it holds an unfinished run; add {remedy}overwrite=true")
        else:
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
            for name in (CONFIG, METRICS, REPORT, PREDICTIONS, MODEL, SUMMARY, SPLITS):
                (self.root / name).unlink(missing_ok=True)
            if stages.exists():
                shutil.rmtree(stages)
        for partial in [*self.root.glob(".partial-*"), *stages.rglob(".partial-*")]:  # left by a kill
            partial.unlink()
        write_text(self.root / CONFIG, OmegaConf.to_yaml(config))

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


def runs_to_gather(sweep_dir: str, config: dict[str, Any]) -> list[RunFolder]:
    """The runs in a sweep's folder, provided that they differ from `config` in their `fold` alone."""
    paths = sorted(Path(sweep_dir).expanduser().glob(f"*/{CONFIG}"))
    if not paths:
        raise InputError(f"gather={sweep_dir}: it holds no runs; give the output_dir of a sweep over fold")
    for path in paths:
        if difference := _difference(path, config, "fold"):
            raise InputError(f"gather={sweep_dir}: {difference}; repeat the sweep's settings")
    return [RunFolder(path.parent) for path in paths]


def copy_file(source: Path, target: Path) -> None:
    """Copy atomically."""
    with atomic_write(target) as partial:
        shutil.copyfile(source, partial)


def _difference(path: Path, config: dict[str, Any], *ignored: str) -> str | None:
    """The settings that differ between a stored config and this one, in words."""
    try:
        stored = dict(_flattened(OmegaConf.to_container(OmegaConf.load(path))))
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise InputError(f"{path}: damaged; restore it, or start again with overwrite=true") from error
    current = dict(_flattened(config))
    free = tuple(f"{key}." for key in (*_MAY_CHANGE, *ignored))
    changed = [
        f"{key}={stored.get(key)} (now {current.get(key)})"
        for key in {**current, **stored}
        if stored.get(key) != current.get(key) and not f"{key}.".startswith(free)
    ]
    more = f" and {len(changed) - 3} more" if len(changed) > 3 else ""
    return f"the run in {path.parent} has {', '.join(changed[:3])}{more}" if changed else None


def _flattened(node: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(node, dict):
        yield key, current_path(node) if isinstance(node, str) else node
        return
    for name, value in node.items():
        yield from _flattened(value, f"{key}.{name}" if key else name)
