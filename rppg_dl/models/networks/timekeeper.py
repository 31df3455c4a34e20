"""The last step of the spectral network, which puts each beat back where the skin shows it."""

import torch
from torch import Tensor, nn

from rppg_dl.models.networks.losses import slope
from rppg_dl.models.networks.waveform import GatedBlock, unit

_DIRECT_TAPS = 49


class Timekeeper(nn.Module):
    """Moves a smooth wave towards a direct one, which is a fixed filter on the sums of the regions.

    A mask on a spectrogram finds a faint pulse by its regularity, and so evens its beats out. The direct
    wave has every beat in its place, and all of the noise. This step follows it as far as the noise allows.
    """

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.direct = nn.ConvTranspose1d(heads, 1, _DIRECT_TAPS, 2, _DIRECT_TAPS // 2, 1, bias=False)
        self.compare = nn.Conv1d(6, width, 9, stride=2, padding=4)
        self.listen = nn.Conv1d(heads, width, 5, padding=2)
        self.recall = nn.Conv1d(width, width, 1)
        self.judge = nn.Sequential(nn.Linear(2 * width + 3, width), nn.SiLU(), nn.Linear(width, 2 * width))
        self.blocks = nn.Sequential(*(GatedBlock(width, dilation) for dilation in (1, 3, 9, 20, 2)))
        self.readout = nn.ConvTranspose1d(width, 3, 9, stride=2, padding=4, output_padding=1, bias=False)
        nn.init.zeros_(self.readout.weight)  # at first it changes next to nothing

    def forward(self, wave: Tensor, sums: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """The corrected wave and the direct one, each of the shape of `wave`, (batch, frames).

        Args:
            sums: With unit variance, at half the frame rate, shape (batch, heads, frames / 2).
            state: What the wave was read from, shape (batch, width, frames / 2).
        """
        frames = wave.shape[-1]
        direct = unit(self.direct(sums)[:, 0, :frames])
        rising, apart = unit(slope(wave)), direct - wave
        # The third and fourth show how much earlier the direct wave comes, and the last two its noise.
        steeper = unit(slope(direct)) - rising
        signals = [
            wave,
            apart,
            2 * apart * rising,
            2 * steeper * unit(slope(rising)),
            apart.abs(),
            steeper.abs(),
        ]
        parts = self.compare(torch.stack(signals, dim=1)), self.listen(sums) + self.recall(state)
        sizes = torch.cat(
            [_level(each) for each in (*parts, torch.stack([wave, apart, steeper], dim=1))], dim=1
        )
        gain, bias = self.judge(sizes)[..., None].chunk(2, dim=1)
        mixed = 2 * gain.sigmoid() * parts[0] + parts[1] + bias
        earlier, trust, rest = self.readout(self.blocks(mixed))[..., :frames].unbind(1)
        return wave + earlier * slope(wave) + (trust - 2).sigmoid() * apart + 0.3 * rest, direct


def _level(signals: Tensor) -> Tensor:
    return (signals.square().mean(-1) + 1e-3).log() / 2
