"""The one LightningModule, for every network and stage."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor

from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.training.clips import Key
from rppg_dl.training.settings import Recipe


class PulseModule(LightningModule):
    """Trains a network on its own loss.

    The learning rate and the random numbers of a step depend on its number alone, so the weights and
    the optimiser's state are all that is needed to go on from `first_step`.
    """

    def __init__(
        self,
        network: Network,
        recipe: Recipe,
        key: Key,
        first_step: int = 0,
        optimizer_state: dict[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self.network, self.recipe, self.key = network, recipe, key
        self.first_step, self._optimizer_state = first_step, optimizer_state

    def training_step(self, batch: Batch, index: int) -> Tensor:
        entropy = [*self.key, self.first_step + index, self.global_rank]
        torch.manual_seed(np.random.SeedSequence(entropy).generate_state(1).item())  # for dropout
        self.network.progress = (self.first_step + index) / self.recipe.steps
        return self.network.loss(batch)

    def configure_optimizers(self) -> Any:
        weights = [weight for weight in self.network.parameters() if weight.requires_grad]
        groups: list[dict[str, Any]] = [
            {"params": [weight for weight in weights if weight.ndim > 1]},
            {"params": [weight for weight in weights if weight.ndim <= 1], "weight_decay": 0.0},
        ]
        optimizer = _optimizer(groups, self.recipe)
        if self._optimizer_state is not None:
            optimizer.load_state_dict(self._optimizer_state)
            self._optimizer_state = None
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: lr_share(self.first_step + step, self.recipe)
        )
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    @torch.no_grad()
    def mean_loss(self, batches: Iterable[Batch]) -> float:
        """The loss per clip in evaluation mode and full precision, as the network will be used."""
        torch.manual_seed(0)
        self.network.eval()
        total, clips = 0.0, 0
        for batch in batches:
            size = len(batch["inputs"])
            total += size * self.network.loss(self.transfer_batch_to_device(batch, self.device, 0)).item()
            clips += size
        self.network.train()
        return total / clips


def _optimizer(groups: list[dict[str, Any]], recipe: Recipe) -> torch.optim.Optimizer:
    if recipe.optimizer == "adamw":
        return torch.optim.AdamW(groups, recipe.lr, weight_decay=recipe.weight_decay, foreach=True)
    from pytorch_optimizer import SOAP  # it loads all its optimisers, which most runs do not need

    return SOAP(groups, recipe.lr, (0.9, 0.99), weight_decay=recipe.weight_decay, precondition_frequency=20)


def lr_share(step: int, recipe: Recipe) -> float:
    """The share of the full learning rate at a step, counted from 0."""
    warmup = round(recipe.warmup_share * recipe.steps)
    if step < warmup:
        return (step + 1) / warmup
    if recipe.schedule == "constant":
        return 1.0
    return 0.5 + 0.5 * math.cos(math.pi * (step - warmup) / max(recipe.steps - warmup, 1))
