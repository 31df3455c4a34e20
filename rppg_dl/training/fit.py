"""One job, pretraining or the fine-tuning of a fold, from its first step or from where it stopped."""

from dataclasses import dataclass, replace
from pathlib import Path

import torch
from lightning.pytorch import Trainer
from threadpoolctl import threadpool_limits
from torch import nn
from torch.utils.data import DataLoader, Dataset

from rppg_dl.config import Stage
from rppg_dl.models import checkpoint
from rppg_dl.models.networks.base import Network
from rppg_dl.models.spec import ModelSpec
from rppg_dl.models.targets import import_target
from rppg_dl.training.callbacks import Monitor, Snapshot
from rppg_dl.training.clips import Clip, Key
from rppg_dl.training.devices import Devices
from rppg_dl.training.folder import RunFolder
from rppg_dl.training.logs import Logs
from rppg_dl.training.module import PulseModule
from rppg_dl.training.settings import Recipe
from rppg_dl.training.signals import HeldSignals, leave_sigterm_to_parent, without_lightnings_handling


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that decides one trained model.

    Attributes:
        name: Its folder under `stages/`.
        start: The name of the model that it starts from.
        stage: `pretrain` or `finetune`.
        validation: Clips that choose which step's weights are kept. With None it is the last.
        dataset, subjects: Who is in `clips` and `validation`.
        recordings: How many `clips` are cut from.
    """

    name: str
    start: str
    stage: str
    recipe: Recipe
    key: Key
    clips: Dataset[Clip]
    validation: Dataset[Clip] | None
    dataset: str | None = None
    subjects: tuple[str, ...] = ()
    recordings: int = 0


def fit_all(devices: Devices, *, jobs: list[Job], spec: ModelSpec, folder: RunFolder, logs: Logs) -> None:
    """Train the jobs in order. Every device's process calls this."""
    for target in (spec.network, spec.map.builder):
        import_target(target)  # a new process would not open a model file that names a user's own code
    for job in jobs:
        with HeldSignals() as signals:
            _fit(job, spec.filters, devices, folder, logs, signals)


def _fit(
    job: Job,
    filters: tuple[Stage, ...] | None,
    devices: Devices,
    folder: RunFolder,
    logs: Logs,
    signals: HeldSignals,
) -> None:
    network, spec = checkpoint.load(folder.model(job.start))
    snapshot = Snapshot.load(folder.snapshot(job.name))
    if snapshot.weights:
        network.load_state_dict(snapshot.weights)
    module = PulseModule(
        _channels_last(network).train(), job.recipe, job.key, snapshot.step, snapshot.optimizer
    )
    validation = None
    if job.validation is not None:
        validation = DataLoader(
            job.validation, job.recipe.batch_size, sampler=range(job.recipe.validation_clips)
        )
    with logs.job(job.name, job.stage, job.recipe.steps, active=devices.is_first) as log:
        monitor = Monitor(
            snapshot,
            folder.snapshot(job.name),
            log,
            validation,
            job.stage,
            signals,
            save_every_s=devices.hardware.save_every_s,
        )
        _train(module, monitor, job, devices, folder.root)

    def keep_best() -> None:
        network.load_state_dict(snapshot.best_weights or network.state_dict())
        trained = spec.after(job.stage, dataset=job.dataset, subjects=job.subjects)
        if snapshot.history.kept_step:  # changed weights belong to this run's filters, and need calibrating
            trained = replace(trained, calibration=None, filters=filters)
        snapshot.history.save(folder.history(job.name))
        checkpoint.save(folder.model(job.name), network, trained)  # last, as it marks the job finished
        folder.snapshot(job.name).unlink(missing_ok=True)

    devices.agree(keep_best)


def _train(module: PulseModule, monitor: Monitor, job: Job, devices: Devices, root: Path) -> None:
    workers, threads = devices.workers_and_threads(module)
    batch_size = job.recipe.batch_size
    # The ranks share out each step's clips, so a step sees the same clips on any number of devices.
    indices = range(
        module.first_step * batch_size + devices.rank, job.recipe.steps * batch_size, devices.count
    )
    batches = DataLoader(
        job.clips,
        batch_size // devices.count,
        sampler=indices,
        num_workers=workers,
        pin_memory=devices.kind == "cuda",
        worker_init_fn=_prepare_worker,
        multiprocessing_context=devices.worker_start_method if workers else None,
    )
    trainer = Trainer(
        max_epochs=1,
        gradient_clip_val=job.recipe.max_gradient_norm,
        callbacks=[monitor],
        default_root_dir=root,
        logger=False,
        enable_checkpointing=False,
        enable_model_summary=False,
        enable_progress_bar=False,
        use_distributed_sampler=False,
        **devices.trainer_options(module),
    )
    with devices.threads(threads), without_lightnings_handling(trainer):
        trainer.fit(module, batches)


def _channels_last(network: Network) -> Network:
    """Convolutions over pictures run faster with the channels innermost, on CPUs and GPUs alike."""
    for layer in network.modules():
        if isinstance(layer, nn.Conv2d):
            layer.weight.data = layer.weight.data.contiguous(memory_format=torch.channels_last)
    return network


def _prepare_worker(_: int) -> None:
    leave_sigterm_to_parent()
    threadpool_limits(1)
