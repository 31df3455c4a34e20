"""A small network that reads the pulse wave from a map."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.models.networks.losses import wave_loss

_COLOURS = 3
_PROBES = 8
_EPSILON = 1e-3


class WaveformNet(Network):
    """Alternately decide which regions and colours to trust, and clean up their weighted sums.

    The first round weighs the map's rows by their energies alone. Each later round also sees how
    every row correlates with signals that the round before it proposed, such as its best guess of
    the pulse or of a disturbance. Weights can be negative, so one region can cancel another's noise.
    Any number of regions and frames will do.
    """

    output = "wave"
    needs_wave = True
    context_s = 30.0  # over a longer time, a region is less likely to agree with a guess by chance

    def __init__(
        self,
        *,
        fps: float,
        width: int = 44,
        heads: int = 12,
        dilations: Sequence[Sequence[int]] = ((1, 3), (1, 6), (1, 3, 9), (1, 3, 9, 1)),
    ) -> None:
        """`dilations` has an entry per round, with a residual block per number."""
        super().__init__()
        self.fps = fps
        self.describe = nn.Linear(3 * _COLOURS, width)
        self.rounds = nn.ModuleList(_Round(width, heads, steps) for steps in dilations)
        self.probes = nn.ModuleList(_upsampler(width, _PROBES) for _ in dilations[1:])
        self.readout = _upsampler(width, 1)

    def forward(self, maps: Tensor) -> Tensor:
        """Waves of shape (batch, frames) from maps of shape (batch, 3, regions, frames)."""
        frames = maps.shape[-1]
        energy = maps.square().mean(-1) + _EPSILON
        rows = maps * energy.rsqrt()[..., None]
        smoothness = (rows[..., 2:] * rows[..., :-2]).mean(-1)
        colour_agreement = (rows * rows.roll(1, dims=1)).mean(-1)
        regions = self.describe(torch.cat([energy.log() / 2, smoothness, colour_agreement], dim=1).mT)

        # Steps of either sign, as at a key frame, vanish in any sum of rows but show in their spread.
        average = rows.mean(2)
        spread = ((rows.square().mean(2) - average.square()).clamp(min=0) + 0.05).log()
        probes, state = nn.functional.pad(average, (0, 0, 0, _PROBES - _COLOURS)), None
        for step, propose in zip(self.rounds, [*self.probes, self.readout], strict=True):
            regions, state = step(rows, spread, probes, regions, state)
            probes = propose(state)[..., :frames]
        return probes[:, 0]

    def loss(self, batch: Batch) -> Tensor:
        return wave_loss(self(batch["inputs"]), batch, fps=self.fps)


class _Round(nn.Module):
    """Weigh the rows given the probes, and filter their sums at half the frame rate."""

    def __init__(self, width: int, heads: int, dilations: Sequence[int]) -> None:
        super().__init__()
        self.observe = nn.Linear(_COLOURS * _PROBES, width)
        self.norm = nn.LayerNorm(width)
        self.own = nn.Linear(width, 2 * width)
        self.shared = nn.Linear(width, 2 * width, bias=False)
        self.update = nn.Linear(2 * width, width)
        self.weigh = nn.Linear(width, heads * (_COLOURS + 1))
        self.embed = nn.Conv1d(heads + _COLOURS, width, 9, stride=2, padding=4)
        self.blocks = nn.Sequential(*(GatedBlock(width, dilation) for dilation in dilations))

    def forward(
        self, rows: Tensor, spread: Tensor, probes: Tensor, regions: Tensor, state: Tensor | None
    ) -> tuple[Tensor, Tensor]:
        """Update `regions`, shape (batch, regions, width), and `state`, shape (batch, width, frames / 2)."""
        correlation = rows.flatten(1, 2) @ unit(probes).mT / rows.shape[-1]
        by_region = correlation.unflatten(1, (_COLOURS, -1)).transpose(1, 2).flatten(2)
        regions = regions + self.observe(4 * by_region)
        seen = self.norm(regions)
        regions = regions + self.update((self.own(seen) + self.shared(seen.mean(1, keepdim=True))).relu())

        scores = self.weigh(regions).mT.unflatten(1, (-1, _COLOURS + 1))
        weights = scores[:, :, :1].softmax(-1) * scores[:, :, 1:]
        sums = self.embed(torch.cat([unit(weights.flatten(2) @ rows.flatten(1, 2)), spread], dim=1))
        return regions, self.blocks(sums if state is None else state + sums)


class GatedBlock(nn.Module):
    """A gated residual convolution that also sees the whole clip's energy in each channel."""

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.filter = nn.Conv1d(width, width, 5, dilation=dilation, padding=2 * dilation)
        self.gate = nn.Linear(width, width)
        self.mix = nn.Conv1d(width, width, 1)

    def forward(self, state: Tensor) -> Tensor:
        filtered = self.filter(state)
        gate = self.gate((filtered.square().mean(-1) + _EPSILON).log()).sigmoid()
        return state + self.mix(nn.functional.silu(filtered) * gate[..., None])


def _upsampler(width: int, channels: int) -> nn.Module:
    return nn.ConvTranspose1d(width, channels, 5, stride=2, padding=2, output_padding=1)


def unit(signals: Tensor) -> Tensor:
    return signals * (signals.square().mean(-1, keepdim=True) + _EPSILON**2).rsqrt()
