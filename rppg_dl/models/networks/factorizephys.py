"""FactorizePhys: a small 3D convolutional network with attention by matrix factorisation.

J. Joshi, S. S. Agaian and Y. Cho, "FactorizePhys: Matrix Factorization for Multidimensional Attention
in Remote Physiological Sensing", NeurIPS 2024.
"""

from functools import partial

import torch
from torch import Tensor, nn
from torch.nn.functional import instance_norm

from rppg_dl.models.networks.base import Batch
from rppg_dl.models.networks.pearson import pearson_loss
from rppg_dl.models.networks.pixels import PixelNetwork, frame_differences, require_at_least

FSAM_USES = ("training", "always", "never")
_PUBLISHED_PX = 72
_ROUNDS = 4


class FactorizePhys(PixelNetwork):
    """Twelve convolutions over frame differences, which shrink 72 pixels to one and keep every frame.

    Departures from rPPG-Toolbox: the correlation is taken along time, and the attention's minima are
    each clip's own, where it takes both across the batch.

    Args:
        crop_px: Under 72, the convolutions are padded so that a picture is left. What is left is averaged.
        width: Channels of the deepest layers.
        fsam: When the attention is used: in `training` only, `always` or `never`.
        fsam_offset: What the attention adds to both of its factors.
    """

    def __init__(
        self,
        *,
        fps: float,
        crop_px: int = _PUBLISHED_PX,
        label: str = "standardised",
        width: int = 16,
        dropout: float = 0.1,
        fsam: str = "training",
        fsam_offset: float = 1.0,
    ) -> None:
        super().__init__(fps=fps, label=label)
        require_at_least(4, width=width)
        if fsam not in FSAM_USES:
            raise ValueError(f"fsam={fsam} is none of {', '.join(FSAM_USES)}")
        self.fsam = fsam
        narrow, middle, margin = width // 2, 3 * width // 4, int(crop_px < _PUBLISHED_PX)
        unit = partial(_unit, margin=margin)
        self.encoder = nn.Sequential(
            _unit(3, narrow, margin=1),
            unit(narrow, middle, stride=2),
            unit(middle, middle),
            nn.Dropout3d(dropout),
            unit(middle, middle),
            unit(middle, width, stride=2),
            unit(width, width),
            nn.Dropout3d(dropout),
            *(unit(width, width) for _ in range(3)),
            nn.Dropout3d(dropout),
        )
        self.attention = None if fsam == "never" else _FactorisedAttention(width, fsam_offset)
        self.head = nn.Sequential(unit(width, middle), unit(middle, narrow), unit(narrow, 1)[0])

    def draw(self, video: Tensor) -> Tensor:
        features = self.encoder(instance_norm(frame_differences(video)))
        if self.attention and (self.training or self.fsam == "always"):
            features = self.attention(features)
        return self.head(features).mean((1, 3, 4))

    def compare(self, drawn: Tensor, batch: Batch) -> Tensor:
        return pearson_loss(drawn, batch, fps=self.fps)


class _FactorisedAttention(nn.Module):
    """FSAM: weighs features by their best approximation of rank 1."""

    def __init__(self, width: int, offset: float) -> None:
        super().__init__()
        self.offset, inner = offset, width // 2
        self.before = nn.Sequential(nn.Conv3d(width, inner, 1), nn.ReLU())
        self.after = nn.Sequential(
            nn.Conv3d(inner, inner, 1, bias=False), nn.ReLU(), nn.Conv3d(inner, width, 1, bias=False)
        )

    def forward(self, features: Tensor) -> Tensor:
        positive = _above_minimum(features)
        mixed = self.before(positive)
        # As published, the axes are not permuted first, so the matrix's rows are not really frames.
        matrix = mixed.reshape(mixed.shape[0], mixed.shape[2], -1)
        weights = _above_minimum(self.after(_rank_one(matrix).reshape(mixed.shape)))
        return features + instance_norm((positive + self.offset) * (weights + self.offset))


def _rank_one(matrix: Tensor) -> Tensor:
    """Non-negative factorisation by multiplicative updates, of which only the last has a gradient."""

    def updated(factor: Tensor, other: Tensor, matrix: Tensor) -> Tensor:
        return factor * (matrix @ other) / (factor * other.square().sum(1, keepdim=True) + 1e-6)

    with torch.autocast(matrix.device.type, enabled=False):
        matrix = matrix.float()
        with torch.no_grad():
            basis, mix = torch.ones_like(matrix[..., :1]), torch.ones_like(matrix.mT[..., :1])
            basis = basis / basis.norm(dim=1, keepdim=True)
            for _ in range(_ROUNDS):
                mix = updated(mix, basis, matrix.mT)
                basis = updated(basis, mix, matrix)
        return basis @ updated(mix, basis, matrix.mT).mT


def _above_minimum(features: Tensor) -> Tensor:
    return features - features.amin((1, 2, 3, 4), keepdim=True)


def _unit(inputs: int, outputs: int, *, margin: int, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv3d(inputs, outputs, 3, (1, stride, stride), (1, margin, margin), bias=False)
    return nn.Sequential(convolution, nn.Tanh(), nn.InstanceNorm3d(outputs))
