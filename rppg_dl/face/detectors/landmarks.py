"""Framing a face by its eyes and mouth, so that every detector gives the same regions."""

import numpy as np

from rppg_dl.face.components import Detection
from rppg_dl.traces import Array

_TEMPLATE = np.array([0.3 + 0.39j, 0.7 + 0.39j, 0.5 + 0.78j])
"""Where Viola-Jones has the eyes and the mouth in its box, as x + iy."""


def framed(eyes_and_mouth: Array, score: float, landmarks: Array) -> Detection:
    """The box that best puts three points where they belong.

    Args:
        eyes_and_mouth: The picture's left eye, its right eye and the mouth's middle, shape (3, 2).
    """
    points = eyes_and_mouth @ np.array([1, 1j])
    spread = _TEMPLATE - _TEMPLATE.mean()
    turn = np.vdot(spread, points) / np.vdot(spread, spread)
    middle, side = points.mean() + turn * (0.5 + 0.5j - _TEMPLATE.mean()), float(abs(turn))
    box = (float(middle.real) - side / 2, float(middle.imag) - side / 2, side, side)
    return Detection(box, float(score), landmarks, float(np.angle(turn, deg=True)))
