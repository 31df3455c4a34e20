"""Traces of a fixed rectangle of the picture, for skin without a face that can be found."""

import math
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from rppg_dl.config import FaceSettings, Rectangle, fixed_rectangle
from rppg_dl.errors import InputError
from rppg_dl.face import geometry
from rppg_dl.face.buffers import CropBuffer, RowBuffer
from rppg_dl.face.cuts import Cuts
from rppg_dl.face.shifts import softened, tile_shifts
from rppg_dl.traces import Array, Traces
from rppg_dl.video.frame import Frame, Size, to_uint8

_LEAST_PX = 64
_GLANCE = (32, 32)
_ROWS = 24


class FixedFollower:
    """Stands in for `FaceFollower` when the region is `full` or a rectangle. Nothing is detected.

    The box is the rectangle, motion is that of its content in its own widths, and the background is
    the rest of the picture, or constant if there is none. Only a cut or a change of size ends a track.
    """

    def __init__(self, settings: FaceSettings, *, keep_s: float | None = None) -> None:
        self._settings, self._keep_s = settings, keep_s
        self._buffers = {
            "times_s": RowBuffer(np.float64),
            "rgb": RowBuffer(np.float32, *settings.grid, 3),
            "motion": RowBuffer(np.float32, 2),
            "background": RowBuffer(np.float32, 3),
            "track": RowBuffer(np.int32),
            "boxes": RowBuffer(np.float32, 4),
        }
        if settings.crop_px:
            self._buffers["crops"] = CropBuffer(settings.crop_px)
        self._start_s, self._now_s = math.nan, -math.inf
        self._size, self._track, self._position = (0, 0), -1, np.zeros(2)
        self._thumbnail: Array | None = None
        self._glance: Array = np.empty(0)

    def push(self, frame: Frame) -> None:
        """Take the next frame. One that is no later than the last is ignored."""
        if not math.isfinite(frame.time_s):
            raise InputError(f"a frame has the time {frame.time_s}; give each its time in seconds")
        if frame.time_s <= self._now_s:
            return
        self._start_s, self._now_s = np.fmin(self._start_s, frame.time_s), frame.time_s
        if is_new := frame.size != self._size:
            self._lay_out(frame.size)
        pixels = frame.warp(self._window, self._crop_size, self._shrink).clip(0, 255)
        glance = softened(cv2.cvtColor(_shrunk(pixels, _GLANCE), cv2.COLOR_RGB2GRAY))
        if self._cuts.at(frame) or is_new:
            self._track += 1
        else:
            self._position = self._position + tile_shifts(self._glance, glance, (1, 1))[0][0, 0] / _GLANCE
        self._glance = glance
        if self._thumbnail is None:
            self._thumbnail = to_uint8(pixels)
        side_px = self._settings.crop_px
        row = {
            "times_s": frame.time_s - self._start_s,
            "rgb": _shrunk(pixels, self._settings.grid[::-1]),
            "motion": self._position,
            "background": self._background(frame),
            "track": self._track,
            "boxes": self._box,
            "crops": side_px and to_uint8(_shrunk(pixels, (side_px, side_px))),
        }
        for name, buffer in self._buffers.items():
            buffer.append(row[name])
        if self._keep_s is not None:
            old = int(np.searchsorted(self._buffers["times_s"].view(), row["times_s"] - self._keep_s))
            for buffer in self._buffers.values():
                buffer.drop(old)

    def outlines(self) -> list[Array]:
        """The rectangle's corners, shape (4, 2), once a frame has been seen."""
        return [geometry.corners(self._window, self._crop_size)] if self._track >= 0 else []

    def traces(self) -> list[Traces]:
        """A copy of the traces so far, as the one entry of a list."""
        [held] = self.finish()
        return [replace(held, **{name: getattr(held, name).copy() for name in self._buffers})]

    def finish(self) -> list[Traces]:
        """End the video and give its traces, as the one entry of a list."""
        fields: dict[str, Any] = {name: buffer.view() for name, buffer in self._buffers.items()}
        weight = np.ones(fields["rgb"].shape[:3], np.float32)
        return [Traces(**fields, weight=weight, thumbnail=self._thumbnail)]

    def _lay_out(self, size: Size) -> None:
        self._size, self._cuts = size, Cuts()
        self._box = x, y, width, height = _inside(self._settings.region, size)
        self._shrink = max(min(width, height) // max(_LEAST_PX, self._settings.crop_px), 1)
        self._crop_size = width // self._shrink, height // self._shrink
        self._window = geometry.window(x, y, x + width, y + height, self._crop_size)
        # A margin, since the skin seldom ends at the rectangle.
        left, right = x - width // 4, x + width + width // 4
        spans = [span for span in ((0, left), (right, size[0])) if span[1] - span[0] >= max(size[0] // 32, 2)]
        rows = slice(y, y + height, max(height // _ROWS, 1))
        self._strips = [(rows, slice(*span)) for span in spans]

    def _background(self, frame: Frame) -> Array:
        colours = [frame.mean(*strip) for strip in self._strips]
        return np.maximum(np.mean(colours, axis=0), 0) if colours else np.full(3, 128.0)


def _inside(region: str, size: Size) -> Rectangle:
    x, y, width, height = fixed_rectangle(region) or (0, 0, *size)
    if x + width > size[0] or y + height > size[1]:
        raise InputError(
            f"region={region}: reaches beyond the {size[0]}x{size[1]} picture; "
            "give X,Y,W,H in pixels from the top left corner of the upright picture"
        )
    return x, y, width, height


def _shrunk(pixels: Array, size: Size) -> Array:
    return cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
