"""A model of one's own."""

from torch import Tensor, nn

from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.models.networks.losses import wave_loss


class MeanFaceNet(Network):
    """Two convolutions over the mean of the regions."""

    output = "wave"
    needs_wave = True

    def __init__(self, *, fps: float, width: int = 16) -> None:
        super().__init__()
        self.fps = fps
        self.layers = nn.Sequential(
            nn.Conv1d(3, width, 9, padding=4), nn.GELU(), nn.Conv1d(width, 1, 9, padding=4)
        )

    def forward(self, maps: Tensor) -> Tensor:
        """Waves of shape (batch, frames) from maps of shape (batch, 3, regions, frames)."""
        return self.layers(maps.mean(2))[:, 0]

    def loss(self, batch: Batch) -> Tensor:
        return wave_loss(self(batch["inputs"]), batch, fps=self.fps)
