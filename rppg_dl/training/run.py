"""`train.py`: ImageNet weights, pretraining, fine-tuning by folds, adapting and the report."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from omegaconf import DictConfig
from threadpoolctl import threadpool_limits

from rppg_dl.config import AUTO
from rppg_dl.data.dataset import Dataset, load_dataset
from rppg_dl.data.settings import DataSettings
from rppg_dl.data.splits import Split, save_folds
from rppg_dl.errors import InputError
from rppg_dl.files import atomic_write, write_text
from rppg_dl.models import checkpoint
from rppg_dl.training.adapt.course import prepare_courses
from rppg_dl.training.adapt.objectives import make_objective
from rppg_dl.training.callbacks import make_callbacks
from rppg_dl.training.devices import Devices
from rppg_dl.training.fit import fit_all
from rppg_dl.training.folder import SPLITS, RunFolder, copy_file
from rppg_dl.training.initial_model import Start
from rppg_dl.training.logs import Logs, check_logger, say
from rppg_dl.training.plan import Plan
from rppg_dl.training.results import conclude
from rppg_dl.training.resume import Command, runs_to_gather, settle
from rppg_dl.training.settings import Recipe, Settings, resolved


def run(cfg: DictConfig) -> None:
    """Train as a config composed from `conf/train.yaml` says.

    Raises:
        InputError: For a bad setting, before any data is loaded; for bad data, before anything is written.
    """
    config, note = settle(resolved(cfg), Command.current())
    settings = Settings.from_config(config)
    devices = Devices(settings.trainer)
    _check_groups(settings, devices)
    folder = devices.agree(lambda: RunFolder.choose(settings))
    gathered = [RunFolder(run) for run in runs_to_gather(settings.gather, config)] if settings.gather else []
    plan = Plan(settings, _start(settings, [folder, *gathered] if settings.resume else gathered), folder)
    for recipe in settings.recipes:
        plan.start.try_out(recipe)
    if settings.is_adapted:
        make_objective(settings.adapt, plan.start.blank[1])
    config = _as_started(config, plan.start) | {"output_dir": str(folder.root)}
    devices.first_then_others(plan.add_pretraining)

    data = test_data = None
    if settings.has_data:
        load = partial(load_dataset, unlabelled=settings.takes_unlabelled)
        data = devices.first_then_others(partial(load, settings.data, plan.start.method.face))
    if settings.has_test_data:
        with _about_test_data():
            test_data = devices.first_then_others(
                partial(load_dataset, settings.test_data, plan.start.method.face)
            )
    plan.add_recordings(data, test_data)
    if plan.courses:
        _check_batch(settings.adapt, devices)
        devices.first_then_others(partial(prepare_courses, plan.courses, plan.start.method.face))

    def prepare() -> list[str]:
        folder.open(config, resume=settings.resume)
        folder.take_from(gathered)
        if data and plan.folds:
            _save_splits(plan, folder, data)
        if plan.courses and data:
            _save_unlabelled(data, folder)
        _save_origins(plan, folder)
        if note:
            say(note)
        _announce(plan, folder)
        return [job.name for job in plan.jobs if not folder.model(job.name).exists()]

    unfinished = devices.agree(prepare)
    logs = Logs(folder, config)
    # NumPy's idle threads would spin on the cores that torch needs.
    with threadpool_limits(1, "blas"):
        if jobs := [job for job in plan.jobs if job.name in unfinished]:
            devices.run_on_each(
                partial(fit_all, jobs=jobs, spec=plan.start.blank[1], folder=folder, logs=logs)
            )
        if devices.is_first:
            with devices.threads():
                logs.results(conclude(plan, folder, test_data or data, devices.own))


def _check_groups(settings: Settings, devices: Devices) -> None:
    """Have each config group's owner check it now."""
    variants = settings.study.variants.values() if settings.study else ()
    for split in [settings.split, *(settings.split | variant.split for variant in variants)]:
        try:
            Split(**split)
        except TypeError as error:
            raise InputError(f"split: {error}; conf/split lists the keys") from error
    if settings.has_data:
        DataSettings.of(settings.data)
    if settings.has_test_data:
        with _about_test_data():  # listed now, since it is not opened until all of `data` has been read
            DataSettings.of(settings.test_data).recordings()
    devices.agree(lambda: check_logger(settings.logger))
    make_callbacks(settings.callbacks)
    for recipe in settings.recipes:
        _check_batch(recipe, devices)


