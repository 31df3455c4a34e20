"""PhysNet, the 3D convolutional encoder-decoder on face crops.

Z. Yu, X. Li and G. Zhao, "Remote Photoplethysmograph Signal Measurement from Facial Videos Using
Spatio-Temporal Networks", BMVC 2019.
"""

from torch import Tensor, nn

from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.models.networks.pearson import pearson_loss


class PhysNet(Network):
    """Nine convolutions that shrink space by 16 and time by 4, then two that restore the frame rate.

    The authors feed it raw 128-pixel faces. `conf/map/crops.yaml` gives it normalised 32-pixel ones.
    """

    output = "wave"
    needs_wave = True

    def __init__(self, *, fps: float, width: int = 64) -> None:
        """`width` is the number of channels after the first two layers; the authors use 64."""
        super().__init__()
        if width < 4:
            raise ValueError(f"width={width} is below 4")
        self.fps = fps
        self.encoder = nn.Sequential(
            _convolution(3, width // 4, kernel=(5, 5, 1)),
            _pool(frames=1),
            _convolution(width // 4, width // 2),
            _convolution(width // 2, width),
            _pool(frames=2),
            _convolution(width, width),
            _convolution(width, width),
            _pool(frames=2),
            _convolution(width, width),
            _convolution(width, width),
            _pool(frames=1),
            _convolution(width, width),
            _convolution(width, width),
        )
        self.decoder = nn.Sequential(_double_frames(width), _double_frames(width))
        self.readout = nn.Conv1d(width, 1, 1)

    def forward(self, crops: Tensor) -> Tensor:
        """Waves of shape (batch, frames) from crops of shape (batch, 3, height, width, frames)."""
        if crops.ndim != 5:
            raise ValueError("it needs face crops")
        features = self.decoder(self.encoder(crops)).mean((2, 3))
        return self.readout(features)[:, 0, : crops.shape[-1]]

    def loss(self, batch: Batch) -> Tensor:
        return pearson_loss(self(batch["inputs"]), batch, fps=self.fps)


def _convolution(inputs: int, outputs: int, kernel: tuple[int, int, int] = (3, 3, 3)) -> nn.Module:
    convolution = nn.Conv3d(inputs, outputs, kernel, padding="same", bias=False)
    return nn.Sequential(convolution, nn.BatchNorm3d(outputs), nn.ReLU(inplace=True))


def _pool(*, frames: int) -> nn.Module:
    return nn.MaxPool3d((2, 2, frames), ceil_mode=True)  # rounding up lets clips have any length


def _double_frames(width: int) -> nn.Module:
    convolution = nn.ConvTranspose3d(width, width, (1, 1, 4), (1, 1, 2), padding=(0, 0, 1), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm3d(width), nn.ELU())
