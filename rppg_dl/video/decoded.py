"""Frames as the decoder leaves them, so that only the face is ever converted to RGB."""

import re
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import av
import cv2
import numpy as np

from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame, to_uint8
from rppg_dl.video.sampling import Size, sparse, tile_means, warp_planes

_PLANAR_YUV = re.compile(r"yuv[aj]?4[0-4][0-4]p(?:(\d+)le)?")
_UNPACKED = {"yuyv422": "yuv422p", "uyvy422": "yuv422p", "nv12": "yuv420p", "nv21": "yuv420p"}
_FULL_RANGE = 2
# Luma shares of red and blue by FFmpeg's number for the matrix. Like FFmpeg, assume BT.601 without one.
_BT601 = (0.299, 0.114)
_LUMA_SHARES = {1: (0.2126, 0.0722), 4: (0.30, 0.11), 7: (0.212, 0.087), 9: (0.2627, 0.0593)}


class Orientation(NamedTuple):
    """What makes a stored picture upright: first a transpose, then a direction for each axis."""

    transposed: bool = False
    down: int = 1
    across: int = 1

    def apply(self, pixels: Array) -> Array:
        """An upright view of the pixels."""
        return (pixels.swapaxes(0, 1) if self.transposed else pixels)[:: self.down, :: self.across]


def orientation(picture: av.VideoFrame) -> Orientation:
    """Read the display matrix, which also tells a mirrored picture from a turned one."""
    matrix = picture.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return Orientation()
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32, count=5).tolist()
    transposed = abs(b) > abs(a)
    down, across = (b, c) if transposed else (d, a)
    return Orientation(transposed, -1 if down < 0 else 1, -1 if across < 0 else 1)


def from_decoder(time_s: float, picture: av.VideoFrame, upright: Orientation) -> Frame:
    """A frame of a decoded picture. Planar YUV, which nearly all video is, is not copied."""
    if planar := _UNPACKED.get(picture.format.name):
        picture = picture.reformat(format=planar)
    coding, stored = _coding(picture.format.name, picture.colorspace, picture.color_range), picture.planes
    if coding is None or min(picture.width, picture.height) < 16 or stored[0].line_size < 0:
        rgb = upright.apply(_rgb(picture))
        rgb.flags.writeable = False  # which spares the copy
        return Frame(time_s, rgb)
    dtype, to_rgb = coding
    return YuvFrame(time_s, [upright.apply(_pixels(plane, dtype)) for plane in stored[:3]], to_rgb)


@cache
def _coding(name: str, colorspace: int, color_range: int) -> tuple[np.dtype, Array] | None:
    """The type of a planar YUV format's samples and their matrix to RGB; None for any other format."""
    if (layout := _PLANAR_YUV.fullmatch(name)) is None:
        return None
    bits, full_range = int(layout[1] or 8), color_range == _FULL_RANGE or "j" in name
    return np.dtype("u1" if bits == 8 else "<u2"), _to_rgb(colorspace, full_range, bits)


def _pixels(plane: Any, dtype: np.dtype) -> Array:
    return np.ndarray((plane.height, plane.width), dtype, plane, strides=(plane.line_size, dtype.itemsize))


def _rgb(picture: av.VideoFrame) -> Array:
    if picture.format.components[0].bits <= 8:
        return picture.to_ndarray(format="rgb24")
    return picture.to_ndarray(format="rgb48le") * np.float32(255 / 65535)


class YuvFrame(Frame):
    """A frame of luma and two chroma planes, with the matrix of shape (3, 4) that makes them RGB."""

    def __init__(self, time_s: float, planes: list[Array], to_rgb: Array) -> None:
        self.time_s = time_s
        self.size = planes[0].shape[::-1]
        self._planes = planes
        self._to_rgb = to_rgb
        self._to_bytes = float(to_rgb[0, 0])
        (height, width), (rows, columns) = planes[0].shape, planes[1].shape
        self._chroma_step = round(width / columns), round(height / rows)

    @cached_property
    def rgb(self) -> Array:
        luma, *chroma = (plane.astype(np.float32) for plane in self._planes)
        yuv = cv2.merge([luma, *(cv2.resize(plane, self.size) for plane in chroma)])
        return to_uint8(cv2.transform(yuv, self._to_rgb))

    @cached_property
    def gray(self) -> Array:
        return cv2.convertScaleAbs(self._planes[0], alpha=self._to_bytes)

    def warp(self, matrix: Array, size: Size, shrink: int = 1) -> Array:
        across, down = self._chroma_step
        if across == down and shrink % across == 0 and shrink <= min(self.size):
            # Once shrunk, the planes lie on one grid.
            return cv2.transform(warp_planes(self._planes, matrix, size, shrink, across), self._to_rgb)
        to_chroma = matrix / ((across,), (down,), (1,))
        chroma_shrink = max(shrink // max(across, down), 1)
        luma = warp_planes(self._planes[:1], matrix, size, shrink)
        chroma = warp_planes(self._planes[1:], to_chroma, size, chroma_shrink)
        return cv2.transform(cv2.merge([luma, chroma]), self._to_rgb)

    def warp_gray(self, matrix: Array, size: Size, shrink: int = 1) -> Array:
        luma = warp_planes(self._planes[:1], matrix, size, shrink)
        luma *= self._to_bytes
        return luma

    def mean(self, rows: slice, columns: slice) -> Array:
        across, down = self._chroma_step
        part = _coarser(rows, down), _coarser(columns, across)
        luma, blue, red = self._planes
        means = cv2.mean(luma[rows, columns])[0], cv2.mean(blue[part])[0], cv2.mean(red[part])[0], 1
        return self._to_rgb @ means

    def tiles(self, count: Size) -> Array:
        return cv2.transform(cv2.merge([tile_means(plane, count) for plane in self._planes]), self._to_rgb)

    def yuv420(self, size: Size) -> Array:
        if abs(self._to_bytes - 255 / 219) > 1e-6:
            return super().yuv420(size)  # its samples are not bytes of the usual range
        half = size[0] // 2, size[1] // 2
        planes = map(partial(cv2.resize, interpolation=cv2.INTER_AREA), self._planes, (size, half, half))
        return np.concatenate([plane.ravel() for plane in planes]).reshape(-1, size[0])

    def lit(self, gains: Array) -> Frame:
        return YuvFrame(self.time_s, self._planes, self._to_rgb * gains[:, None])

    def glance(self) -> Array:
        return sparse(self._planes[0]) * np.float32(self._to_bytes)


def _coarser(span: slice, step: int) -> slice:
    return slice((span.start or 0) // step, span.stop and -(-span.stop // step), span.step)


def _to_rgb(colorspace: int, full_range: bool, bits: int) -> Array:
    red, blue = _LUMA_SHARES.get(colorspace, _BT601)
    green = 1 - red - blue
    mix = 2 * np.array(
        [
            [0.5, 0, 1 - red],
            [0.5, -blue * (1 - blue) / green, -red * (1 - red) / green],
            [0.5, 1 - blue, 0],
        ]
    )
    unit = 2 ** (bits - 8)
    spans = np.full(3, 2**bits - 1) if full_range else unit * np.array([219, 224, 224])
    zeros = unit * np.array([0 if full_range else 16, 128, 128])
    mix *= 255 / spans
    return np.column_stack([mix, -mix @ zeros])
