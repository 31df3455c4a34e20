"""Cross-verified feature disentangling (CVD) on MSTmaps.

X. Niu, Z. Yu, H. Han, X. Li, S. Shan and G. Zhao, "Video-based Remote Physiological Measurement via
Cross-verified Feature Disentangling", ECCV 2020.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn.functional import l1_loss
from torchvision.models.resnet import BasicBlock

from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.models.networks.losses import distribution_loss
from rppg_dl.models.networks.pearson import mean_where, pearson_loss
from rppg_dl.models.rates import RATES_BPM

_COLOURS = 6
_TYPICAL_HZ = float(RATES_BPM.mean()) / 60


class CVD(Network):
    """An autoencoder with one encoder for the physiology and one for the noise, and two heads.

    Training swaps the noise features of two clips, decodes the mixtures into pseudo maps and
    encodes those again. Each encoder must find its own features unchanged, which it can only do
    if they hold nothing of the other's. Prediction uses the physiological encoder and the wave.

    Departures from the authors' code: maps keep their size instead of being stretched to 320x320,
    and time is pooled less, so that any length works and the wave can reach 240 bpm. Group
    normalisation keeps pseudo maps out of the statistics used in prediction. The losses' weights
    are ours.
    """

    output = "wave"
    needs_wave = True

    def __init__(
        self,
        *,
        fps: float,
        width: int = 64,
        wave_weight: float = 2.0,
        reconstruction_weight: float = 1.0,
        cross_weight: float = 0.2,
    ) -> None:
        """`width` is the first layer's channels: 64 is ResNet-18. The rate's losses have weight 1."""
        super().__init__()
        if width < 2:
            raise ValueError(f"width={width} is below 2")
        self.fps = fps
        self.weights = {"wave": wave_weight, "reconstruction": reconstruction_weight, "cross": cross_weight}
        self.physiology_encoder = _encoder(width)
        self.noise_encoder = _encoder(width)
        self.decoder = nn.Sequential(
            BasicBlock(2 * width, 2 * width, norm_layer=_norm),
            _upsample(2 * width, width, frames=2),
            _upsample(width, width // 2, frames=1),
            _upsample(width // 2, width // 2, frames=2),
            nn.Conv2d(width // 2, _COLOURS, 3, padding=1),
            nn.Tanh(),
        )
        self.estimator = _layer(2 * width, 4 * width, stride=(2, 1))
        self.wave_head = nn.ConvTranspose1d(4 * width, 1, 8, stride=4, padding=2, bias=False)
        self.rate_head = nn.Sequential(
            _layer(4 * width, 8 * width, stride=(2, 2)),
            nn.AdaptiveAvgPool2d(1),
            nn.Flatten(),
            nn.Linear(8 * width, 1),
        )

    def forward(self, maps: Tensor) -> Tensor:
        """Waves of shape (batch, frames) from MSTmaps of shape (batch, 6, rows, frames) in 0-255."""
        return self._wave(self.estimator(self.physiology_encoder(_centred(maps))), maps.shape[-1])

    def loss(self, batch: Batch) -> Tensor:
        terms = self.loss_terms(batch)
        return torch.stack([self.weights.get(name, 1.0) * term for name, term in terms.items()]).sum()

    def loss_terms(self, batch: Batch) -> dict[str, Tensor]:
        """The unweighted losses by name. Each clip is paired with the one before it in the batch."""
        maps = _centred(batch["inputs"])
        physiology, noise = self.physiology_encoder(maps), self.noise_encoder(maps)
        shared = self.estimator(physiology)
        wave, rate_hz = self._wave(shared, maps.shape[-1]), self._rate_hz(shared)

        other_noise = noise.roll(1, dims=0)
        pseudo_maps = self._decode(physiology + other_noise, like=maps)
        pseudo_physiology, pseudo_noise = (
            self.physiology_encoder(pseudo_maps),
            self.noise_encoder(pseudo_maps),
        )
        pseudo_rate_hz = self._rate_hz(self.estimator(pseudo_physiology))

        known, true_hz = batch["rate_bpm"].isfinite(), batch["rate_bpm"].nan_to_num() / 60
        return {
            "rate": mean_where((rate_hz - true_hz).abs(), known),
            "wave": pearson_loss(wave, batch, fps=self.fps),
            "spectrum": distribution_loss(self._log_power(wave), batch["rate_bpm"], width_bpm=2.0),
            "reconstruction": l1_loss(self._decode(physiology + noise, like=maps), maps),
            # The targets are detached, or features that never vary would be the easiest answer.
            "cross": l1_loss(pseudo_physiology, physiology.detach())
            + l1_loss(pseudo_noise, other_noise.detach()),
            "cross_rate": mean_where((pseudo_rate_hz - true_hz).abs(), known),
        }

    def _wave(self, shared: Tensor, frames: int) -> Tensor:
        features = shared.mean(2)
        # A constant would be drawn as a tone with the period of the stride, where training can stick.
        return self.wave_head(features - features.mean(-1, keepdim=True))[:, 0, :frames]

    def _rate_hz(self, shared: Tensor) -> Tensor:
        return _TYPICAL_HZ + self.rate_head(shared)[:, 0].float()

    def _decode(self, features: Tensor, *, like: Tensor) -> Tensor:
        return self.decoder(features)[..., : like.shape[-2], : like.shape[-1]]

    def _log_power(self, wave: Tensor) -> Tensor:
        """The wave's log power at each of `RATES_BPM`; its softmax is the normalised spectrum."""
        wave = wave.float() - wave.float().mean(-1, keepdim=True)
        times_s = torch.arange(wave.shape[-1], device=wave.device) / self.fps
        angle = 2 * torch.pi * times_s[:, None] * wave.new_tensor(RATES_BPM / 60)
        power = (wave @ angle.cos()).float().square() + (wave @ angle.sin()).float().square()
        return (power + 0.1 * power.mean(-1, keepdim=True) + 1e-9).log()  # a floor, as nulls have steep logs


