"""What a stage minimises: the network's own loss, or the one that its recipe names."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from torch import Tensor

from rppg_dl.errors import InputError
from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.training.plugins import Plugin, parameters_of
from rppg_dl.training.settings import Recipe

Loss = Callable[[Network, Any], Tensor]
"""Runs a network on a batch and returns the mean loss. In validation, `network.training` is False."""


def make_loss(recipe: Recipe, fps: float) -> Loss:
    """The function, or the class of callables, that `recipe.loss` names. It gets `fps` if it takes that.

    Its parameters say what it is given: `(network, batch)`; `(predicted, batch)`, as our networks' losses
    are; or `(input, target)`, as torch's are.
    """
    if recipe.loss is None:
        return _own_loss
    plugin = Plugin.of(f"{recipe.stage}.loss", recipe.loss)
    if inspect.isclass(plugin.target):
        loss = plugin.make(fps=fps)
        names = parameters_of(getattr(loss, "forward", loss))
    else:
        names = plugin.parameters
        loss = partial(plugin.target, **({"fps": fps} if "fps" in names else {}) | plugin.options)
    if names[:1] == ["predicted"] and "batch" in names:
        return partial(_on_output, loss)
    return partial(_against_labels, loss, plugin.key) if not names or "target" in names else loss


def _on_output(loss: Callable[..., Tensor], network: Network, batch: Batch) -> Tensor:
    return loss(network(batch["inputs"]), batch)


def _own_loss(network: Network, batch: Batch) -> Tensor:
    return network.loss(batch)


def _against_labels(criterion: Callable[..., Tensor], key: str, network: Network, batch: Batch) -> Tensor:
    """A criterion such as `torch.nn.L1Loss`, between the network's output and the label of its kind."""
    if network.output == "distribution":
        raise InputError(f"{key}: this network gives a distribution; name a function (network, batch)")
    output = network(batch["inputs"]).float()
    if network.output == "wave":
        return criterion(output, batch["pulse"])
    # A clip without a pulse has no rate, so any answer is right.
    return criterion(output, batch["rate_bpm"].where(batch["rate_bpm"].isfinite(), output.detach()))
