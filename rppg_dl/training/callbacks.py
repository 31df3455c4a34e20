"""What happens between training steps: timing, validation, keeping the best weights, and snapshots."""

import json
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from torch import Tensor

from rppg_dl.errors import InputError
from rppg_dl.files import atomic_write, write_text
from rppg_dl.models.networks.base import Batch
from rppg_dl.training.module import lr_share
from rppg_dl.training.signals import HeldSignals

FORMAT_VERSION = 1
_CURVE_POINTS = 100

Row = dict[str, float]
"""A `step` and what was measured after it."""


@dataclass
class History:
    """How a job went.

    Attributes:
        kept_step: The step whose weights the model has; 0 if training did not improve on the start.
        network_s, waiting_s: The loop's time in forward, backward and optimiser, and between steps.
    """

    rows: list[Row] = field(default_factory=list)
    kept_step: int = 0
    validation_loss: float | None = None
    network_s: float = 0.0
    waiting_s: float = 0.0
    version: int = FORMAT_VERSION

    @property
    def network_share(self) -> float:
        return self.network_s / max(self.network_s + self.waiting_s, 1e-9)

    def curve(self, name: str) -> tuple[list[float], list[float]]:
        """The steps at which `name` was measured, and its values."""
        rows = [row for row in self.rows if name in row]
        return [row["step"] for row in rows], [row[name] for row in rows]

    def save(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self)))

    @classmethod
    def load(cls, path: Path) -> "History":
        try:
            return cls(**json.loads(path.read_bytes()))
        except (OSError, TypeError, ValueError) as error:
            raise InputError(f"{path}: missing or damaged; delete its folder to train it again") from error


@dataclass
class Snapshot:
    """All that a job needs to go on exactly after `step`.

    Attributes:
        losses: Those of the steps since the last point of the curve.
    """

    step: int = 0
    weights: dict[str, Tensor] | None = None
    optimizer: dict[str, Any] | None = None
    best_weights: dict[str, Tensor] | None = None
    losses: list[Tensor] = field(default_factory=list)
    history: History = field(default_factory=History)

    def save(self, path: Path) -> None:
        with atomic_write(path) as partial:
            torch.save(vars(self) | {"history": asdict(self.history)}, partial)

    @classmethod
    def load(cls, path: Path) -> "Snapshot":
        """The snapshot in a file, or the start of a job if there is none."""
        if not path.exists():
            return cls()
        try:
            stored = torch.load(path, map_location="cpu", weights_only=True)
            snapshot = cls(**stored | {"history": History(**stored["history"])})
        except Exception as error:  # torch raises a different type for each kind of damage
            raise InputError(f"{path}: damaged; delete it to train this stage from its start") from error
        if snapshot.history.version != FORMAT_VERSION:
            raise InputError(f"{path}: from another release; delete it to train this stage from its start")
        return snapshot


class Monitor(Callback):
    """Keeps a `Snapshot` up to date and on disk.

    It stands in for Lightning's validation loop and checkpoints, which restart a stage's counters and
    clips inexactly in mid-epoch. Only the first rank validates and writes.

    Args:
        log: Receives a row after every step; most hold the step alone.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        path: Path,
        log: Callable[[Row], None],
        validation: Iterable[Batch] | None,
        stage: str,
        signals: HeldSignals,
        *,
        save_every_s: float,
    ) -> None:
        self._snapshot, self._history, self._path = snapshot, snapshot.history, path
        self._log, self._validation, self._stage = log, validation, stage
        self._signals, self._save_every_s = signals, save_every_s
        self._saved_s = self._clock_s = time.perf_counter()

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        for row in self._history.rows:
            self._log(row)
        # Fine-tuning has to beat the model that it starts from.
        if trainer.is_global_zero and self._snapshot.step == 0 and self._stage == "finetune":
            self._record(self._validate(module))
        self._lap_s()

    def on_train_batch_start(self, trainer: Trainer, module: Any, batch: Any, batch_idx: int) -> None:
        self._history.waiting_s += self._lap_s()

    def on_train_batch_end(
        self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        snapshot, recipe = self._snapshot, module.recipe
        snapshot.losses.append(outputs["loss"].detach().cpu())  # on a GPU, this waits for the step to end
        self._history.network_s += self._lap_s()
        snapshot.step += 1
        row: Row = {}
        if _is_due(snapshot.step, recipe.steps, _CURVE_POINTS):
            _require_finite(module, self._stage, snapshot.step)
            row["train_loss"] = torch.stack(snapshot.losses).float().mean().item()
            row["lr"] = recipe.lr * lr_share(snapshot.step - 1, recipe)
            snapshot.losses.clear()
        if trainer.is_global_zero:
            if _is_due(snapshot.step, recipe.steps, recipe.validations):
                row |= self._validate(module) | {"network_share": self._history.network_share}
            self._record(row)
        if snapshot.step < recipe.steps:  # after the last step, the model itself is saved
            self._save_if_due(trainer, module)
        self._lap_s()

    def _validate(self, module: Any) -> Row:
        history = self._history
        if self._validation is None:
            history.kept_step = self._snapshot.step
            return {}
        loss = module.mean_loss(self._validation)
        if loss < (math.inf if history.validation_loss is None else history.validation_loss):
            history.validation_loss, history.kept_step = loss, self._snapshot.step
            weights = module.network.state_dict()
            self._snapshot.best_weights = {
                name: tensor.to("cpu", copy=True) for name, tensor in weights.items()
            }
        return {"validation_loss": loss}

    def _record(self, measured: Row) -> None:
        row = {"step": self._snapshot.step, **measured}
        if measured:
            self._history.rows.append(row)
        self._log(row)

    def _save_if_due(self, trainer: Trainer, module: Any) -> None:
        is_warned = self._signals.arrived(trainer)
        if trainer.is_global_zero and (
            is_warned or time.perf_counter() - self._saved_s >= self._save_every_s
        ):
            self._save(trainer, module)
        if is_warned:
            trainer.strategy.barrier()  # a rank that left earlier could get the first one killed
            self._signals.release()

    def _save(self, trainer: Trainer, module: Any) -> None:
        self._snapshot.weights = module.network.state_dict()
        self._snapshot.optimizer = trainer.optimizers[0].state_dict()
        self._snapshot.save(self._path)
        self._saved_s = time.perf_counter()

    def _lap_s(self) -> float:
        """Seconds since the last call."""
        before_s, self._clock_s = self._clock_s, time.perf_counter()
        return self._clock_s - before_s


def _is_due(step: int, steps: int, times: int) -> bool:
    """Whether `step` is one of `times` evenly spread steps, of which the last is `steps`."""
    return step * times // steps > (step - 1) * times // steps


def _require_finite(module: Any, stage: str, step: int) -> None:
    """All ranks hold the same weights, so they all stop together."""
    if not all(weight.isfinite().all() for weight in module.parameters()):
        raise InputError(f"{stage}.lr={module.recipe.lr:g}: training diverged by step {step}; lower it")
