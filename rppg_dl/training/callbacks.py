"""The callback that records a job, and the user's own."""

import math
import time
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from rich.progress import Progress

from rppg_dl.errors import InputError
from rppg_dl.training.history import Row
from rppg_dl.training.logs import say
from rppg_dl.training.module import TRAIN_LOSS, VALIDATION_LOSS
from rppg_dl.training.plugins import Plugin
from rppg_dl.training.snapshot import Snapshot

_CURVE_POINTS = 100
_FORMS = {
    TRAIN_LOSS: "loss {:.4f}",
    VALIDATION_LOSS: "validation loss {:.4f}",
    "network_share": "{:.0%} of the time in the network",
}


class Record(Callback):
    """Says when to validate, keeps the best weights, and writes the history to the terminal and the loggers.

    Args:
        name: The job's, for the terminal.
    """

    def __init__(self, name: str, snapshot: Snapshot, bar: Progress) -> None:
        self._name, self._snapshot, self._history, self._bar = name, snapshot, snapshot.history, bar
        self._row: Row = {}
        self._lr, self._clock_s = 0.0, time.perf_counter()

    def on_fit_start(self, trainer: Trainer, module: Any) -> None:
        self._task = self._bar.add_task(self._name, total=module.recipe.steps, visible=trainer.is_global_zero)
        for row in self._history.rows:
            self._show(trainer, module, row)

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self._lap_s()

    def on_train_batch_start(self, trainer: Trainer, module: Any, batch: Any, batch_idx: int) -> None:
        self._history.waiting_s += self._lap_s()
        self._lr = float(trainer.optimizers[0].param_groups[0]["lr"])

    def on_train_batch_end(
        self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        snapshot, recipe = self._snapshot, module.recipe
        snapshot.losses.append(outputs["loss"].detach().cpu())  # on a GPU, this waits for the step to end
        self._history.network_s += self._lap_s()
        snapshot.step += 1
        self._bar.update(self._task, completed=snapshot.step)
        if trainer.should_stop or _is_due(snapshot.step, recipe.steps, _CURVE_POINTS):
            _require_finite(module, snapshot.step)
            self._row = {TRAIN_LOSS: torch.stack(snapshot.losses).float().mean().item(), "lr": self._lr}
            snapshot.losses.clear()
        is_due = trainer.should_stop or _is_due(snapshot.step, recipe.steps, recipe.validations)
        if is_due:
            self._row["network_share"] = self._history.network_share
        # The Trainer would validate after every step. A fixed interval could not end on the last one.
        trainer.limit_val_batches = float(is_due and bool(trainer.val_dataloaders))
        if not trainer.limit_val_batches:
            if not trainer.val_dataloaders:
                self._history.kept_step = snapshot.step
            self._end_row(trainer, module)

    def on_validation_batch_start(
        self, trainer: Trainer, module: Any, batch: Any, batch_idx: int, dataloader_idx: int = 0
    ) -> None:
        # Now, as a callback may swap in averaged weights for the validation alone.
        if batch_idx == 0:
            weights = module.network.state_dict()
            self._validated = {name: tensor.to("cpu", copy=True) for name, tensor in weights.items()}

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        history, snapshot = self._history, self._snapshot
        loss = self._row[VALIDATION_LOSS] = trainer.callback_metrics[VALIDATION_LOSS].item()
        competes = snapshot.step or module.recipe.start_competes
        if competes and loss < (math.inf if history.validation_loss is None else history.validation_loss):
            history.validation_loss, history.kept_step = loss, snapshot.step
            snapshot.best_weights = self._validated
        self._end_row(trainer, module)

    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        if trainer.is_global_zero and self._snapshot.step < module.recipe.steps:
            say(f"{self._name}: stopped early; the weights of step {self._history.kept_step} are kept")

    def _end_row(self, trainer: Trainer, module: Any) -> None:
        if self._row:
            self._history.rows.append({"step": self._snapshot.step, **self._row})
            self._show(trainer, module, self._history.rows[-1])
        self._row = {}
        self._lap_s()

    def _show(self, trainer: Trainer, module: Any, row: Row) -> None:
        if not trainer.is_global_zero:
            return
        for logger in trainer.loggers:
            logger.log_metrics({key: row[key] for key in row if key != "step"}, step=int(row["step"]))
            logger.save()
        if row.keys() & {VALIDATION_LOSS, "network_share"}:
            told = ", ".join(form.format(row[key]) for key, form in _FORMS.items() if key in row)
            say(f"{self._name}: step {row['step']}/{module.recipe.steps}, {told}")

    def _lap_s(self) -> float:
        """Seconds since the last call."""
        before_s, self._clock_s = self._clock_s, time.perf_counter()
        return self._clock_s - before_s


def make_callbacks(config: dict[str, Any]) -> list[Callback]:
    """New callbacks for one job, from the `callbacks` config. An entry that is null is left out."""
    entries = {f"callbacks.{name}": entry for name, entry in config.items() if entry is not None}
    if "_target_" in config:
        entries = {"callbacks": config}
    made = {key: Plugin.of(key, entry).make(kind=Callback) for key, entry in entries.items()}
    # A user's own callback may log anything. Without one, a wrong name need not wait for a validation.
    if all(type(callback).__module__.startswith("lightning.") for callback in made.values()):
        for key, callback in made.items():
            name = getattr(callback, "monitor", None)
            if name not in (None, "step", TRAIN_LOSS, VALIDATION_LOSS):
                raise InputError(
                    f"{key}.monitor={name}: not logged; choose {VALIDATION_LOSS} or {TRAIN_LOSS}"
                )
    return list(made.values())


def _is_due(step: int, steps: int, times: int) -> bool:
    """Whether `step` is one of `times` evenly spread steps, of which the last is `steps`."""
    return step * times // steps > (step - 1) * times // steps


def _require_finite(module: Any, step: int) -> None:
    """All ranks hold the same weights, so they all stop together."""
    if not all(weight.isfinite().all() for weight in module.parameters()):
        recipe = module.recipe
        raise InputError(f"{recipe.stage}.lr={recipe.lr:g}: training diverged by step {step}; lower it")
