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
        self.encoder, self.decoder = encoder_and_decoder(width, as_published=False)
        self.readout = nn.Conv1d(width, 1, 1)

    def forward(self, crops: Tensor) -> Tensor:
        """Waves of shape (batch, frames) from crops of shape (batch, 3, height, width, frames)."""
        if crops.ndim != 5:
            raise ValueError("it needs face crops")
        features = self.decoder(self.encoder(crops)).mean((2, 3))
        return self.readout(features)[:, 0, : crops.shape[-1]]

    def loss(self, batch: Batch) -> Tensor:
        return pearson_loss(self(batch["inputs"]), batch, fps=self.fps)


def encoder_and_decoder(width: int, *, as_published: bool) -> tuple[nn.Module, nn.Module]:
    """PhysNet's layers. As published they have biases, round sizes down and have time before space."""

    def size(frames: int, pixels: int) -> tuple[int, int, int]:
        return (frames, pixels, pixels) if as_published else (pixels, pixels, frames)

    def convolution(inputs: int, outputs: int, frames: int = 3, pixels: int = 3) -> nn.Module:
        margin = size(frames // 2, pixels // 2)
        layer = nn.Conv3d(inputs, outputs, size(frames, pixels), padding=margin, bias=as_published)
        return nn.Sequential(layer, nn.BatchNorm3d(outputs), nn.ReLU(inplace=True))

    def pool(*, frames: int) -> nn.Module:
        return nn.MaxPool3d(size(frames, 2), ceil_mode=not as_published)  # rounding up allows any length

    def double_frames() -> nn.Module:
        layer = nn.ConvTranspose3d(width, width, size(4, 1), size(2, 1), size(1, 0), bias=as_published)
        return nn.Sequential(layer, nn.BatchNorm3d(width), nn.ELU())

    encoder = nn.Sequential(
        convolution(3, width // 4, frames=1, pixels=5),
        pool(frames=1),
        convolution(width // 4, width // 2),
        convolution(width // 2, width),
        pool(frames=2),
        convolution(width, width),
        convolution(width, width),
        pool(frames=2),
        convolution(width, width),
        convolution(width, width),
        pool(frames=1),
        convolution(width, width),
        convolution(width, width),
    )
    return encoder, nn.Sequential(double_frames(), double_frames())
