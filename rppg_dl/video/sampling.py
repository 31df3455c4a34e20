"""Small float pictures from the planes of a large one, touching as few of its pixels as will do."""

from functools import lru_cache

import cv2
import numpy as np

from rppg_dl.traces import Array

Size = tuple[int, int]
"""Width and height in pixels."""

_ROWS_A_TILE = 6
_WARP = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
_SUMMED_ROWS = range(3, 258)  # OpenCV is quicker for two, and more would overflow 16 bits


def sparse(plane: Array) -> Array:
    """About 24 by 24 evenly spread pixels."""
    return plane[:: len(plane) // 24 or 1, :: plane.shape[1] // 24 or 1]


def tile_means(plane: Array, count: Size) -> Array:
    """`Frame.tiles` for one array, as float32."""
    columns, rows = count
    lines = plane[_spread(rows * _ROWS_A_TILE, len(plane)), : plane.shape[1] // columns * columns or None]
    return _block_means(lines, count)


def warp_planes(planes: list[Array], matrix: Array, size: Size, shrink: int, coarser: int = 1) -> Array:
    """`Frame.warp` for arrays that become its channels. Their edges are repeated outwards.

    Args:
        coarser: How many times fewer rows and columns the planes after the first have. It divides `shrink`.
    """
    rows, columns = planes[0].shape[:2]
    shrink = min(shrink, rows, columns)
    a, b, x, c, d, y = (matrix.ravel()[:6] / shrink).tolist()
    left, right = _blocks(x, a * size[0], b * size[1], columns // shrink)
    top, bottom = _blocks(y, c * size[0], d * size[1], rows // shrink)
    parts, side = [], shrink
    for plane in planes:
        part = plane[top * side : bottom * side, left * side : right * side]
        parts.append(_block_means(part, (right - left, bottom - top)))
        side = shrink // coarser
    # OpenCV counts from the centre of the first pixel.
    inverse = np.array([[a, b, x - left + (a + b - 1) / 2], [c, d, y - top + (c + d - 1) / 2]])
    part = cv2.merge(parts) if len(parts) > 1 else parts[0]
    return cv2.warpAffine(part, inverse, size, flags=_WARP, borderMode=cv2.BORDER_REPLICATE)


def _block_means(pixels: Array, count: Size) -> Array:
    """The mean of each block as float32. The rows must divide evenly."""
    if abs(pixels.strides[0]) < abs(pixels.strides[1]) and pixels.shape[1] % count[0] == 0:
        # A phone's upright picture is stored on its side, and memory is read fastest in its own order.
        return np.ascontiguousarray(_block_means(pixels.swapaxes(0, 1), count[::-1]).swapaxes(0, 1))
    rows = len(pixels) // count[1]
    if pixels.dtype == np.uint8 and rows in _SUMMED_ROWS:
        sums = np.add.reduce(pixels.reshape(count[1], rows, *pixels.shape[1:]), 1, np.uint16)
        lines = np.divide(sums, rows, dtype=np.float32, order="C")
    else:
        lines = pixels.astype(np.float32, order="C")
    return lines if lines.shape[1::-1] == count else cv2.resize(lines, count, interpolation=cv2.INTER_AREA)


@lru_cache
def _spread(count: int, rows: int) -> Array:
    return ((np.arange(count) + 0.5) * (rows / count)).astype(np.intp)


def _blocks(origin: float, across: float, down: float, count: int) -> tuple[int, int]:
    """The range of blocks that a parallelogram touches on one axis. Blocks stay put as it moves."""
    middle, reach = origin + (across + down) / 2, (abs(across) + abs(down)) / 2 + 2
    first = min(max(int(middle - reach), 0), count - 1)
    return first, min(max(int(middle + reach), first + 1), count)
