"""The 2D convolutional attention network that DeepPhys, TS-CAN and EfficientPhys are forms of."""

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool2d, pad

from rppg_dl.models.networks.base import Batch
from rppg_dl.models.networks.losses import wave_loss
from rppg_dl.models.networks.pixels import PixelNetwork, require_at_least


class GatedNetwork(PixelNetwork):
    """Two blocks of two convolutions on each frame's motion, each gated by a mask, then two dense layers.

    Args:
        width: Channels of the first block. The second has twice as many, and the dense layer four times.
        dropout: After each block. It is doubled after the dense layer.
        frame_depth: Channels are shifted in time within groups of this many frames; 1 shifts none.
    """

    def __init__(
        self,
        *,
        fps: float,
        crop_px: int = 72,
        label: str = "difference",
        width: int = 32,
        dropout: float = 0.25,
        frame_depth: int = 10,
    ) -> None:
        super().__init__(fps=fps, label=label)
        require_at_least(10, crop_px=crop_px)
        require_at_least(1, width=width, frame_depth=frame_depth)
        self.frames_multiple = frame_depth
        self.motion = blocks(width, frame_depth)
        self.gates = nn.ModuleList(nn.Conv2d(channels, 1, 1) for channels in (width, 2 * width))
        self.dropout = nn.Dropout(dropout)
        side = ((crop_px - 2) // 2 - 2) // 2
        self.dense = nn.Sequential(
            nn.Flatten(),
            nn.Linear(2 * width * side**2, 4 * width),
            nn.Tanh(),
            nn.Dropout(2 * dropout),
            nn.Linear(4 * width, 1),
        )

    def compare(self, drawn: Tensor, batch: Batch) -> Tensor:
        return wave_loss(drawn, batch, fps=self.fps)

    def gated(self, block: int, motion: Tensor, guide: Tensor) -> Tensor:
        """A block's motion features, weighed by a mask with the mean 0.5 that is made from `guide`."""
        mask = self.gates[block](guide).sigmoid()
        return motion * (mask / (2 * mask.mean((2, 3), keepdim=True)))

    def pooled(self, features: Tensor) -> Tensor:
        """What a block hands on."""
        return self.dropout(avg_pool2d(features, 2))


def blocks(width: int, frame_depth: int = 1) -> nn.ModuleList:
    """A branch's two blocks, for pictures of shape (batch * frames, 3, height, width)."""

    def layer(inputs: int, outputs: int, margin: int) -> list[nn.Module]:
        shift = _Shift(frame_depth) if frame_depth > 1 else nn.Identity()
        return [shift, nn.Conv2d(inputs, outputs, 3, padding=margin), nn.Tanh()]

    sizes = (3, width), (width, 2 * width)
    return nn.ModuleList(nn.Sequential(*layer(old, new, 1), *layer(new, new, 0)) for old, new in sizes)


def pictures(video: Tensor) -> Tensor:
    """The frames of all clips in a row, shape (batch * frames, channels, height, width)."""
    return video.transpose(1, 2).flatten(0, 1)


class _Shift(nn.Module):
    """A third of the channels come from the next frame and a third from the last, or are 0 at an edge."""

    def __init__(self, frame_depth: int) -> None:
        super().__init__()
        self.frame_depth = frame_depth

    def forward(self, features: Tensor) -> Tensor:
        groups, third = features.movedim(1, -1).unflatten(0, (-1, self.frame_depth)), features.shape[1] // 3
        ahead, behind, rest = groups.split([third, third, features.shape[1] - 2 * third], -1)
        inner = (0, 0) * 3
        shifted = [pad(ahead[:, 1:], (*inner, 0, 1)), pad(behind[:, :-1], (*inner, 1, 0)), rest]
        return torch.cat(shifted, -1).flatten(0, 1).movedim(-1, 1)
