"""The background as Subramaniam and Rajitha find it: outside a local region-based active contour."""

import math

import cv2
import numpy as np

from rppg_dl.face import geometry
from rppg_dl.face.components import Pose
from rppg_dl.traces import Array
from rppg_dl.video import Frame

_SIDE = 64
_STEPS = 8
_FORGET_S = 30.0


class ContourBackground:
    """Segments each frame, starting from the outline of a head and shoulders, and averages the rest.

    A choice beyond the paper: pixels that join or leave the background would change its mean by more
    than the light does, so each change is measured where both frames show background.
    """

    def __init__(self) -> None:
        self._picture: Array = np.empty(0)
        self._mask: Array = np.empty(0)
        self._colour: Array = np.zeros(3)
        self._time_s = 0.0

    def measure(self, frame: Frame, pose: Pose) -> Array:
        """Mean RGB in 0-255, shape (3,)."""
        scale = max(frame.size) / _SIDE
        size = (max(int(frame.size[0] / scale), 1), max(int(frame.size[1] / scale), 1))
        picture = frame.warp(np.diag([scale, scale, 1.0]), size, max(int(scale), 1))
        person = segment(picture, _bust(np.diag([1 / scale, 1 / scale, 1]) @ pose, size), steps=_STEPS)
        # The margin keeps out hair, and the head's next step.
        mask = 1 - cv2.dilate(person.astype(np.uint8), np.ones((5, 5), np.uint8))
        mask[0, [0, -1]] = 1  # all that a face which fills the frame leaves
        colour = _mean(picture, mask)
        if picture.shape == self._picture.shape:
            followed = self._colour + _mean(picture - self._picture, mask & self._mask)
            colour += (followed - colour) * math.exp((self._time_s - frame.time_s) / _FORGET_S)
        self._picture, self._mask, self._colour, self._time_s = picture, mask, colour, frame.time_s
        return colour.clip(0, 255)


def segment(picture: Array, start: Array, *, steps: int, radius_px: int = 6) -> Array:
    """Lankton and Tannenbaum's (2008) localised active contour, with the uniform modelling energy.

    Each point of the contour moves so that it lies with the side whose mean colour, within `radius_px`
    of it, is nearer its own. The length penalty is applied by blurring and thresholding the region
    (threshold dynamics) in place of a signed distance function, and the neighbourhood is a square.

    Args:
        picture: float32, shape (height, width, 3).
        start: The region to start from, bool, shape (height, width).
        steps: Number of steps, each of which moves the contour by about a pixel at most.
    """
    window = (2 * radius_px + 1,) * 2
    total = cv2.blur(picture, window)
    channels = np.ones((1, 3), np.float32)
    region = start
    for _ in range(steps):
        inside = cv2.merge([region.astype(np.float32)] * 3)
        share, part = cv2.blur(inside, window), cv2.blur(picture * inside, window)
        misfit_in = cv2.transform((picture - part / (share + 1e-4)) ** 2, channels)
        misfit_out = cv2.transform((picture - (total - part) / (1.0001 - share)) ** 2, channels)
        force = (misfit_out - misfit_in) / (misfit_out + misfit_in + 1)
        # The force is under a half, so only pixels at the contour can change sides.
        region = cv2.GaussianBlur(inside[..., 0], (3, 3), 0) + 0.45 * force > 0.5
    return region


def _bust(pose: Pose, size: tuple[int, int]) -> Array:
    """Where a head and the body under it usually are, bool, shape (height, width)."""
    (x, y), face = geometry.centre(pose), geometry.width(pose)
    across, down = (np.arange(size[0]) + 0.5 - x) / face, (np.arange(size[1])[:, None] + 0.5 - y) / face
    head = np.hypot(across / 0.65, (down + 0.08) / 0.82) < 1
    return head | (np.hypot(across / 1.4, np.minimum(down - 1.5, 0) / 0.9) < 1)


def _mean(picture: Array, mask: Array) -> Array:
    return np.array(cv2.mean(picture, mask)[:3])
