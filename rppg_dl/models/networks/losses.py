"""Losses for waves and for distributions over rates."""

import torch
from torch import Tensor

from rppg_dl.models.networks.base import Batch
from rppg_dl.models.rates import RATES_BPM

MAX_LAG_S = 0.5
"""How far a contact sensor's wave may lead or trail the face's: transit time plus clock offset."""


def wave_loss(predicted: Tensor, batch: Batch, *, fps: float) -> Tensor:
    """Mean squared error of waves, shape (batch, frames), against unit-variance pulses.

    Its minimum is the expected pulse given the clip, which shrinks to zero when the clip says
    little. So the output's amplitude measures confidence, which a correlation loss would discard.
    A contact sensor's wave is compared at the lag that fits best.
    """
    predicted, pulse = predicted.float(), batch["pulse"]
    error = (predicted - pulse).square().mean(-1)
    if batch["in_phase"].all():
        return error.mean()
    reach = round(MAX_LAG_S * fps)
    shifted = pulse.unfold(-1, pulse.shape[-1] - 2 * reach, 1)
    lagged_error = (predicted[:, None, reach:-reach] - shifted).square().mean(-1).amin(-1)
    return torch.where(batch["in_phase"], error, lagged_error).mean()


def distribution_loss(logits: Tensor, rate_bpm: Tensor, *, width_bpm: float) -> Tensor:
    """Cross-entropy of logits over `RATES_BPM` against a Gaussian around each rate.

    A clip without a pulse (a NaN rate) has the uniform distribution as its target.
    """
    rates_bpm = torch.as_tensor(RATES_BPM, dtype=torch.float32, device=logits.device)
    distance = ((rates_bpm - rate_bpm[:, None]) / width_bpm).nan_to_num(0.0)
    return torch.nn.functional.cross_entropy(logits.float(), torch.softmax(-0.5 * distance**2, dim=-1))
