"""A record of the light, from whatever part of the scene is neither the person nor moving."""

import numpy as np

from rppg_dl.face import geometry
from rppg_dl.traces import Array
from rppg_dl.video import Frame

_TILES = (16, 12)
_CALM_S = 2.0
_NOISE = 0.003  # a tile whose brightness strays from the others' by this share a frame counts half
_RECHOOSE_WIDTHS = 0.15
_BLACK = 2.0


class Light:
    """Follows the mean colour of tiles of the picture that stay put.

    Each frame's change is measured on the same tiles with the same weights before and after, so the
    record takes no step when the person covers a tile or something moves through one. Tiles level with
    the face count most, because a rolling shutter gives each row its own phase of a lamp's flicker.
    """

    def __init__(self) -> None:
        self._tiles: Array | None = None
        self._pose = np.eye(3)
        self._place = self._unrest = np.zeros(_TILES[0] * _TILES[1], np.float32)
        self._colour, self._time_s = np.zeros(3), 0.0

    def measure(self, frame: Frame, pose: Array) -> Array:
        """RGB in 0-255, shape (3,)."""
        tiles = np.maximum(frame.tiles(_TILES).reshape(-1, 3), 0) + np.float32(_BLACK)
        before, self._tiles = self._tiles, tiles
        if before is None or geometry.distance(pose, self._pose) > _RECHOOSE_WIDTHS:
            self._pose, self._place = pose, _away_from(pose, frame.size)
        if before is None:
            self._colour = (self._place @ tiles / self._place.sum()).astype(np.float64)
        else:
            change = tiles[:, 1] / before[:, 1]
            # Against its own row, so that rolling bands are not taken for movement.
            usual = (self._place / (self._unrest + _NOISE**2)).reshape(_TILES[::-1])
            rows = change.reshape(usual.shape)
            stray = np.square(rows - ((usual * rows).sum(axis=1) / usual.sum(axis=1))[:, None]).ravel()
            fade = np.float32(np.exp((self._time_s - frame.time_s) / _CALM_S))
            self._unrest = fade * self._unrest + (1 - fade) * stray
            weights = (self._place / (self._unrest + _NOISE**2)).astype(np.float64)
            self._colour = self._colour * (weights @ tiles) / (weights @ before)
        self._time_s = frame.time_s
        return np.clip(self._colour - _BLACK, 0, 255)


def _away_from(pose: Array, size: tuple[int, int]) -> Array:
    """How much each tile counts for its place, shape (tiles,). Never 0: a face may fill the frame."""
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
    return (np.exp(np.clip(12 * clearance, -30, 0)) * level).astype(np.float32)
