"""How far each tile of a small picture has moved, to a small fraction of a pixel."""

import cv2
import numpy as np

from rppg_dl.traces import Array

_FLAT = 0.01
"""A squared gradient, in grey levels a pixel, that says nothing of movement."""


def softened(gray: Array) -> Array:
    """A float32 picture made ready for `tile_shifts`, which then holds for up to about two pixels."""
    return cv2.GaussianBlur(gray, (5, 5), 1.0)


def tile_shifts(before: Array, after: Array, tiles: tuple[int, int]) -> tuple[Array, Array]:
    """One step of Lucas and Kanade (IJCAI 1981) in each tile, allowing for a change of its brightness.

    Args:
        tiles: How many there are across and down.

    Returns:
        Each tile's shift (x, y) in pixels, shape (rows, columns, 2), and the squared gradient that its
        vertical shift rests on, shape (rows, columns).
    """
    both = cv2.addWeighted(before, 0.5, after, 0.5, 0)
    x, y = (cv2.Sobel(both, cv2.CV_32F, *axis, ksize=1, scale=0.5) for axis in ((1, 0), (0, 1)))
    (columns, rows), (height, width) = tiles, both.shape
    terms = np.stack([x, y, both, before - after]).reshape(4, rows, height // rows, columns, width // columns)
    terms = terms.transpose(1, 3, 0, 2, 4).reshape(rows, columns, 4, -1)
    sums = (terms[:, :, :3] @ terms.mT).astype(np.float64) / terms.shape[-1]
    inverse = np.linalg.inv(sums[..., :3] + _FLAT * np.eye(3))
    return (inverse @ sums[..., 3:])[..., :2, 0], np.maximum(1 / inverse[..., 1, 1] - _FLAT, 0)
