"""PhysNet as rPPG-Toolbox has it, so that its checkpoints fit.

Z. Yu, X. Li and G. Zhao, "Remote Photoplethysmograph Signal Measurement from Facial Videos Using
Spatio-Temporal Networks", BMVC 2019.
"""

from torch import Tensor, nn

from rppg_dl.models.networks.base import Batch
from rppg_dl.models.networks.pearson import pearson_loss
from rppg_dl.models.networks.physnet import encoder_and_decoder
from rppg_dl.models.networks.pixels import PixelNetwork, require_at_least


class ToolboxPhysNet(PixelNetwork):
    """The layers of `PhysNet` with biases, for crops of 16 pixels or more."""

    frames_multiple = 4

    def __init__(self, *, fps: float, label: str = "difference", width: int = 64) -> None:
        super().__init__(fps=fps, label=label)
        require_at_least(4, width=width)
        self.encoder, self.decoder = encoder_and_decoder(width, as_published=True)
        self.readout = nn.Conv3d(width, 1, 1)

    def draw(self, video: Tensor) -> Tensor:
        return self.readout(self.decoder(self.encoder(video)).mean((3, 4), keepdim=True)).flatten(1)

    def compare(self, drawn: Tensor, batch: Batch) -> Tensor:
        return pearson_loss(drawn, batch, fps=self.fps)
