"""EfficientPhys, the convolutional form: TS-CAN with one branch, which normalises its own input.

X. Liu, B. Hill, Z. Jiang, S. Patel and D. McDuff, "EfficientPhys: Enabling Simple, Fast and Accurate
Camera-Based Cardiac Measurement", WACV 2023.
"""

from typing import Any

from torch import Tensor, nn

from rppg_dl.models.networks.gated import GatedNetwork, pictures
from rppg_dl.models.networks.pixels import frame_differences


class EfficientPhys(GatedNetwork):
    """The motion branch gates itself. `GatedNetwork` describes the arguments.

    A clip's last difference is zero. In rPPG-Toolbox it reaches into the next clip of the batch.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.norm = nn.BatchNorm2d(3)

    def draw(self, video: Tensor) -> Tensor:
        motion = self.norm(pictures(frame_differences(video)))
        for block, convolve in enumerate(self.motion):
            motion = convolve(motion)
            motion = self.pooled(self.gated(block, motion, motion))
        return self.dense(motion).reshape(video.shape[0], video.shape[2])
