"""Cutting a region out of a face and averaging it into a grid."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from rppg_dl.face import geometry
from rppg_dl.face.components import Crop, Pose
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame, Size

BOUNDS = {"face": (0.14, 0.02, 0.86, 0.92), "cheeks": (0.16, 0.47, 0.84, 0.72)}
BOUNDS |= {"two_cheeks": BOUNDS["cheeks"], "forehead": (0.24, 0.04, 0.76, 0.26)}
"""Left, top, right and bottom of each region, as shares of the face's box."""
_LEAST_SIZE = {"face": (64, 64), "cheeks": (200, 100), "two_cheeks": (200, 100), "forehead": (64, 32)}
_NOSE = 0.15  # half its width, as a share of the face's


class _Mask(NamedTuple):
    """What pooling needs of a skin mask. It is kept for as long as a read-only mask is given again.

    Attributes:
        channels: The mask for each colour, shape (height, width, 3).
        weight: Each cell's share of skin, shape (rows, columns).
        own, borrowed: What a cell's own sum and that of all cells count in its colour, shape (cells, 1).
    """

    skin: Array
    channels: Array
    weight: Array
    own: Array
    borrowed: Array


class Region:
    """A rectangle of one face, cut at a size that the grid divides.

    Attributes:
        size: Width and height of a crop.
        window: The map from positions in a crop to the face's unit square, shape (3, 3).
    """

    def __init__(self, name: str, grid: tuple[int, int], crop_px: int = 0) -> None:
        self._cells = grid[::-1]
        width, height = (
            math.ceil(max(least, crop_px) / cells) * cells
            for least, cells in zip(_LEAST_SIZE[name], self._cells, strict=True)
        )
        self.size = (width, height)
        self.window = geometry.window(*BOUNDS[name], self.size)
        self._whole = np.ones(grid, np.float32)
        cells = np.indices(grid)[::-1].reshape(2, -1).T + 0.5
        self._middles = geometry.transform(geometry.window(*BOUNDS[name], self._cells), cells)
        self._shrink = 0
        self._every_cell = np.ones((1, len(cells)), np.float32)
        self._mask = self._prepared(np.ones((height, width), np.float32), 1.0)
        if name == "two_cheeks" and grid[1] > 2:
            self._whole *= np.reshape(np.abs(self._middles[:, 0] - 0.5) > _NOSE, grid)

    def cut(self, frame: Frame, pose: Pose) -> Array:
        """The region's colours, float32, shape (height, width, 3)."""
        matrix = pose @ self.window
        self._shrink = geometry.shrink_for(matrix, self._shrink)
        return frame.warp(matrix, self.size, self._shrink)

    def in_view(self, pose: Pose, size: Size) -> Array | None:
        """Whether each cell's middle is inside a frame of this size, or None if the whole face is."""
        (x, y), reach = geometry.centre(pose), 0.7 * geometry.width(pose)
        if reach <= x <= size[0] - reach and reach <= y <= size[1] - reach:
            return None
        middles = geometry.transform(pose, self._middles)
        return np.reshape(((middles >= 0) & (middles <= size)).all(axis=1), self._whole.shape)

    def pool(self, crop: Crop) -> tuple[Array, Array]:
        """Each cell's mean colour, shape (rows, columns, 3), and share of skin, shape (rows, columns)."""
        if crop.skin is None:
            return self._means(crop.rgb), self._whole
        if crop.fill:
            if crop.skin is not self._mask.skin or crop.skin.flags.writeable:
                self._mask = self._prepared(crop.skin, crop.fill)
            sums = self._means(crop.rgb * self._mask.channels)
            cells = sums.reshape(-1, 3)
            colours = cells * self._mask.own + self._mask.borrowed.dot(self._every_cell.dot(cells))
            return colours.reshape(sums.shape), self._mask.weight
        # The floor leaves a cell without skin its plain mean.
        skin = crop.skin.astype(np.float32) + np.float32(1e-4)
        share = self._means(skin)
        return self._means(crop.rgb * skin[..., None]) / share[..., None], (share - 1e-4).clip(
            0, 1
        ) * self._whole

    def _prepared(self, skin: Array, fill: float) -> _Mask:
        share = self._means(skin)
        shares = share.reshape(-1, 1)
        filled = fill**2 / (shares + fill)
        own = 1 / (shares + filled)
        return _Mask(skin, cv2.merge([skin] * 3), share * self._whole, own, own * filled / shares.sum())

    def _means(self, pixels: Array) -> Array:
        return cv2.resize(pixels, self._cells, interpolation=cv2.INTER_AREA)
