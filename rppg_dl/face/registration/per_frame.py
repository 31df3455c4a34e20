"""Registration by the detector alone: one box held still, and FD and FSD in Zhu et al. 2025."""

from dataclasses import replace

import cv2
import numpy as np

from rppg_dl.face import geometry
from rppg_dl.face.components import Crop, Detection, Detector, Pose, Registration
from rppg_dl.face.search import detect_near
from rppg_dl.traces import Array
from rppg_dl.video import Frame

_VIEW_SLACK = 0.15
_BINS = 32
_LEAST_RATIO = 0.4
_SKIN_SAMPLE = (0.22, 0.48, 0.78, 0.66)
"""Both cheeks and the nose between them: left, top, right and bottom in face widths."""


class FixedBox(Registration):
    """The upright box of the first frame, held still. Only a cut ends its track."""

    def __init__(self, frame: Frame, face: Detection, detect: Detector) -> None:
        super().__init__(frame, face, detect)
        self._pose = replace(face, roll_deg=90 * round(face.roll_deg / 90)).pose

    def follow(self, frame: Frame) -> Pose:
        return self._pose


class FaceDetection(Registration):
    """FD: the region is wherever the detector puts it, jitter included.

    The paper places the cheeks by landmarks; so does this with a detector that has them, and otherwise
    by the box. Only the surroundings of the face are searched, which keeps to one face.

    Args:
        steady_view: Move those surroundings only once the face has. If they follow every box, the
            detector's error is fed back to it, and the boxes jitter more than in a whole frame.
    """

    def __init__(self, frame: Frame, face: Detection, detect: Detector, steady_view: bool = False) -> None:
        super().__init__(frame, face, detect)
        self._view, self._slack = face.pose, _VIEW_SLACK * steady_view

    def follow(self, frame: Frame) -> Pose | None:
        face = detect_near(self.detect, frame, self._view)
        if face is None:
            return None
        growth = geometry.width(face.pose) / geometry.width(self._view)
        if max(geometry.distance(face.pose, self._view), abs(growth - 1)) >= self._slack:
            self._view = face.pose
        return face.pose


class SkinDetection(FaceDetection):
    """FSD: as FD, but only pixels with the colour of skin count.

    The classifier is Jones and Rehg's (2002): the ratio of two RGB histograms, of skin and of everything
    else. Theirs were counted on web pictures. These are counted on the track's first frame, from the
    cheeks and from outside the face, so they suit any skin tone and grey video.
    """

    def __init__(self, frame: Frame, face: Detection, detect: Detector, steady_view: bool = False) -> None:
        super().__init__(frame, face, detect, steady_view)
        size = (96, 96)
        cheeks = frame.warp(face.pose @ geometry.window(*_SKIN_SAMPLE, size), size)
        around = frame.warp(face.pose @ geometry.window(-1, -1, 2, 2, size), size)
        outside = np.ones(size, bool)
        outside[30:72, 30:66] = False
        # A colour that neither sample holds is not skin.
        other = (_histogram(around[outside]) + 1 / _BINS**3) / 2
        self._is_skin = (_histogram(cheeks) > _LEAST_RATIO * other).astype(np.float32)

    def refine(self, crop: Crop) -> list[Crop]:
        return [replace(crop, skin=self._is_skin[_bins(crop.rgb)])]


def _bins(rgb: Array) -> Array:
    red, green, blue = np.moveaxis(rgb.clip(0, 255).astype(np.intp) * _BINS // 256, -1, 0)
    return (red * _BINS + green) * _BINS + blue


def _histogram(rgb: Array) -> Array:
    """Probability of each colour bin, shape (bins ** 3,), allowing for light 30% weaker or stronger."""
    lit = np.multiply.outer(np.linspace(0.7, 1.3, 7), rgb)
    counts = np.bincount(_bins(lit).ravel(), minlength=_BINS**3).astype(np.float32)
    # Blurring over red and green spreads the counts in both directions of hue.
    return cv2.GaussianBlur(counts.reshape(_BINS, _BINS, _BINS), (3, 3), 0.6).ravel() / counts.sum()