def _centred(maps: Tensor) -> Tensor:
    return maps / 127.5 - 1


def _norm(channels: int) -> nn.Module:
    return nn.GroupNorm(math.gcd(channels, 4), channels)


def _encoder(width: int) -> nn.Module:
    """ResNet-18 up to its second layer: an eighth of the rows and a quarter of the frames."""
    return nn.Sequential(
        nn.Conv2d(_COLOURS, width, 7, stride=2, padding=3, bias=False),
        _norm(width),
        nn.ReLU(),
        nn.MaxPool2d((3, 1), stride=(2, 1), padding=(1, 0)),
        _layer(width, width, stride=(1, 1)),
        _layer(width, 2 * width, stride=(2, 2)),
    )


def _layer(inputs: int, outputs: int, *, stride: tuple[int, int]) -> nn.Module:
    shortcut = None
    if inputs != outputs:
        # The stride is a layer of its own: in torch 2.14 on a CPU, the backward pass of a narrow,
        # strided 1x1 convolution corrupts memory when the channels are last.
        shortcut = nn.Sequential(
            nn.AvgPool2d(1, stride), nn.Conv2d(inputs, outputs, 1, bias=False), _norm(outputs)
        )
    first = BasicBlock(inputs, outputs, stride, shortcut, norm_layer=_norm)
    return nn.Sequential(first, BasicBlock(outputs, outputs, norm_layer=_norm))


def _upsample(inputs: int, outputs: int, *, frames: int) -> nn.Module:
    """Twice the rows, and `frames` times the frames."""
    convolution = nn.ConvTranspose2d(inputs, outputs, (4, frames + 2), (2, frames), padding=1, bias=False)
    return nn.Sequential(convolution, _norm(outputs), nn.ReLU())
