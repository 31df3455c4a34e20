"""PhysFormer: a video transformer whose queries and keys are made of temporal differences.

Z. Yu, Y. Shen, J. Shi, H. Zhao, P. Torr and G. Zhao, "PhysFormer: Facial Video-based Physiological
Measurement with Temporal Difference Transformer", CVPR 2022.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import conv3d, cross_entropy, kl_div, pad, scaled_dot_product_attention

from rppg_dl.models.networks.base import Batch
from rppg_dl.models.networks.pearson import mean_where, pearson_loss
from rppg_dl.models.networks.pixels import PixelNetwork, require_at_least

_LOW_BPM, _HIGH_BPM = 40, 180
_EARLY_WEIGHTS, _LATE_WEIGHTS = (1.0, 1.0), (0.05, 5.0)  # of the correlation and of the spectrum
_TEMPERATURE = 2.0  # in place of the usual root of a head's width, which sharpens the attention


class PhysFormer(PixelNetwork):
    """A convolutional stem, transformer blocks over tubes of 4 frames, and a head that restores the frames.

    Args:
        width: Channels of a token.
        patch: A token's side in the stem's cells, which are 8 pixels wide.
        theta: How much of a query's and a key's convolution is a temporal difference.
        late_from: The share of a stage's steps after which the loss turns from the wave to its spectrum.
    """

    frames_multiple = 4

    def __init__(
        self,
        *,
        fps: float,
        label: str = "difference",
        width: int = 96,
        depth: int = 12,
        heads: int = 4,
        patch: int = 4,
        theta: float = 0.7,
        dropout: float = 0.1,
        late_from: float = 0.5,
    ) -> None:
        super().__init__(fps=fps, label=label)
        require_at_least(4, width=width)
        require_at_least(1, depth=depth, heads=heads, patch=patch)
        if width % heads:
            raise ValueError(f"width={width} is no multiple of heads={heads}")
        self.late_from = float(late_from)
        self.stem = nn.Sequential(
            _stem(3, width // 4, (1, 5, 5)), _stem(width // 4, width // 2), _stem(width // 2, width)
        )
        self.tokens = nn.Conv3d(width, width, (4, patch, patch), (4, patch, patch))
        self.blocks = nn.Sequential(*(_Block(width, heads, theta, dropout) for _ in range(depth)))
        self.decoder = nn.Sequential(_double_frames(width, width), _double_frames(width, width // 2))
        self.readout = nn.Conv1d(width // 2, 1, 1)

    def draw(self, video: Tensor) -> Tensor:
        grid = self.blocks(self.tokens(self.stem(video)))
        return self.readout(self.decoder(grid).mean((3, 4)))[:, 0]

    def compare(self, drawn: Tensor, batch: Batch) -> Tensor:
        # Validation keeps the early weights, so that its losses can be compared.
        is_late = self.training and self.progress >= self.late_from
        wave_weight, spectrum_weight = _LATE_WEIGHTS if is_late else _EARLY_WEIGHTS
        spectrum = spectrum_loss(drawn, batch["rate_bpm"], fps=self.fps)
        return wave_weight * pearson_loss(drawn, batch, fps=self.fps) + spectrum_weight * spectrum


def spectrum_loss(wave: Tensor, rate_bpm: Tensor, *, fps: float) -> Tensor:
    """Cross-entropy to each whole rate, plus divergence from a Gaussian of 1 bpm around it.

    The logits are the shares of the power at 40 to 179 bpm. Clips with another rate or none are left out.
    """
    rates_bpm, frames = torch.arange(_LOW_BPM, _HIGH_BPM, device=wave.device), wave.shape[-1]
    angle = 2 * torch.pi / 60 * torch.outer(torch.arange(frames, device=wave.device) / fps, rates_bpm.float())
    wave = wave.float() - wave.float().mean(-1, keepdim=True)
    wave = wave * torch.hann_window(frames, periodic=False, device=wave.device)
    power = (wave @ angle.cos()).float().square() + (wave @ angle.sin()).float().square()
    logits = power / (power.sum(-1, keepdim=True) + 1e-12)

    known = (rate_bpm >= _LOW_BPM) & (rate_bpm < _HIGH_BPM)
    whole_bpm = torch.where(known, rate_bpm, _LOW_BPM).long()
    gaussian = (-0.5 * (rates_bpm - whole_bpm[:, None]) ** 2).softmax(-1)
    divergence = kl_div(logits.log_softmax(-1), gaussian, reduction="none").sum(-1)
    return mean_where(cross_entropy(logits, whole_bpm - _LOW_BPM, reduction="none") + divergence, known)


class _Block(nn.Module):
    """Attention and a feed-forward layer on a grid of tokens, shape (batch, width, time, rows, columns)."""

    def __init__(self, width: int, heads: int, theta: float, dropout: float) -> None:
        super().__init__()
        self.heads, hidden = heads, 3 * width // 2
        self.attention_norm, self.feed_norm = nn.LayerNorm(width, 1e-6), nn.LayerNorm(width, 1e-6)
        self.query = nn.Sequential(_TemporalDifference(width, theta), nn.BatchNorm3d(width))
        self.key = nn.Sequential(_TemporalDifference(width, theta), nn.BatchNorm3d(width))
        self.value = nn.Conv3d(width, width, 1, bias=False)
        self.mix = nn.Linear(width, width)
        self.feed = nn.Sequential(
            _normalised(nn.Conv3d(width, hidden, 1, bias=False), nn.ELU()),
            _normalised(nn.Conv3d(hidden, hidden, 3, padding=1, groups=hidden, bias=False), nn.ELU()),
            _normalised(nn.Conv3d(hidden, width, 1, bias=False)),
        )
        self.dropout = nn.Dropout(dropout)

    def forward(self, grid: Tensor) -> Tensor:
        grid = grid + self.dropout(self._attend(_by_token(self.attention_norm, grid)))
        return grid + self.dropout(self.feed(_by_token(self.feed_norm, grid)))

    def _attend(self, grid: Tensor) -> Tensor:
        query, key, value = (
            project(grid).flatten(2).unflatten(1, (self.heads, -1)).mT
            for project in (self.query, self.key, self.value)
        )
        dropout = self.dropout.p if self.training else 0.0
        attended = scaled_dot_product_attention(query, key, value, dropout_p=dropout, scale=1 / _TEMPERATURE)
        return _by_token(self.mix, attended.mT.reshape(grid.shape))


class _TemporalDifference(nn.Conv3d):
    """A convolution that takes `theta` times the present value from those of the steps before and after."""

    def __init__(self, width: int, theta: float) -> None:
        super().__init__(width, width, 3, padding=1, bias=False)
        self.theta = theta

    def forward(self, grid: Tensor) -> Tensor:
        outer = self.weight[:, :, ::2].sum((2, 3, 4), keepdim=True)
        return conv3d(grid, self.weight - self.theta * pad(outer, (1, 1) * 3), padding=1)


def _by_token(layer: nn.Module, grid: Tensor) -> Tensor:
    return layer(grid.movedim(1, -1)).movedim(-1, 1)


def _normalised(convolution: nn.Conv3d, *after: nn.Module) -> nn.Sequential:
    return nn.Sequential(convolution, nn.BatchNorm3d(convolution.out_channels), *after)


def _stem(inputs: int, outputs: int, kernel: tuple[int, int, int] = (3, 3, 3)) -> nn.Module:
    convolution = nn.Conv3d(inputs, outputs, kernel, padding=(kernel[0] // 2, kernel[1] // 2, kernel[2] // 2))
    return _normalised(convolution, nn.ReLU(inplace=True), nn.MaxPool3d((1, 2, 2)))


def _double_frames(inputs: int, outputs: int) -> nn.Module:
    convolution = nn.Conv3d(inputs, outputs, (3, 1, 1), padding=(1, 0, 0))
    return nn.Sequential(nn.Upsample(scale_factor=(2, 1, 1)), *_normalised(convolution, nn.ELU()))
