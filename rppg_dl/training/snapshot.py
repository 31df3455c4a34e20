"""Going on exactly where a job stopped.

Lightning's own checkpoints will not do, as they restart inexactly in mid-epoch.
"""

import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, Trainer
from torch import Tensor

from rppg_dl.errors import InputError
from rppg_dl.files import atomic_write
from rppg_dl.training.clips import Key
from rppg_dl.training.history import History
from rppg_dl.training.signals import HeldSignals

FORMAT_VERSION = 2


@dataclass
class Snapshot:
    """All that a job needs to go on after `step`. Version 1 ended with `history`.

    Attributes:
        losses: Those of the steps since the last point of the curve.
        callbacks: The state of each callback that has one, by its `state_key`.
    """

    step: int = 0
    weights: dict[str, Tensor] | None = None
    optimizer: dict[str, Any] | None = None
    best_weights: dict[str, Tensor] | None = None
    losses: list[Tensor] = field(default_factory=list)
    history: History = field(default_factory=History)
    schedule: dict[str, Any] = field(default_factory=dict)
    callbacks: dict[str, dict[str, Any]] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        with atomic_write(path) as partial:
            torch.save(vars(self) | {"history": asdict(self.history), "version": FORMAT_VERSION}, partial)

    @classmethod
    def load(cls, path: Path) -> "Snapshot":
        """The snapshot in a file, or the start of a job if there is none."""
        if not path.exists():
            return cls()
        try:
            stored = torch.load(path, map_location="cpu", weights_only=True)
            if stored.pop("version", 1) <= FORMAT_VERSION:
                return cls(**stored | {"history": History(**stored["history"])})
        except Exception as error:  # torch raises a different type for each kind of damage
            raise InputError(
                f"{path}: damaged, or a callback's state is more than tensors and plain values; "
                "delete it to train this stage from its start"
            ) from error
        raise InputError(f"{path}: from a newer release; upgrade rppg-dl")


class Resume(Callback):
    """Restores a snapshot, and saves it between steps: now and then, and when a scheduler warns.

    It must be the first callback, so that no other has begun the next step when their states are taken.
    """

    def __init__(
        self, snapshot: Snapshot, path: Path, key: Key, signals: HeldSignals, every_s: float
    ) -> None:
        self._snapshot, self._path, self._key = snapshot, path, key
        self._signals, self._every_s, self._saved_s = signals, every_s, time.perf_counter()

    def on_fit_start(self, trainer: Trainer, module: Any) -> None:
        snapshot = self._snapshot
        if snapshot.weights is None or snapshot.optimizer is None:
            return
        module.network.load_state_dict(snapshot.weights)
        trainer.optimizers[0].load_state_dict(snapshot.optimizer)
        schedule = trainer.lr_scheduler_configs[0].scheduler
        schedule.load_state_dict(snapshot.schedule or schedule.state_dict() | {"last_epoch": snapshot.step})
        for callback in trainer.callbacks:  # type: ignore[attr-defined]
            if callback.state_key in snapshot.callbacks:
                callback.load_state_dict(snapshot.callbacks[callback.state_key])
        # So that `trainer.global_step`, and the steps that callbacks log at, go on counting.
        loop = trainer.fit_loop.epoch_loop
        loop.automatic_optimization.optim_progress.optimizer.step.total.completed = snapshot.step
        loop.on_load_checkpoint(dict.fromkeys(loop.on_save_checkpoint(), snapshot.step))

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self._signals.hold()  # Lightning has just put in handlers of its own

    def on_sanity_check_start(self, trainer: Trainer, module: Any) -> None:
        self._signals.hold()

    def on_train_batch_start(self, trainer: Trainer, module: Any, batch: Any, batch_idx: int) -> None:
        is_warned = self._signals.arrived(trainer)
        if trainer.is_global_zero and (is_warned or time.perf_counter() - self._saved_s >= self._every_s):
            self._save(trainer, module)
        if is_warned:
            trainer.strategy.barrier()  # a rank that left earlier could get the first one killed
            self._signals.release()
        # A step's dropout depends on its number alone, so no generator's state needs saving.
        entropy = [*self._key, self._snapshot.step, trainer.global_rank]
        # `torch.manual_seed` takes a millisecond or two to leave notes for the GPUs that are not there.
        seed = torch.default_generator.manual_seed if module.device.type == "cpu" else torch.manual_seed
        seed(np.random.SeedSequence(entropy).generate_state(1).item())

    def on_validation_start(self, trainer: Trainer, module: Any) -> None:
        torch.manual_seed(0)

    def _save(self, trainer: Trainer, module: Any) -> None:
        snapshot = self._snapshot
        snapshot.weights, snapshot.optimizer = module.network.state_dict(), trainer.optimizers[0].state_dict()
        snapshot.schedule = trainer.lr_scheduler_configs[0].scheduler.state_dict()
        states = {each.state_key: each.state_dict() for each in trainer.callbacks}  # type: ignore[attr-defined]
        snapshot.callbacks = {key: state for key, state in states.items() if state}
        snapshot.save(self._path)
        self._saved_s = time.perf_counter()
