"""Key pictures of a face, and finding one in a frame by Kanade-Lucas-Tomasi points."""

import cmath
from typing import NamedTuple

import cv2
import numpy as np

from rppg_dl.face import geometry, templates
from rppg_dl.face.components import Pose
from rppg_dl.traces import Array
from rppg_dl.video import Frame

POINTS = 24
ALIKE = 0.5
"""The correlation from which two templates may show the same thing."""

_WINDOW, _SIZE = templates.window()
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.02)
_TOLERANCES_PX = (1.5, 0.7, 0.7)  # how far off a point may be before it counts a quarter, round by round
_FAR_PX = 1.0


class Key(NamedTuple):
    """A template and the points to follow in it, shape (points, 1, 2)."""

    template: Array
    points: Array


class Match(NamedTuple):
    """Where a key was found, how well its points agree in 0-1, and the template that they were found in."""

    pose: Pose
    agreement: float
    template: Array


class Matcher:
    """Finds keys in the frames of one track."""

    def __init__(self) -> None:
        self._shrink = 0

    def template(self, frame: Frame, pose: Pose) -> Array:
        """The template at a pose."""
        matrix = pose @ _WINDOW
        self._shrink = geometry.shrink_for(matrix, self._shrink)
        return templates.warped(frame, matrix, _SIZE, self._shrink)

    def match(self, frame: Frame, key: Key, pose: Pose) -> Match:
        """Move a pose to where the key's points are. After a long move, look again from there."""
        for _ in range(2):
            template = self.template(frame, pose)
            turn, shift, agreement = _fit(key, template)
            pose = pose @ similarity(turn, shift / templates.FACE_PX)
            if abs(shift) + abs(turn - 1) * templates.FACE_PX / 3 < _FAR_PX:
                break
        return Match(pose, agreement, template)

    def leap(self, frame: Frame, key: Key, pose: Pose) -> Match:
        """Catch a face that moved further than the points can reach."""
        score, offset = templates.find(key.template, templates.cut(frame, pose, templates.FACE_PX))
        match = self.match(frame, key, pose @ similarity(1, complex(*offset)))
        return match if score > ALIKE else match._replace(agreement=0.0)


def key(template: Array, allowed: Array | bool = True) -> Key:
    """The template with its best corners inside the face, clear of the hair and the background."""
    middle, face = templates.SIDE_PX // 2, templates.FACE_PX
    inside = cv2.ellipse(
        np.zeros_like(template), (middle, middle + 2), (face // 3, face * 2 // 5), 0, 0, 360, 255, -1
    )
    points = cv2.goodFeaturesToTrack(template, POINTS, 0.002, 4, mask=inside * allowed, blockSize=3)
    return Key(template, np.zeros((0, 1, 2), np.float32) if points is None else points)


def _fit(key: Key, template: Array) -> tuple[complex, complex, float]:
    """The turn and shift about the middle that carry the key to the template, and how well the points agree.

    Outliers fade out by reweighting. RANSAC would switch them on and off, which shows as jitter.
    """
    if len(key.points) < 4:
        return 1, 0, 0.0
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        key.template, template, key.points, key.points.copy(), winSize=(9, 9), maxLevel=1, criteria=_STOP
    )
    middle = (templates.SIDE_PX - 1) / 2 * (1 + 1j)
    before, after = (points.view(np.complex64).ravel() - middle for points in (key.points, moved))
    terms = np.array([np.ones_like(before), before, after, before * before.conj(), after * before.conj()])
    weights = usable = found.ravel() + np.float32(1e-6)
    for tolerance_px in _TOLERANCES_PX:
        total, start, end, spread, cross = (terms @ weights).tolist()
        turn = (cross - end * start.conjugate() / total) / (spread - abs(start) ** 2 / total + 1e-9)
        shift = (end - turn * start) / total
        error = abs(turn * before + shift - after) / tolerance_px
        weights = usable / (1 + error * error) ** 2
    if not 0.7 < abs(turn) < 1.4 or abs(cmath.phase(turn)) > 0.6:
        return 1, 0, 0.0
    return turn, shift, float(weights.sum()) / len(weights)


def similarity(turn: complex, shift: complex) -> Array:
    """A turn and scaling about the middle of the unit square, then a shift, shape (3, 3)."""
    shift += (1 - turn) * (0.5 + 0.5j)
    return np.array([[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag], [0, 0, 1]])