def _check_batch(recipe: Recipe, devices: Devices) -> None:
    if recipe.batch_size % devices.count:
        raise InputError(
            f"{recipe.stage}.batch_size={recipe.batch_size}: it is shared out between {devices.count} "
            f"devices; give a multiple of {devices.count}"
        )


@contextmanager
def _about_test_data() -> Iterator[None]:
    """Datasets name their keys `data.*` in errors, whichever group they came from."""
    try:
        yield
    except InputError as error:
        raise InputError(re.sub(r"(?<![^ +])data(?=[.=]\w)", "test_data", str(error))) from None


def _start(settings: Settings, begun: list[RunFolder]) -> Start:
    """A run that has begun keeps its copy of the checkpoint, as the original may have changed since."""
    copies = [path for folder in begun if (path := folder.model("checkpoint")).exists()]
    return Start.of(settings.model_copy(update={"checkpoint": str(copies[0])}) if copies else settings)


def _as_started(config: dict[str, Any], start: Start) -> dict[str, Any]:
    """The config with a checkpoint's `model` and `map`, or else with `filters=auto` spelt out."""
    if start.given:
        spec = start.given[1]
        return config | {
            "model": {"_target_": spec.network, **spec.arguments},
            "map": asdict(spec.map) | {"grid": list(spec.map.grid)},
        }
    if config["method"]["filters"] != AUTO:
        return config
    names = [stage.name for stage in start.method.config.filters]
    return config | {"method": config["method"] | {"filters": names}}


def _save_splits(plan: Plan, folder: RunFolder, data: Dataset) -> None:
    """Store the folds, unless a run that is resumed or gathered has had other ones."""
    for place, folds in plan.folds.items():
        path = folder.stage(place) / SPLITS
        with atomic_write(path) as new:
            save_folds(new, folds, [*data.items, *data.unlabelled])
            if path.exists() and _folds_in(path) != _folds_in(new):
                raise InputError(
                    f"{path}: the usable recordings have changed; restore them, or start a new run"
                )
    copy_file(folder.stage("") / SPLITS, folder.root / SPLITS)


def _save_unlabelled(data: Dataset, folder: RunFolder) -> None:
    """Which are held out follows from the recordings, so a run can go on only with the same ones."""
    names = [item.name for item in (*data.items, *data.unlabelled)]
    path, text = folder.stage("") / "recordings.json", json.dumps({"version": 1, "recordings": names})
    if path.exists() and path.read_text(encoding="utf-8") != text:
        raise InputError(f"{path}: the usable recordings have changed; restore them, or start a new run")
    write_text(path, text)


def _folds_in(path: Path) -> Any:
    try:
        stored = json.loads(path.read_bytes())
        return stored["subjects"], stored["folds"]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged; restore it, or start a new run") from error


def _save_origins(plan: Plan, folder: RunFolder) -> None:
    for name, (network, spec) in plan.origins.items():
        if not folder.model(name).exists():
            # A checkpoint with nothing to train or test on is there to be calibrated again.
            is_only_work = name == plan.delivered and not plan.tests
            checkpoint.save(
                folder.model(name), network, replace(spec, calibration=None) if is_only_work else spec
            )


def _announce(plan: Plan, folder: RunFolder) -> None:
    network, spec = plan.start.blank
    weights = sum(weight.numel() for weight in network.parameters())
    say(f"{spec.network.rpartition('.')[2]} with {weights:,} weights, writing to {folder.root}")
    for note in plan.notes:
        say(f"Warning: {note}")
    for job in plan.jobs:
        if folder.model(job.name).exists():
            say(f"{job.name}: already finished")
