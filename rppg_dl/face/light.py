"""A record of the light, from whatever part of the scene is neither the person nor moving."""

import math

import cv2
import numpy as np

from rppg_dl.face import geometry
from rppg_dl.traces import Array
from rppg_dl.video import Frame

_TILES = (16, 12)
_CALM_S = 2.0
_NOISE = 0.003  # a tile whose brightness strays from the others' by this share a frame counts half
_RECHOOSE_WIDTHS = 0.15
_BLACK = 2.0
_ROW = np.ones((_TILES[0], 1))


class Light:
    """Follows the mean colour of tiles of the picture that stay put.

    Each frame's change is measured on the same tiles with the same weights before and after, so the
    record takes no step when the person covers a tile or something moves through one. Tiles level with
    the face count most, because a rolling shutter gives each row its own phase of a lamp's flicker.
    """

    def __init__(self) -> None:
        self._tiles: Array | None = None
        self._pose = np.eye(3)
        self._place = self._weights = np.zeros(_TILES[::-1])
        self._unrest: Array = np.full(_TILES[::-1], _NOISE**2)
        self._colour, self._time_s = np.zeros(3), 0.0

    def measure(self, frame: Frame, pose: Array) -> Array:
        """RGB in 0-255, shape (3,)."""
        tiles = np.maximum(frame.tiles(_TILES).reshape(-1, 3), 0, dtype=np.float64)
        tiles += _BLACK
        before, self._tiles = self._tiles, tiles
        if before is None or geometry.distance(pose, self._pose) > _RECHOOSE_WIDTHS:
            self._pose, self._place = pose, _away_from(pose, frame.size)
            self._weights = self._place / self._unrest
        if before is None:
            self._colour = self._place.ravel() @ tiles / self._place.sum()
        else:
            change = (tiles[:, 1] / before[:, 1]).reshape(self._place.shape)
            # Against its own row, so that rolling bands are not taken for movement.
            change -= (self._weights * change).dot(_ROW) / self._weights.dot(_ROW)
            share = -math.expm1((self._time_s - frame.time_s) / _CALM_S)
            self._unrest = cv2.addWeighted(self._unrest, 1 - share, change * change, share, share * _NOISE**2)
            self._weights = self._place / self._unrest
            weights = self._weights.ravel()
            self._colour = self._colour * weights.dot(tiles) / weights.dot(before)
        self._time_s = frame.time_s
        return np.minimum(np.maximum(self._colour - _BLACK, 0), 255)


def _away_from(pose: Array, size: tuple[int, int]) -> Array:
    """How much each tile counts for its place, shape (rows, columns). Never 0: a face may fill the frame."""
    middles = (np.indices(_TILES[::-1])[::-1].reshape(2, -1).T + 0.5) * size / _TILES
    across, down = (
        np.abs((inside := geometry.transform(np.linalg.inv(pose), middles) - 0.5)[:, 0]),
        inside[:, 1],
    )
    tile = max(size[0] / _TILES[0], size[1] / _TILES[1]) / geometry.width(pose) / 2
    beside = np.minimum(
        across - 0.85, np.maximum(0.6 - down, across - 2.2)
    )  # shoulders are wider than the head
    clearance = np.maximum(beside, -1.1 - down) - tile
    level = 1 / (1 + (down / 0.7) ** 4)
    return (np.exp(np.clip(12 * clearance, -30, 0)) * level).reshape(_TILES[::-1])
