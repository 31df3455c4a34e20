"""The negative Pearson loss of PhysNet and CVD."""

import torch
from torch import Tensor

from rppg_dl.models.networks.base import Batch
from rppg_dl.models.networks.losses import MAX_LAG_S


def pearson_loss(predicted: Tensor, batch: Batch, *, fps: float) -> Tensor:
    """One minus the correlation of waves, shape (batch, frames), with their pulses.

    A contact sensor's wave is compared at the lag that fits best. Clips without a pulse have no
    correlation and are left out.
    """
    predicted, pulse = predicted.float(), batch["pulse"]
    reach = min(round(MAX_LAG_S * fps), pulse.shape[-1] // 4)
    length = pulse.shape[-1] - 2 * reach
    lagged = _correlation(predicted[:, None, reach : reach + length], pulse.unfold(-1, length, 1)).amax(-1)
    correlation = torch.where(batch["in_phase"], _correlation(predicted, pulse), lagged)
    return mean_where(1 - correlation, pulse.any(-1))


def mean_where(values: Tensor, known: Tensor) -> Tensor:
    """The mean of the known values. With none it is a zero that still has a gradient, as DDP needs."""
    return (values * known).sum() / known.sum().clamp(min=1)


def _correlation(a: Tensor, b: Tensor) -> Tensor:
    return torch.cosine_similarity(a - a.mean(-1, keepdim=True), b - b.mean(-1, keepdim=True), dim=-1)
