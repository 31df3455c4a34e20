"""The rise and fall of the shoulders and chest below a face, apart from the camera's own movement."""

import math
from collections import deque

import numpy as np

from rppg_dl.face import geometry
from rppg_dl.face.shifts import softened, tile_shifts
from rppg_dl.traces import CHEST_PARTS, Array
from rppg_dl.video import Frame

_EVERY_S = 0.19
"""Five measurements a second follow the fastest breathing, at a small part of the cost of every frame."""
_TILES, _TILE_WIDTHS, _TILE_PX = (10, 6), 0.5, 8
_SIZE = (_TILES[0] * _TILE_PX, _TILES[1] * _TILE_PX)
_LEFT, _TOP = -2.5, -1.0  # of the tiles, in face widths from the middle of the face
_ACROSS, _DOWN = (np.indices(_TILES[::-1])[::-1].reshape(2, -1) + 0.5) * _TILE_WIDTHS + [[_LEFT], [_TOP]]
_BODY = (_DOWN > 0.5) & (np.abs(_ACROSS) < 1.5)
_PARTS = np.array(
    [
        _BODY & (_ACROSS < -0.5),
        _BODY & (np.abs(_ACROSS) < 0.5) & (_DOWN > 1),
        _BODY & (_ACROSS > 0.5),
        (np.abs(_ACROSS) < 0.5) & (np.abs(_DOWN) < 0.5),
    ]
)
_ROOM = (np.abs(_ACROSS) > 1) & (_DOWN < 0.5)
_STRIP = 0.3
"""In a close view only a strip of the room shows. Its edge is repeated outwards, and still shows a tilt."""
_RECHOOSE_WIDTHS = 0.4
_BLANK = 0.5
"""Texture, summed over tiles, under which the room tells less of the camera than the head does."""
_HEAD_FOR_ROOM = _BLANK * _PARTS[-1] / _PARTS[-1].sum()
_POWERS = _ACROSS ** np.arange(3)[:, None]
_PLENTY = 30.0
_STRAY_PX = 0.02


class Chest:
    """Adds up how far each of `CHEST_PARTS` rises against the room, from tiles that stay put.

    Where the room is blank or out of view, the head stands in for it.
    """

    def __init__(self) -> None:
        self._rises = deque([(-math.inf, np.zeros(len(CHEST_PARTS)))])
        self._pose: Array | None = None
        self._before = np.empty(0)

    def follow(self, frame: Frame, pose: Array) -> None:
        """Take the next frame in which the face is seen."""
        time_s, rise = self._rises[-1]
        if frame.time_s - time_s < _EVERY_S:
            return
        if self._pose is not None:
            before, self._before = self._before, self._picture(frame)
            rise = rise - self._sinking_px(before, self._before) * _TILE_WIDTHS / _TILE_PX
        self._rises.append((frame.time_s, rise))
        if self._pose is None or geometry.distance(pose, self._pose) > _RECHOOSE_WIDTHS:
            self._choose(frame, pose)

    def rise_at(self, time_s: float) -> Array:
        """The rise as last measured by then, in face widths, shape (parts,). Ask in order of time."""
        while len(self._rises) > 1 and self._rises[1][0] <= time_s:
            self._rises.popleft()
        return self._rises[0][1]

    def _choose(self, frame: Frame, pose: Array) -> None:
        """Lay the tiles square to the picture around the face: a head tilts without its shoulders."""
        (x, y), turn = geometry.centre(pose), geometry.width(pose) * 1j ** round(geometry.roll_deg(pose) / 90)
        around = np.array([[turn.real, -turn.imag, x], [turn.imag, turn.real, y], [0, 0, 1]])
        step = _TILE_WIDTHS / _TILE_PX
        self._pose, self._window = pose, around @ [[step, 0, _LEFT], [0, step, _TOP], [0, 0, 1]]
        middles = geometry.transform(
            around, np.column_stack([_ACROSS - _STRIP * np.sign(_ACROSS) * _ROOM, _DOWN])
        )
        self._in_view = ((middles >= 0) & (middles <= frame.size)).all(axis=1)
        self._before = self._picture(frame)

    def _picture(self, frame: Frame) -> Array:
        return softened(frame.warp_gray(self._window, _SIZE, geometry.shrink_for(self._window)))

    def _sinking_px(self, before: Array, after: Array) -> Array:
        shifts, texture = tile_shifts(before, after, _TILES)
        down, weights = shifts[..., 1].ravel(), np.minimum(texture.ravel(), _PLENTY) * self._in_view
        parts = _PARTS * weights
        # The camera tilts and rolls, which is a straight line across the picture.
        trust = room = _ROOM * weights + _HEAD_FOR_ROOM
        for _ in range(2):  # the second fit leaves out a passer-by, or hair
            (total, across, squares), (sunk, tilted) = (
                (_POWERS @ trust).tolist(),
                _POWERS[:2] @ (trust * down),
            )
            roll = (tilted - across * sunk / total) / (squares + _BLANK - across * across / total)
            camera = (sunk - roll * across) / total + roll * _ACROSS
            trust = room / (1 + ((down - camera) / _STRAY_PX) ** 2)
        return parts @ (down - camera) / (parts.sum(axis=1) + 1e-6)
