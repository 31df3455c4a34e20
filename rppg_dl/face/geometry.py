"""Small sums on poses: affine maps of shape (3, 3) from a face's unit square to the frame."""

import math

import numpy as np

from rppg_dl.traces import Array
from rppg_dl.video.frame import Size


def centre(pose: Array) -> tuple[float, float]:
    """The middle of the face in pixels."""
    (a, b, x), (c, d, y), _ = pose.tolist()
    return x + (a + b) / 2, y + (c + d) / 2


def width(pose: Array) -> float:
    """The width of the face in pixels."""
    return math.hypot(pose.item(0), pose.item(3))


def roll_deg(pose: Array) -> float:
    """How far the face is tilted clockwise."""
    return math.degrees(math.atan2(pose[1, 0], pose[0, 0]))


def box(pose: Array) -> tuple[float, float, float, float]:
    """The upright box (x, y, width, height) of the face's size about its middle."""
    (x, y), across, down = centre(pose), width(pose), math.hypot(pose.item(1), pose.item(4))
    return x - across / 2, y - down / 2, across, down


def distance(pose: Array, other: Array) -> float:
    """How far apart two faces' middles are, in widths of the larger."""
    return math.dist(centre(pose), centre(other)) / max(width(pose), width(other))


def window(left: float, top: float, right: float, bottom: float, size: Size) -> Array:
    """The map from positions in a picture of `size` to a rectangle in face widths, shape (3, 3)."""
    return np.array([[(right - left) / size[0], 0, left], [0, (bottom - top) / size[1], top], [0, 0, 1]])


def shrink_for(matrix: Array, current: int = 0) -> int:
    """The side of the blocks to average before a warp, so that it skips no pixel.

    The `current` side is kept while it will do, since each change is a small step in the traces.
    """
    scale = width(matrix)
    return current if 0.6 * current < scale < 1.8 * current else max(int(scale + 0.5), 1)


def corners(matrix: Array, size: Size) -> Array:
    """Where a picture's corners land, clockwise from the top left, shape (4, 2)."""
    return transform(matrix, np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * size)


def transform(matrix: Array, points: Array) -> Array:
    """Points of shape (points, 2) under an affine map."""
    return points @ matrix[:2, :2].T + matrix[:2, 2]
