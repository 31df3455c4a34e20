"""ResNet-18 on spatial-temporal maps.

X. Niu, H. Han, S. Shan and X. Chen, "SynRhythm: Learning a Deep Heart Rate Estimator from General
to Specific", ICPR 2018.
"""

from contextlib import nullcontext

import numpy as np
import torch
from torch import Tensor, nn
from torchvision.models import resnet18

from rppg_dl.data.maps import pyramid
from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.models.networks.losses import distribution_loss, wave_loss
from rppg_dl.models.networks.spectral import SpectralNet
from rppg_dl.models.networks.waveform import unit
from rppg_dl.models.rates import RATES_BPM

_CHANNELS = (64, 128, 256, 512)
_STRIDES = (4, 8, 16, 32)
_GUESSES = 8
_PYRAMID = f"{pyramid.__name__}.{pyramid.pyramid_map.__name__}"


class _ResNet18(Network):
    """The backbone that every head shares."""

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


class _DrawingResNet(_ResNet18):
    """A backbone that draws waves, and reads a distribution over rates from a wave's spectrum.

    Pooling the features over time would leave the network to learn Fourier analysis from one label
    per clip. Instead each layer's features predict the frames beneath them, so every frame is a label.

    Args:
        width_bpm: The deviation of the Gaussian around the true rate that the distribution should be.
        wave_weight: How much a clip's wave counts in the loss beside its rate, where the wave is known.
    """

    needs_wave = False

    def __init__(self, *, fps: float, width_bpm: float, wave_weight: float, waves: int) -> None:
        super().__init__()
        self.fps, self.width_bpm, self.wave_weight = fps, width_bpm, wave_weight
        self.draw = nn.ModuleList(
            nn.ConvTranspose1d(channels, waves, 2 * stride, stride=stride, padding=stride // 2)
            for channels, stride in zip(_CHANNELS, _STRIDES, strict=True)
        )
        for parameter in self.draw.parameters():
            nn.init.normal_(parameter, std=0.003)
        self.log_sharpness = nn.Parameter(torch.tensor(np.log(10.0), dtype=torch.float32))

    def _waves(self, maps: Tensor) -> Tensor:
        """Shape (batch, waves, frames), from maps of shape (batch, 3, regions, frames)."""
        net = self.backbone
        features = net.maxpool(net.relu(net.bn1(net.conv1(maps))))
        waves = torch.zeros_like(maps[:, :1, 0])
        for layer, draw in zip((net.layer1, net.layer2, net.layer3, net.layer4), self.draw, strict=True):
            features = layer(features)
            waves = waves + draw(features.mean(2))[..., : maps.shape[-1]]
        return waves

    def _logits(self, wave: Tensor) -> Tensor:
        """The wave's amplitude at each rate, shape (batch, rates)."""
        times_s = torch.arange(wave.shape[-1], device=wave.device) / self.fps
        rates_hz = torch.as_tensor(RATES_BPM / 60, dtype=torch.float32, device=wave.device)
        angle = 2 * torch.pi * times_s[:, None] * rates_hz
        power = (wave @ angle.cos()).square() + (wave @ angle.sin()).square()
        return self.log_sharpness.exp() * 2 * (power.float() + 1e-3).sqrt() / wave.shape[-1]

    def _loss_of(self, wave: Tensor, batch: Batch) -> Tensor:
        of_rate = distribution_loss(self._logits(wave), batch["rate_bpm"], width_bpm=self.width_bpm)
        return of_rate + self.wave_weight * wave_loss(wave * _has_wave(batch)[:, None], batch, fps=self.fps)


class DistributionResNet(_DrawingResNet):
    """A distribution over rates for each clip, from the one wave that the backbone draws."""

    output = "distribution"

    def __init__(self, *, fps: float, width_bpm: float = 2.0, wave_weight: float = 5.0) -> None:
        super().__init__(fps=fps, width_bpm=width_bpm, wave_weight=wave_weight, waves=1)

    def forward(self, maps: Tensor) -> Tensor:
        """Probabilities, shape (batch, rates), from maps of shape (batch, 3, regions, frames)."""
        return self._logits(self._waves(maps)[:, 0]).softmax(-1)

    def loss(self, batch: Batch) -> Tensor:
        return self._loss_of(self._waves(batch["inputs"])[:, 0], batch)


class WaveResNet(_DrawingResNet):
    """The default network. The backbone draws guesses of the pulse, and a small head cleans them.

    In the face's colours alone, a lamp or a tremor can be impossible to tell from a heart. So the head,
    which is two rounds of `SpectralNet`, mutes in the guesses' spectrogram what the background or the
    head's motion share, and weighs the regions again by how they agree with the rest.

    Args:
        builder: The map's. Only the pyramid shows what the head needs. On any other map, of shape
            (batch, 3, regions, frames), there is no head and the backbone's wave is the output.
    """

    output = "wave"
    context_s = 20.0  # about its longest training clip; over more, it doubts a rate that swings

    def __init__(
        self, *, fps: float, builder: str = _PYRAMID, width_bpm: float = 2.0, wave_weight: float = 5.0
    ) -> None:
        has_head = builder == _PYRAMID
        super().__init__(
            fps=fps, width_bpm=width_bpm, wave_weight=wave_weight, waves=_GUESSES if has_head else 1
        )
        self.filters = ("stride_regression",) if has_head else None  # the head weighs other movement itself
        self.head = (
            SpectralNet(fps=fps, width=32, heads=_GUESSES, rounds=2, is_head=True) if has_head else None
        )

    def forward(self, maps: Tensor) -> Tensor:
        """Waves of shape (batch, frames)."""
        if self.head is None:
            return self._waves(maps)[:, 0]
        return self._read(maps)[0]

    def loss(self, batch: Batch) -> Tensor:
        if self.head is None:
            return self._loss_of(self(batch["inputs"]), batch)
        wave, masks, guesses = self._read(batch["inputs"])
        # The first guess has the pulse as its own target, so that the backbone need not wait for the head.
        known, halved = _has_wave(batch), batch.copy()
        halved["pulse"] = batch["pulse"][:, ::2]
        of_guess = wave_loss(guesses[:, 0] * known[:, None], halved, fps=self.fps / 2)
        of_masks = (self.head.mask_loss(masks, batch["pulse"]) * known).mean()
        return self._loss_of(wave, batch) + self.wave_weight * (of_guess / 2 + of_masks)

    def _read(self, maps: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The head's wave and masks, and the backbone's guesses."""
        assert self.head is not None
        guesses = self._waves(_face_rows(maps)).float()
        # On a CPU, the head's dilated convolutions get gradients of NaN in bfloat16.
        with torch.autocast(maps.device.type, enabled=False) if self.training else nullcontext():
            wave, masks, _ = self.head.read(maps, guesses)
            return wave, masks, guesses


def _face_rows(maps: Tensor) -> Tensor:
    """The backbone's picture, shape (batch, 3, 32, frames / 2), from the pyramid.

    It has 4x4 regions twice: summed from the finest decorrelated rows by their skin, and as they are. Half
    the frames hold every heart rate, and cost half as much.
    """
    if maps.shape[1:-1] != pyramid.SHAPE:
        raise ValueError("it needs map=pyramid")
    halved = maps[..., ::2]
    skin = halved[:, pyramid.SKIN :, pyramid.FINE].mean(-1, keepdim=True)
    fine = halved[:, pyramid.DECORRELATED, pyramid.FINE] * (0.3 + skin)
    summed = fine.unflatten(2, (4, 2, 4, 2)).sum((3, 5)).flatten(2, 3) / 2
    return torch.cat([summed, unit(halved[:, pyramid.SLOPES, pyramid.MIDDLE])], dim=2)


def _has_wave(batch: Batch) -> Tensor:
    """Shape (batch,). A clip with a rate but no wave has an all-zero pulse, which is no target."""
    return batch["pulse"].any(-1) | batch["rate_bpm"].isnan()
