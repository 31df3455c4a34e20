"""The one LightningModule, for every network and stage."""

import math
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import LightningModule
from torch import Tensor
from torch.optim.lr_scheduler import ReduceLROnPlateau

from rppg_dl.models import checkpoint
from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.models.spec import ModelSpec
from rppg_dl.training.loss import Loss, make_loss
from rppg_dl.training.optimizers import freeze, make_optimizer, make_schedule
from rppg_dl.training.settings import Recipe

TRAIN_LOSS, VALIDATION_LOSS = "train_loss", "validation_loss"


class PulseModule(LightningModule):
    """Trains a network as a recipe says, and logs `train_loss` and `validation_loss`.

    Args:
        loss: In place of the recipe's.
        to_logger: False shows the two losses to callbacks alone, for one that writes the curves itself.
    """

    def __init__(
        self,
        network: Network,
        spec: ModelSpec,
        recipe: Recipe,
        loss: Loss | None = None,
        *,
        to_logger: bool = True,
    ) -> None:
        super().__init__()
        freeze(network, recipe)
        self.network, self.spec, self.recipe = network.train(), spec, recipe
        self.loss = loss or make_loss(recipe, spec.map.fps)
        self._to_logger = None if to_logger else False  # True would warn in a Trainer without a logger
        self._steps = recipe.steps

    def save(self, path: Path | str) -> None:
        """Write the network and its spec as a model file, for `predict` and for `checkpoint=`."""
        if self.global_rank == 0:
            checkpoint.save(Path(path), self.network, self.spec)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.network(inputs)

    def training_step(self, batch: Batch, index: int) -> Tensor:
        self.network.progress = self.global_step / self._steps
        loss = self.loss(self.network, batch)
        self.log(TRAIN_LOSS, loss, prog_bar=True, logger=self._to_logger)
        return loss

    def validation_step(self, batch: Batch, index: int) -> None:
        with torch.autocast(self.device.type, enabled=False):  # as the network will be used
            loss = self.loss(self.network, batch)
        size = len(batch["inputs"])
        self.log(
            VALIDATION_LOSS, loss, prog_bar=True, logger=self._to_logger, batch_size=size, sync_dist=True
        )

    def configure_optimizers(self) -> Any:
        if 0 < (steps := self.trainer.estimated_stepping_batches) < math.inf:
            self._steps = int(steps)
        optimizer = make_optimizer(self.network, self.recipe)
        schedule = make_schedule(optimizer, self.recipe, self._steps)
        config = {"scheduler": schedule, "interval": "step", "monitor": TRAIN_LOSS}
        return {"optimizer": optimizer, "lr_scheduler": config}

    def lr_scheduler_step(self, scheduler: Any, metric: Any) -> None:
        if not isinstance(scheduler, ReduceLROnPlateau):
            scheduler.step()

    def on_validation_end(self) -> None:
        """A plateau is counted in validations, where Lightning could count it only in steps or epochs."""
        is_fitting = self.trainer.state.fn == "fit" and not self.trainer.sanity_checking
        if is_fitting and isinstance(schedule := self.lr_schedulers(), ReduceLROnPlateau):
            schedule.step(self.trainer.callback_metrics[VALIDATION_LOSS])
