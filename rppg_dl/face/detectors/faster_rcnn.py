"""Faster R-CNN, the detector of Subramaniam and Rajitha, with the user's own face weights."""

import torch
from torchvision.models import detection

from rppg_dl.errors import InputError, require_between
from rppg_dl.face.components import Detection
from rppg_dl.face.detectors.torch_weights import loaded, read_tensors
from rppg_dl.face.detectors.weights import checked_weights
from rppg_dl.video import Frame

_ARCHITECTURES = {
    "backbone.body.0.0.weight": detection.fasterrcnn_mobilenet_v3_large_fpn,
    "roi_heads.box_head.5.weight": detection.fasterrcnn_resnet50_fpn_v2,
    "backbone.body.conv1.weight": detection.fasterrcnn_resnet50_fpn,
}
"""Each builder under a tensor that tells it from those after it."""


class FasterRcnn:
    """torchvision's Faster R-CNN (Ren et al. 2017) with two classes, background and face.

    The paper trained its own on WIDER FACE, whose boxes run from the forehead to the chin; each is
    made a square about its middle.

    Args:
        weights: The state dict of a `fasterrcnn_resnet50_fpn`, its `_v2` or a
            `fasterrcnn_mobilenet_v3_large_fpn`, with torchvision's default anchors.
        threshold: The least score of a face, in 0-1.
    """

    def __init__(self, weights: str | None = None, threshold: float = 0.7, device: str = "cpu") -> None:
        require_between(0, 1, threshold=threshold)
        if not weights:
            raise InputError(
                "detector=faster_rcnn: torchvision has no face weights; give yours with "
                "stages.detector.faster_rcnn.weights=FILE, or use viola_jones"
            )
        path = checked_weights(weights)
        tensors = read_tensors(path)
        refusal = f"{path}: not a torchvision Faster R-CNN with 2 classes; give weights trained on faces"
        build = next((build for name, build in _ARCHITECTURES.items() if name in tensors), None)
        if build is None:
            raise InputError(refusal)
        network = build(
            weights=None,
            weights_backbone=None,
            num_classes=2,
            box_score_thresh=threshold,
            # The views that a detector gets are small, and hold few faces.
            min_size=240,
            max_size=640,
            rpn_post_nms_top_n_test=100,
        )
        self._network, self._device = loaded(network, tensors, device, refusal=refusal), device

    def __call__(self, frame: Frame) -> list[Detection]:
        (found,) = self._network([torch.tensor(frame.rgb, device=self._device).permute(2, 0, 1) / 255])
        faces = []
        for (left, top, right, bottom), score in zip(
            found["boxes"].tolist(), found["scores"].tolist(), strict=True
        ):
            side = (right - left + bottom - top) / 2
            faces.append(Detection(((left + right - side) / 2, (top + bottom - side) / 2, side, side), score))
        return faces
