"""TS-CAN, which lets DeepPhys's convolutions see neighbouring frames at no cost in weights.

X. Liu, J. Fromm, S. Patel and D. McDuff, "Multi-Task Temporal Shift Attention Networks for On-Device
Contactless Vitals Measurement", NeurIPS 2020.
"""

from typing import Any

from rppg_dl.models.networks.deepphys import DeepPhys


class TSCAN(DeepPhys):
    """DeepPhys with the motion branch's channels shifted in time.

    As in rPPG-Toolbox, appearance is read in every frame and there is no head for breathing.
    """

    def __init__(self, *, frame_depth: int = 10, **options: Any) -> None:
        super().__init__(frame_depth=frame_depth, **options)
