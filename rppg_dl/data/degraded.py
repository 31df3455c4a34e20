"""Harder copies of a recording: the same pulse at the same times, under more noise."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import av
import cv2
import numpy as np

from rppg_dl.classical.spectrum import band_limited
from rppg_dl.config import FaceSettings
from rppg_dl.data.sources import Source
from rppg_dl.synth.traces.noise import coloured
from rppg_dl.synth.video.encoding import Encoding, recode
from rppg_dl.traces import Array, Traces
from rppg_dl.video.frame import Frame

_LONGEST_SIDE_PX = 1280


class Degraded(Source):
    """The start of another source, encoded again. Every second copy is also smaller and darker.

    Args:
        name: The recording's, which with the copy's `number` decides how much is lost.
        times_s: The true times of those of the source's frames that are copied, from its first.
    """

    def __init__(self, source: Source, *, name: str, number: int, times_s: Array) -> None:
        rng, is_dimmed = np.random.default_rng(_key(name, number)), number % 2
        self.path, self._source = source.path, source
        self._times_s = times_s
        self._crf = int(rng.integers(18, 23) if is_dimmed else rng.integers(22, 26))
        self._scale = round(rng.uniform(0.6, 0.9), 2) if is_dimmed else 1.0
        self._gain = round(rng.uniform(0.5, 0.9), 2) if is_dimmed else 1.0

    def frames(self) -> Iterator[Frame]:
        fps = (len(self._times_s) - 1) / float(np.ptp(self._times_s))
        frames = recode(self._pictures(), [Encoding(crf=self._crf)], fps=fps)
        for time_s, frame in zip(self._times_s, frames, strict=False):
            frame.time_s = float(time_s)
            yield frame

    def fingerprint(self) -> Any:
        return [
            self._source.fingerprint(),
            {"copy": [self._crf, self._scale, self._gain, len(self._times_s)]},
        ]

    def _pictures(self) -> Iterator[av.VideoFrame]:
        size = None
        for frame in islice(self._source.frames(), len(self._times_s)):
            size = size or self._shrunk(frame.size)
            planes = frame.yuv420(size)
            for part, black in ((planes[: size[1]], 16), (planes[size[1] :], 128)):  # luma, then chroma
                cv2.convertScaleAbs(part, part, self._gain, black * (1 - self._gain))
            yield av.VideoFrame.from_ndarray(planes, "yuv420p")

    def _shrunk(self, size: tuple[int, int]) -> tuple[int, int]:
        """With even sides, as H.264 needs."""
        scale = self._scale * min(_LONGEST_SIDE_PX / max(size), 1)
        return 2 * max(round(size[0] * scale / 2), 1), 2 * max(round(size[1] * scale / 2), 1)


class Noisier(Source):
    """Traces with about as much noise again as they have, for a recording whose pixels cannot be had."""

    def __init__(self, source: Source, *, name: str, number: int) -> None:
        self.path, self._source, self._key = source.path, source, _key(name, number)

    def frames(self) -> Iterator[Frame]:
        return self._source.frames()

    def traces(self, face: FaceSettings) -> Traces:
        traces, rng = self._source.traces(face), np.random.default_rng(self._key)
        colours = traces.rgb.reshape(len(traces), -1).T
        levels = np.median(np.abs(band_limited(colours.T, fps=traces.fps)), axis=0)[:, None]
        # A slope of 0 is a sensor's white noise, and of 1 a codec's random walk.
        white, slopes = rng.standard_normal((1, *colours.shape)), rng.uniform(0, 1, 1)
        noise = levels * coloured(white, fps=traces.fps, slopes=slopes, corners_hz=np.array([0.3]))[0]
        return replace(traces, rgb=(colours + noise).T.reshape(traces.rgb.shape).astype(np.float32))

    def fingerprint(self) -> Any:
        return [self._source.fingerprint(), {"noise": self._key}]


def _key(name: str, number: int) -> list[int]:
    return [zlib.crc32(name.encode(errors="replace")), number]
