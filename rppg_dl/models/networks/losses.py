"""Losses for waves and for distributions over rates."""

import torch
from torch import Tensor
from torch.nn import functional

from rppg_dl.models.networks.base import Batch
from rppg_dl.models.rates import RATES_BPM

MAX_LAG_S = 0.5
"""How far a contact sensor's wave may lead or trail the face's: transit time plus clock offset."""
_BEAT_REACH_S = 0.6
_EXACT_S = 0.005
"""A beat that is timed this well gains little from being timed better."""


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


def timing_loss(predicted: Tensor, batch: Batch, *, fps: float) -> Tensor:
    """How far each upstroke of waves, shape (batch, frames), lies from the true one, on a log scale.

    Squared error hardly notices a beat that is 20 ms late, and is ruled by the noisiest clips. Here 8 ms
    instead of 16 counts about as much as 30 instead of 60. Half of the loss is on the intervals, and a lag
    that all beats share costs nothing. An upstroke's time is its centre of mass, which stays as
    sensitive however round it is drawn.
    """
    predicted, pulse = predicted.float(), batch["pulse"]
    reach = round(_BEAT_REACH_S * fps)
    offsets_s = torch.arange(-reach, reach + 1, device=pulse.device) / fps
    periods_s = 60 / batch["rate_bpm"].nan_to_num(60.0)[:, None, None]
    window = (6 - 12 * offsets_s.abs() / periods_s).clamp(0, 1)  # flat, and gone at half a period

    def around(waves: Tensor) -> Tensor:
        return functional.pad(slope(waves).relu(), (reach, reach)).unfold(-1, 2 * reach + 1, 1) * window

    true_rises = around(pulse)
    steepest = true_rises[..., reach]
    is_beat = (steepest >= true_rises.amax(-1)) & (steepest > 0.4 * steepest.amax(-1, keepdim=True))
    clips, frames = is_beat.nonzero(as_tuple=True)
    masses = (each[clips, frames] ** 3 + 1e-7 for each in (around(predicted), true_rises))
    found_s, true_s = ((mass * offsets_s).sum(-1) / mass.sum(-1) for mass in masses)
    counts, late_s = is_beat.sum(-1).clamp(min=1), found_s - true_s
    late_s = late_s - (late_s.new_zeros(len(pulse)).index_add(0, clips, late_s) / counts)[clips]
    longer_s = (late_s - late_s.roll(1)) * (clips == clips.roll(1))
    costs = ((late_s / _EXACT_S).square().log1p() + (longer_s / _EXACT_S).square().log1p()) / 2
    return (costs * (clarity(predicted, batch) / counts)[clips]).sum() / len(pulse)


def clarity(predicted: Tensor, batch: Batch) -> Tensor:
    """How far each clip's wave is found, in 0-1; 0 without a pulse, or against a contact sensor's."""
    error = (predicted.detach().float() - batch["pulse"]).square().mean(-1)
    return (1 - 1.5 * error).clamp(min=0) * batch["in_phase"] * batch["pulse"].any(-1)


def slope(waves: Tensor) -> Tensor:
    """The change from frame to frame of waves of shape (batch, frames), centred, and 0 at the ends."""
    return functional.pad(waves[:, 2:] - waves[:, :-2], (1, 1)) / 2


def distribution_loss(logits: Tensor, rate_bpm: Tensor, *, width_bpm: float) -> Tensor:
    """Cross-entropy of logits over `RATES_BPM` against a Gaussian around each rate.

    A clip without a pulse (a NaN rate) has the uniform distribution as its target.
    """
    rates_bpm = torch.as_tensor(RATES_BPM, dtype=torch.float32, device=logits.device)
    distance = ((rates_bpm - rate_bpm[:, None]) / width_bpm).nan_to_num(0.0)
    return torch.nn.functional.cross_entropy(logits.float(), torch.softmax(-0.5 * distance**2, dim=-1))
