"""ResNet-18 on spatial-temporal maps.

X. Niu, H. Han, S. Shan and X. Chen, "SynRhythm: Learning a Deep Heart Rate Estimator from General
to Specific", ICPR 2018.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torchvision.models import resnet18

from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.models.networks.losses import distribution_loss, wave_loss
from rppg_dl.models.rates import RATES_BPM

_CHANNELS = (64, 128, 256, 512)
_STRIDES = (4, 8, 16, 32)


class _ResNet18(Network):
    """The backbone that both heads share."""

    def __init__(self) -> None:
        super().__init__()
        self.backbone = resnet18()
        self.backbone.fc = nn.Identity()

    def load_imagenet(self, weights: dict[str, Tensor]) -> None:
        self.backbone.load_state_dict(
            {key: value for key, value in weights.items() if not key.startswith("fc.")}
        )


class ScalarResNet(_ResNet18):
    """The paper's regressor: one output, trained with L1.

    The paper does not say how inputs and outputs are scaled. Here both are centred on their range.

    Args:
        level, spread: The first is taken from the map's values, and the rest is divided by the second.
        fixed_norm_from: The share of a stage's steps after which batch normalisation uses its stored
            statistics. Those of a small batch move with its rates, which blurs a regression.
    """

    output = "scalar"
    needs_wave = False

    def __init__(
        self, *, fps: float, level: float = 127.5, spread: float = 64.0, fixed_norm_from: float = 1.0
    ) -> None:
        super().__init__()
        self.level, self.spread, self.fixed_norm_from = level, spread, fixed_norm_from
        self.head = nn.Linear(_CHANNELS[-1], 1)

    def forward(self, maps: Tensor) -> Tensor:
        """Rates in bpm, shape (batch,), from maps of shape (batch, 3, regions, frames)."""
        features = self.backbone((maps - self.level) / self.spread)
        return float(RATES_BPM.mean()) + float(RATES_BPM.std()) * self.head(features)[:, 0].float()

    def loss(self, batch: Batch) -> Tensor:
        self.backbone.train(self.training and self.progress < self.fixed_norm_from)
        known = batch["rate_bpm"].isfinite()
        error_bpm = (self(batch["inputs"]) - batch["rate_bpm"].nan_to_num()).abs()
        return (error_bpm * known).sum() / known.sum().clamp(min=1)


class DistributionResNet(_ResNet18):
    """A distribution over rates, read from the spectrum of a wave that the backbone draws.

    Pooling the features over time would leave the network to learn Fourier analysis from one label
    per clip. Instead each stage's features predict the frames beneath them, and the logits are that
    wave's amplitude at each rate. Where a clip's own wave is known it is a target too.
    """

    output = "distribution"
    needs_wave = False

    def __init__(self, *, fps: float, width_bpm: float = 2.0, wave_weight: float = 5.0) -> None:
        """`width_bpm` is the deviation of the target Gaussian; `wave_weight` scales the wave's loss."""
        super().__init__()
        self.fps, self.width_bpm, self.wave_weight = fps, width_bpm, wave_weight
        self.draw = nn.ModuleList(
            nn.ConvTranspose1d(channels, 1, 2 * stride, stride=stride, padding=stride // 2)
            for channels, stride in zip(_CHANNELS, _STRIDES, strict=True)
        )
        for parameter in self.draw.parameters():
            nn.init.normal_(parameter, std=0.003)
        self.log_sharpness = nn.Parameter(torch.tensor(np.log(10.0), dtype=torch.float32))

    def forward(self, maps: Tensor) -> Tensor:
        """Probabilities, shape (batch, rates), from maps of shape (batch, 3, regions, frames)."""
        return self._logits(self._wave(maps)).softmax(-1)

    def loss(self, batch: Batch) -> Tensor:
        wave = self._wave(batch["inputs"])
        loss = distribution_loss(self._logits(wave), batch["rate_bpm"], width_bpm=self.width_bpm)
        # A clip with a rate but no wave has an all-zero pulse, which is no target.
        has_wave = batch["pulse"].any(-1) | batch["rate_bpm"].isnan()
        return loss + self.wave_weight * wave_loss(wave * has_wave[:, None], batch, fps=self.fps)

    def _wave(self, maps: Tensor) -> Tensor:
        net = self.backbone
        features = net.maxpool(net.relu(net.bn1(net.conv1(maps))))
        wave = torch.zeros_like(maps[:, 0, 0])
        for stage, draw in zip((net.layer1, net.layer2, net.layer3, net.layer4), self.draw, strict=True):
            features = stage(features)
            wave = wave + draw(features.mean(2))[:, 0, : maps.shape[-1]]
        return wave

    def _logits(self, wave: Tensor) -> Tensor:
        times_s = torch.arange(wave.shape[-1], device=wave.device) / self.fps
        rates_hz = torch.as_tensor(RATES_BPM / 60, dtype=torch.float32, device=wave.device)
        angle = 2 * torch.pi * times_s[:, None] * rates_hz
        power = (wave @ angle.cos()).square() + (wave @ angle.sin()).square()
        return self.log_sharpness.exp() * 2 * (power.float() + 1e-3).sqrt() / wave.shape[-1]
