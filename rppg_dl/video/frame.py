"""`Frame`: one picture and the time at which it was taken."""

from functools import cached_property

import cv2
import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.traces import Array
from rppg_dl.video.display import protect_windows
from rppg_dl.video.sampling import Size, sparse, tile_means, warp_planes

protect_windows()  # here, since everything that handles pictures imports this module


class Frame:
    """One upright picture of a video. Any iterable of frames is a source of traces.

    Positions are (x, y) in pixels from the top left corner, so the first pixel's centre is (0.5, 0.5).

    Args:
        time_s: When the picture was taken.
        pixels: RGB of shape (height, width, 3) or grey of shape (height, width), in 0-255.
            Floats keep their precision. The array is copied unless it is read-only, so it may be reused.
    """

    def __init__(self, time_s: float, pixels: Array) -> None:
        pixels = np.asarray(pixels)
        if pixels.size == 0 or pixels.ndim < 2 or pixels.shape[2:] not in ((), (3,)):
            raise InputError(f"a frame of shape {pixels.shape} is no picture; give (height, width, 3) RGB")
        self.time_s = float(time_s)
        self.size: Size = (pixels.shape[1], pixels.shape[0])
        dtype = np.uint8 if pixels.dtype == np.uint8 else np.float32
        # A track reads a frame only after it has been given the next few.
        self._pixels: Array = pixels.astype(dtype, copy=pixels.flags.writeable)

    @cached_property
    def rgb(self) -> Array:
        """The whole picture, uint8, shape (height, width, 3). Slow: prefer `warp`."""
        pixels = to_uint8(self._pixels)
        return pixels if pixels.ndim == 3 else cv2.cvtColor(pixels, cv2.COLOR_GRAY2RGB)

    @cached_property
    def gray(self) -> Array:
        """The whole picture's brightness, uint8, shape (height, width)."""
        return to_uint8(_gray(self._pixels))

    def warp(self, matrix: Array, size: Size, shrink: int = 1) -> Array:
        """Part of the picture as float32 RGB, shape (height, width, 3). Only that part is converted.

        Args:
            matrix: Affine map from positions in the result to positions in the frame, shape (3, 3).
            size: Width and height of the result.
            shrink: Side of the pixel blocks that are averaged first, so that none is skipped.
        """
        part = warp_planes([self._pixels], matrix, size, shrink)
        return part if part.ndim == 3 else cv2.cvtColor(part, cv2.COLOR_GRAY2RGB)

    def warp_gray(self, matrix: Array, size: Size, shrink: int = 1) -> Array:
        """As `warp`, for brightness alone: float32, shape (height, width)."""
        return _gray(warp_planes([self._pixels], matrix, size, shrink))

    def mean(self, rows: slice, columns: slice) -> Array:
        """Mean RGB of a rectangle that is not empty, shape (3,)."""
        mean = cv2.mean(self._pixels[rows, columns])
        return np.array(mean[:3]) if self._pixels.ndim == 3 else np.full(3, mean[0])

    def tiles(self, count: Size) -> Array:
        """Mean RGB of tiles that cover the picture, from a sample of its rows; shape (rows, columns, 3)."""
        means = tile_means(self._pixels, count)
        return means if means.ndim == 3 else cv2.cvtColor(means, cv2.COLOR_GRAY2RGB)

    def yuv420(self, size: Size) -> Array:
        """The picture at an even size as encoders take it: three planes, uint8, shape (1.5 height, width)."""
        return cv2.cvtColor(cv2.resize(self.rgb, size, interpolation=cv2.INTER_AREA), cv2.COLOR_RGB2YUV_I420)

    def lit(self, gains: Array) -> "Frame":
        """The picture with its red, green and blue multiplied, and neither clipped nor rounded."""
        return Frame(self.time_s, self._pixels * np.float32(gains if self._pixels.ndim == 3 else gains[1]))

    def glance(self) -> Array:
        """The brightness of a few hundred pixels across the picture, float32."""
        return _gray(sparse(self._pixels).astype(np.float32))


def to_uint8(pixels: Array) -> Array:
    """Pixels in 0-255, rounded and clipped to bytes."""
    return pixels if pixels.dtype == np.uint8 else np.rint(pixels).clip(0, 255).astype(np.uint8)


def _gray(pixels: Array) -> Array:
    return cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY) if pixels.ndim == 3 else pixels
