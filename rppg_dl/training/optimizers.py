"""Which of a network's weights are trained, by which optimiser and on which schedule."""

import math
from fnmatch import fnmatchcase
from typing import Any

from torch import nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LambdaLR, LRScheduler

from rppg_dl.errors import InputError
from rppg_dl.training.plugins import Plugin
from rppg_dl.training.settings import Recipe

_OPTIMIZERS = {"adamw": "torch.optim.AdamW", "soap": "rppg_dl.training.soap.SOAP"}
_SCHEDULES = {"cosine": f"{__name__}.cosine", "constant": f"{__name__}.constant"}


def freeze(network: nn.Module, recipe: Recipe) -> None:
    """Fix the weights that `recipe.freeze` names, and the running statistics of their layers."""
    weights = dict(network.named_parameters())
    for pattern in recipe.freeze:
        names = [name for name in weights if fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}.*")]
        if not names:
            layers = dict.fromkeys(".".join(name.split(".")[:-1][:2]) or name for name in weights)
            raise InputError(
                f"{recipe.stage}.freeze: {pattern} matches no parameter; the layers are {', '.join(layers)}"
            )
        for name in names:
            weights[name].requires_grad = False
    if not any(weight.requires_grad for weight in weights.values()):
        raise InputError(f"{recipe.stage}.freeze: it leaves nothing to train; name fewer layers")
    for layer in network.modules() if recipe.freeze else ():
        own = [weight.requires_grad for weight in layer.parameters()]
        if getattr(layer, "track_running_stats", False) and own and not any(own):
            layer.register_forward_pre_hook(_keep_statistics)  # a plain eval() would be undone by train()


def make_optimizer(network: nn.Module, recipe: Recipe) -> Optimizer:
    """The recipe's optimiser. Biases and the scales of normalisation do not decay."""
    weights = [weight for weight in network.parameters() if weight.requires_grad]
    groups = [
        {"params": [weight for weight in weights if weight.ndim > 1]},
        {"params": [weight for weight in weights if weight.ndim <= 1], "weight_decay": 0.0},
    ]
    plugin = Plugin.of(f"{recipe.stage}.optimizer", recipe.optimizer, _OPTIMIZERS)
    return plugin.make(groups, kind=Optimizer, lr=recipe.lr, weight_decay=recipe.weight_decay, foreach=True)


def make_schedule(optimizer: Optimizer, recipe: Recipe, steps: int) -> LRScheduler:
    """The recipe's schedule over `steps`, which torch's schedulers know by several names."""
    plugin = Plugin.of(f"{recipe.stage}.schedule", recipe.schedule, _SCHEDULES)
    lengths: dict[str, Any] = dict.fromkeys(("total_steps", "T_max", "total_iters"), steps)
    warmup_steps = round(recipe.warmup_share * steps)
    return plugin.make(optimizer, kind=LRScheduler, max_lr=recipe.lr, warmup_steps=warmup_steps, **lengths)


def cosine(optimizer: Optimizer, total_steps: int, warmup_steps: int) -> LRScheduler:
    """A linear warm-up, and then half a cosine down to zero."""

    def share(step: int) -> float:
        if step < warmup_steps:
            return (step + 1) / warmup_steps
        return 0.5 + 0.5 * math.cos(math.pi * (step - warmup_steps) / max(total_steps - warmup_steps, 1))

    return LambdaLR(optimizer, share)


def constant(optimizer: Optimizer, warmup_steps: int) -> LRScheduler:
    """A linear warm-up, and then the full rate."""
    return LambdaLR(optimizer, lambda step: min((step + 1) / max(warmup_steps, 1), 1.0))


def _keep_statistics(layer: nn.Module, _: Any) -> None:
    layer.eval()
