"""RhythmNet: ResNet-18 on spatial-temporal maps, with a GRU over neighbouring windows.

X. Niu, S. Shan, H. Han and X. Chen, "RhythmNet: End-to-End Heart Rate Estimation From Face via
Spatial-Temporal Representation", IEEE Transactions on Image Processing 29, 2020.

Only that outline is confirmed, by the paper's abstract. docs/models.md says where the rest comes from.
"""

from collections import OrderedDict

import torch
from torch import Tensor, nn
from torchvision.models.resnet import BasicBlock

from rppg_dl.errors import InputError
from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.models.networks.pearson import mean_where
from rppg_dl.models.networks.pixels import require_at_least
from rppg_dl.models.rates import RATES_BPM

_FULL_WIDTH = 64
_MASKED_S = (1 / 3, 1.0)


class RhythmNet(Network):
    """Reads a clip as overlapping windows of four fifths of its length, and gives their mean rate.

    So 375 frames are six windows of 300, half a second apart. All six have the clip's rate as their label.

    Args:
        width: Channels of the first layer; 64 is ResNet-18.
        hidden: Size of the GRU's state.
        smooth_weight: Scales the mean distance of the GRU's rates from their own mean.
        masked_share: Of the training clips, those that lose a run of up to a second.
    """

    output = "scalar"
    needs_wave = False

    def __init__(
        self,
        *,
        fps: float,
        width: int = _FULL_WIDTH,
        hidden: int = 1000,
        windows: int = 6,
        smooth_weight: float = 100.0,
        masked_share: float = 0.5,
    ) -> None:
        super().__init__()
        require_at_least(2, width=width, hidden=hidden, windows=windows)
        self.fps, self.width, self.windows = fps, width, windows
        self.smooth_weight, self.masked_share = float(smooth_weight), float(masked_share)
        self.backbone = _resnet18(width)
        self.window_head = nn.Linear(8 * width, 1)
        self.gru = nn.GRUCell(8 * width, hidden)
        self.gru_head = nn.Linear(hidden, 1)

    def load_imagenet(self, weights: dict[str, Tensor]) -> None:
        if self.width != _FULL_WIDTH:
            raise InputError(
                f"model.width={self.width}: ImageNet's weights need 64; set imagenet.enabled=false"
            )
        self.backbone.load_state_dict({key: value for key, value in weights.items() if key[:3] != "fc."})

    def forward(self, maps: Tensor) -> Tensor:
        """Rates in bpm, shape (batch,), from maps of shape (batch, 3, regions, frames)."""
        return self.rates_bpm(maps)[1].mean(-1)

    def rates_bpm(self, maps: Tensor) -> tuple[Tensor, Tensor]:
        """Each window's rate on its own and after the GRU, both of shape (batch, windows)."""
        windows = self._cut(maps - maps.mean(-1, keepdim=True))
        low, high = windows.amin(-1, keepdim=True), windows.amax(-1, keepdim=True)
        windows = 4 * (windows - low) / (high - low + 1e-6) - 2
        if self.training:
            windows = windows * self._cut(self._mask(maps))
        features = self.backbone(windows.flatten(0, 1)).unflatten(0, (-1, self.windows))
        states = [self.gru(features[:, 0])]
        for window in range(1, self.windows):
            states.append(self.gru(features[:, window], states[-1]))
        return _in_bpm(self.window_head(features)), _in_bpm(self.gru_head(torch.stack(states, 1)))

    def loss(self, batch: Batch) -> Tensor:
        alone_bpm, linked_bpm = self.rates_bpm(batch["inputs"])
        true_bpm = batch["rate_bpm"].nan_to_num()[:, None]
        error_bpm = (alone_bpm - true_bpm).abs() + (linked_bpm - true_bpm).abs()
        roughness_bpm = (linked_bpm - linked_bpm.mean(-1, keepdim=True)).abs()
        losses = (error_bpm + self.smooth_weight * roughness_bpm).mean(-1)
        return mean_where(losses, batch["rate_bpm"].isfinite())

    def _cut(self, maps: Tensor) -> Tensor:
        """The windows, shape (batch, windows, channels, regions, frames)."""
        step = maps.shape[-1] // (5 * (self.windows - 1))
        length = maps.shape[-1] - step * (self.windows - 1)
        return torch.stack([maps.narrow(-1, window * step, length) for window in range(self.windows)], 1)

    def _mask(self, maps: Tensor) -> Tensor:
        """Whether each frame is kept, as when a face is lost for a moment; shape (batch, 1, 1, frames)."""
        chance, place, size = torch.rand(3, len(maps), 1, 1, 1, device=maps.device)
        length = self.fps * (_MASKED_S[0] + size * (_MASKED_S[1] - _MASKED_S[0]))
        since = torch.arange(maps.shape[-1], device=maps.device) - place * (maps.shape[-1] - length)
        return (chance >= self.masked_share) | (since < 0) | (since >= length)


def _in_bpm(output: Tensor) -> Tensor:
    return float(RATES_BPM.mean()) + float(RATES_BPM.std()) * output[..., 0].float()


def _resnet18(width: int) -> nn.Module:
    """At any width, and with torchvision's names."""
    layers: OrderedDict[str, nn.Module] = OrderedDict(
        conv1=nn.Conv2d(3, width, 7, stride=2, padding=3, bias=False),
        bn1=nn.BatchNorm2d(width),
        relu=nn.ReLU(inplace=True),
        maxpool=nn.MaxPool2d(3, stride=2, padding=1),
        layer1=nn.Sequential(BasicBlock(width, width), BasicBlock(width, width)),
    )
    for number, channels in enumerate((width, 2 * width, 4 * width), 2):
        # The stride is a layer of its own for the reason given in cvd.py.
        shortcut = nn.Sequential(OrderedDict(stride=nn.AvgPool2d(1, 2)))
        shortcut.add_module("0", nn.Conv2d(channels, 2 * channels, 1, bias=False))
        shortcut.add_module("1", nn.BatchNorm2d(2 * channels))
        layers[f"layer{number}"] = nn.Sequential(
            BasicBlock(channels, 2 * channels, 2, shortcut), BasicBlock(2 * channels, 2 * channels)
        )
    return nn.Sequential(layers | OrderedDict(pool=nn.AdaptiveAvgPool2d(1), flatten=nn.Flatten()))
