"""Spectral networks from several seeds, read as one. Versions 0.2 and 0.3 shipped one of these."""

from typing import Any

import torch
from torch import Tensor, nn

from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.models.networks.spectral import SpectralNet


class Committee(Network):
    """The mean of its members' waves. Their errors in timing partly cancel, and where they disagree it fades.

    Args:
        options: Those of each `SpectralNet`.
    """

    output = "wave"
    needs_wave = True
    context_s = SpectralNet.context_s

    def __init__(self, *, fps: float, members: int = 2, **options: Any) -> None:
        super().__init__()
        self.members = nn.ModuleList(SpectralNet(fps=fps, **options) for _ in range(members))

    def forward(self, maps: Tensor) -> Tensor:
        return torch.stack([member(maps) for member in self.members]).mean(0)

    def loss(self, batch: Batch) -> Tensor:
        """Each member's own, so that they stay independent."""
        return torch.stack([each.loss(batch) for each in self.members if isinstance(each, Network)]).mean()
