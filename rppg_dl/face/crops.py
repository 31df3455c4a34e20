"""The square pictures of a face that pixel networks read."""

import math

import cv2

from rppg_dl.config import FaceSettings
from rppg_dl.face import geometry
from rppg_dl.face.components import Crop, Pose
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame, Size, to_uint8

_ENLARGED = 1.5
_HELD_S = {"box": math.inf, "moving_box": 1.0}
_LEAST_DETAIL = 3  # pixels of the frame across each of a crop's, when a large face is shrunk in two steps

Box = tuple[int, int, int, int]


class Cropper:
    """Cuts one track's crops, of the kind that `FaceSettings.crop` names."""

    def __init__(self, settings: FaceSettings) -> None:
        self._side_px = settings.crop_px
        self._held_s = _HELD_S.get(settings.crop) if settings.crop_px else None
        self._box: Box = (0, 0, 0, 0)
        self._placed_s = -math.inf
        self._waiting: dict[float, Array] = {}

    def follow(self, frame: Frame, pose: Pose) -> None:
        """Cut the box now: the frame is gone by the time that a registration hands its crop back."""
        if self._held_s is None:
            return
        (x, y), (left, top, width, height) = geometry.centre(pose), self._box
        has_left = not (left <= x < left + width and top <= y < top + height)
        if has_left or frame.time_s - self._placed_s >= self._held_s - 1e-6:
            self._box, self._placed_s = enlarged_box(geometry.box(pose), frame.size), frame.time_s
        left, top, width, height = self._box
        shrink = max(min(width, height) // (_LEAST_DETAIL * self._side_px), 1)
        size = width // shrink, height // shrink
        pixels = frame.warp(geometry.window(left, top, left + width, top + height, size), size, shrink)
        self._waiting[frame.time_s] = self._square(pixels)

    def picture(self, crop: Crop) -> Array | None:
        """The picture for the frame of this crop, uint8, shape (side, side, 3); None if none is wanted."""
        if self._held_s is not None:
            return self._waiting.pop(crop.time_s)
        return self._square(crop.rgb) if self._side_px else None

    def _square(self, rgb: Array) -> Array:
        return to_uint8(cv2.resize(rgb, (self._side_px, self._side_px), interpolation=cv2.INTER_AREA))


def enlarged_box(face: tuple[float, float, float, float], size: Size) -> Box:
    """rPPG-Toolbox's box (x, y, width, height). It slides at the top and left; other edges cut it."""
    x, y, width, height = face
    margin = (_ENLARGED - 1) / 2
    left = min(int(max(x - margin * width, 0)), size[0] - 1)
    top = min(int(max(y - margin * height, 0)), size[1] - 1)
    return left, top, min(int(_ENLARGED * width), size[0] - left), min(int(_ENLARGED * height), size[1] - top)
