"""DeepPhys, which reads the pulse's slope from each pair of frames on its own.

W. Chen and D. McDuff, "DeepPhys: Video-Based Physiological Measurement Using Convolutional Attention
Networks", ECCV 2018.
"""

from typing import Any

from torch import Tensor

from rppg_dl.models.networks.gated import GatedNetwork, blocks, pictures


class DeepPhys(GatedNetwork):
    """A motion branch on difference-normalised frames, gated by an appearance branch on standardised ones.

    `GatedNetwork` describes the arguments.
    """

    channels = 6

    def __init__(self, *, width: int = 32, frame_depth: int = 1, **options: Any) -> None:
        super().__init__(width=width, frame_depth=frame_depth, **options)
        self.appearance = blocks(width)

    def draw(self, video: Tensor) -> Tensor:
        motion, appearance = pictures(video).chunk(2, dim=1)
        appearance = self.appearance[0](appearance)
        motion = self.pooled(self.gated(0, self.motion[0](motion), appearance))
        appearance = self.appearance[1](self.pooled(appearance))
        motion = self.pooled(self.gated(1, self.motion[1](motion), appearance))
        return self.dense(motion).reshape(video.shape[0], video.shape[2])
