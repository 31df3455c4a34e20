"""One job, such as pretraining or a fold's fine-tuning, from its first step or from where it stopped."""

from dataclasses import dataclass, replace

import torch
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import Checkpoint, ProgressBar
from torch import nn
from torch.utils.data import Dataset

from rppg_dl.config import import_target
from rppg_dl.models import checkpoint
from rppg_dl.models.networks.base import Network
from rppg_dl.models.spec import ModelSpec
from rppg_dl.training.callbacks import Record, make_callbacks
from rppg_dl.training.clips import Clip, Key
from rppg_dl.training.data_module import PulseDataModule
from rppg_dl.training.devices import Devices, keep_freed_memory
from rppg_dl.training.folder import RunFolder
from rppg_dl.training.logs import Logs, progress_bar
from rppg_dl.training.loss import Loss
from rppg_dl.training.module import PulseModule
from rppg_dl.training.settings import Recipe
from rppg_dl.training.signals import HeldSignals, usual_exits
from rppg_dl.training.snapshot import Resume, Snapshot

_LOGGED_STEPS = 100


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that decides one trained model.

    Attributes:
        name: Its folder under `stages/`.
        start: The name of the model that it starts from.
        validation: Clips that choose which step's weights are kept. With None it is the last.
        dataset, subjects: Who is in `clips` and `validation`.
        recordings: How many `clips` are cut from.
        loss: In place of the recipe's.
        scores_start: Whether the model that it starts from is validated too, as step 0.
    """

    name: str
    start: str
    recipe: Recipe
    key: Key
    clips: Dataset[Clip]
    validation: Dataset[Clip] | None
    dataset: str | None = None
    subjects: tuple[str, ...] = ()
    recordings: int = 0
    loss: Loss | None = None
    scores_start: bool = True

    @property
    def stage(self) -> str:
        return self.recipe.stage


def fit_all(devices: Devices, *, jobs: list[Job], spec: ModelSpec, folder: RunFolder, logs: Logs) -> None:
    """Train the jobs in order. Every device's process calls this."""
    for target in (spec.network, spec.map.builder):
        import_target(target)  # a new process would not open a model file that names a user's own code
    keep_freed_memory()
    for job in jobs:
        with HeldSignals() as signals:
            _fit(job, spec, devices, folder, logs, signals)


def _fit(
    job: Job, run: ModelSpec, devices: Devices, folder: RunFolder, logs: Logs, signals: HeldSignals
) -> None:
    network, spec = checkpoint.load(folder.model(job.start))
    job.clips[0]  # pseudo-labels are made once, here, and not in each worker
    snapshot = Snapshot.load(folder.snapshot(job.name))
    module = PulseModule(_channels_last(network), spec, job.recipe, job.loss, to_logger=False)
    workers, threads = devices.workers_and_threads(network)
    data = PulseDataModule(job.clips, job.validation, job.recipe, workers=workers, first_step=snapshot.step)
    resume = Resume(snapshot, folder.snapshot(job.name), job.key, signals, devices.hardware.save_every_s)
    others = make_callbacks(logs.config["callbacks"])
    scores_start = job.scores_start and not snapshot.step and not snapshot.history.rows
    with logs.logger(job.name, job.stage) as logger, progress_bar() as bar:
        trainer = Trainer(
            max_epochs=1,
            max_steps=job.recipe.steps,
            gradient_clip_val=job.recipe.max_gradient_norm,
            limit_val_batches=float(job.validation is not None),
            val_check_interval=1,
            check_val_every_n_epoch=None,
            num_sanity_val_steps=-1 if scores_start else 0,
            log_every_n_steps=max(job.recipe.steps // _LOGGED_STEPS, 1),
            logger=logger,
            callbacks=[resume, *others, Record(job.name, snapshot, bar)],
            default_root_dir=folder.stage(job.name),
            enable_checkpointing=any(isinstance(each, Checkpoint) for each in others),
            enable_progress_bar=any(isinstance(each, ProgressBar) for each in others),
            enable_model_summary=False,
            **devices.trainer_options(network),
        )
        with devices.threads(threads), usual_exits():
            trainer.fit(module, datamodule=data)

    def keep_best() -> None:
        network.load_state_dict(snapshot.best_weights or network.state_dict())
        trained = spec.after(job.stage, dataset=job.dataset, subjects=job.subjects)
        if snapshot.history.kept_step:  # changed weights belong to this run's filters, and need calibrating
            trained = replace(trained, calibration=None, filters=run.filters)
        snapshot.history.save(folder.history(job.name))
        checkpoint.save(folder.model(job.name), network, trained)  # last, as it marks the job finished
        folder.snapshot(job.name).unlink(missing_ok=True)

    devices.agree(keep_best)


def _channels_last(network: Network) -> Network:
    """Convolutions over pictures run faster with the channels innermost, on CPUs and GPUs alike."""
    for layer in network.modules():
        if isinstance(layer, nn.Conv2d):
            layer.weight.data = layer.weight.data.contiguous(memory_format=torch.channels_last)
    return network
