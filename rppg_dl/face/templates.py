"""Small pictures of a face that light does not change, for following it and knowing it again."""

import cv2
import numpy as np

from rppg_dl.face import geometry
from rppg_dl.face.components import Pose
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame, Size

FACE_PX = 48
"""The width of the face in a template."""
MARGIN_PX = 8
SIDE_PX = FACE_PX + 2 * MARGIN_PX
_PATCH = (9, 9)
_INNER = np.s_[MARGIN_PX + 4 : -MARGIN_PX - 3, MARGIN_PX + 7 : -MARGIN_PX - 7]


def window(margin_px: int = MARGIN_PX) -> tuple[Array, Size]:
    """The map from a template with this margin to the face's unit square, and the template's size."""
    margin, size = margin_px / FACE_PX, (FACE_PX + 2 * margin_px,) * 2
    return geometry.window(-margin, -margin, 1 + margin, 1 + margin, size), size


def warped(frame: Frame, matrix: Array, size: Size, shrink: int) -> Array:
    """Brightness relative to its surroundings, uint8. Shading, exposure and the pulse cancel."""
    gray = frame.warp_gray(matrix, size, shrink)
    gray += 4
    return cv2.divide(gray, cv2.blur(gray, (13, 13)), scale=150, dtype=cv2.CV_8U)


def cut(frame: Frame, pose: Pose, margin_px: int = MARGIN_PX) -> Array:
    """The template of the face at a pose."""
    to_face, size = window(margin_px)
    return warped(frame, pose @ to_face, size, geometry.shrink_for(pose @ to_face))


def find(known: Array, picture: Array) -> tuple[float, Array]:
    """The best correlation of a known template within a picture, and its offset (x, y) in face widths."""
    scores = cv2.matchTemplate(picture, known[_INNER], cv2.TM_CCOEFF_NORMED)
    _, best, _, (x, y) = cv2.minMaxLoc(scores)
    border = (len(picture) - SIDE_PX) / 2
    return best, (np.array([x - _INNER[1].start, y - _INNER[0].start]) - border) / FACE_PX


def likeness(known: Array, other: Array) -> float:
    """The correlation of two templates as they lie."""
    return float(cv2.matchTemplate(other[_INNER], known[_INNER], cv2.TM_CCOEFF_NORMED)[0, 0])


def local_likeness(known: Array, other: Array) -> Array:
    """The correlation of two templates around each pixel."""
    a, b = (cv2.GaussianBlur(template.astype(np.float32), (0, 0), 1) for template in (known, other))
    a, b = a - cv2.blur(a, _PATCH), b - cv2.blur(b, _PATCH)
    return cv2.blur(a * b, _PATCH) / np.sqrt(cv2.blur(a * a, _PATCH) * cv2.blur(b * b, _PATCH) + 1)
