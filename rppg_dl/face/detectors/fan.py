"""The `face_alignment` detector: S3FD boxes and 68 landmarks, from the face-alignment package."""

from pathlib import Path

import numpy as np
import torch
from face_alignment import api, utils
from face_alignment.detection.sfd import bbox, detect, net_s3fd, sfd_detector
from face_alignment.models import FAN

from rppg_dl.errors import InputError, require_between
from rppg_dl.face.components import Detection
from rppg_dl.face.detectors.landmarks import framed
from rppg_dl.face.detectors.torch_weights import loaded, read_tensors
from rppg_dl.face.detectors.weights import checked_weights
from rppg_dl.traces import Array
from rppg_dl.video import Frame

_EYES_AND_MOUTH = (slice(36, 42), slice(42, 48), [48, 54])
_LEAST_SIDE_PX = 32
"""S3FD halves a picture five times."""


class FaceAlignment:
    """S3FD (Zhang et al. 2017) finds the faces, and 2D-FAN (Bulat and Tzimiropoulos 2017) their landmarks.

    The package's own class cannot take local landmark weights, so its two networks are joined here.

    Args:
        weights: FAN's state dict; None downloads the package's, once.
        box_weights: S3FD's state dict; None downloads the package's, once.
        threshold: The least score of a face, in 0-1.
    """

    def __init__(
        self,
        weights: str | None = None,
        box_weights: str | None = None,
        threshold: float = 0.5,
        device: str = "cpu",
    ) -> None:
        require_between(0, 1, threshold=threshold)
        self._threshold, self._device = threshold, device
        path = checked_weights(weights or _download(api.models_urls["2DFAN-4"], "weights"))
        tensors = read_tensors(path)
        stacks = sum(f"l{stack}.weight" in tensors for stack in range(8))
        refusal = f"{path}: not the weights of a 2D-FAN; give face-alignment's 2DFAN4 .pth.tar file"
        self._fan = loaded(FAN(stacks), tensors, device, refusal=refusal)
        path = checked_weights(box_weights or _download(sfd_detector.models_urls["s3fd"], "box_weights"))
        refusal = f"{path}: not the weights of S3FD; give face-alignment's s3fd .pth file"
        self._s3fd = loaded(net_s3fd.s3fd(), read_tensors(path), device, refusal=refusal)

    def __call__(self, frame: Frame) -> list[Detection]:
        if min(frame.size) < _LEAST_SIDE_PX:
            return []
        boxes = detect.detect(self._s3fd, frame.rgb, self._device)[0]
        faces = []
        for *corners, score in (boxes[index] for index in bbox.nms(boxes, 0.3)):
            middle = np.add(corners[:2], corners[2:]) / 2
            if score > self._threshold and (middle >= 0).all() and (middle < frame.size).all():
                points = self._landmarks(frame, middle, np.subtract(corners[2:], corners[:2]))
                parts = np.array([points[part].mean(axis=0) for part in _EYES_AND_MOUTH])
                faces.append(framed(parts, score, points))
        return faces

    def _landmarks(self, frame: Frame, middle: Array, size: Array) -> Array:
        """Shape (68, 2), from the crop that FAN was trained on. The package would round to whole pixels."""
        middle = middle - (0, utils.CENTER_Y_OFFSET * size[1])
        scale = size.sum() / utils.REFERENCE_SCALE
        crop = torch.tensor(utils.crop(frame.rgb, middle, scale), device=self._device)
        heatmaps = self._fan(crop.permute(2, 0, 1)[None] / 255)[-1].cpu().numpy()
        peaks = utils.get_preds_fromhm(heatmaps)[0][0]
        return middle + (peaks / utils.HEATMAP_RESOLUTION - 0.5) * utils.SCALE_FACTOR * scale


def _download(url: str, option: str) -> Path:
    try:
        return Path(utils.load_file_from_url(url))
    except OSError as error:
        raise InputError(
            f"detector=face_alignment: cannot download {url} ({type(error).__name__}); give a copy with "
            f"stages.detector.face_alignment.{option}=FILE, or use viola_jones"
        ) from error
