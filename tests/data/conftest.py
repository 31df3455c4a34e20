from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.synth.video.rendering import Scene, render


class Clip:
    """One rendered face that beats every 20 frames, so its rate is three times the frame rate it is given."""

    def __init__(self):
        scene = Scene(rate_bpm=90, fps=30, duration_s=2, size=(96, 72), face_size=0.65, pulse_strength=0.02)
        self._frames = np.stack([frame.rgb for frame in render(scene)])

    def frames(self, count):
        return self._frames[np.arange(count) % len(self._frames)]

    def write(self, path, count=180, fps=30, *, frames=None, codec="rawvideo"):
        path.parent.mkdir(parents=True, exist_ok=True)
        with av.open(str(path), "w") as container:
            stream = container.add_stream(codec, Fraction(fps).limit_denominator(1000))
            stream.codec_context.width, stream.codec_context.height = 96, 72
            stream.codec_context.pix_fmt = {"rawvideo": "bgr24", "mjpeg": "yuvj420p"}.get(codec, "yuv420p")
            stream.codec_context.options = {"qmin": "2", "qmax": "2"}
            for rgb in self.frames(count) if frames is None else frames:
                container.mux(stream.encode(av.VideoFrame.from_ndarray(rgb, "rgb24")))
            container.mux(stream.encode())
        return path

    @staticmethod
    def ppg(times_s, rate_bpm):
        phase = 2 * np.pi * rate_bpm / 60 * np.asarray(times_s)
        return np.sin(phase) + 0.3 * np.sin(2 * phase)

    @staticmethod
    def ecg(times_s, rate_bpm):
        """An R peak at each whole beat, and a T wave."""
        since_s = (np.asarray(times_s) + 0.1) % (60 / rate_bpm) - 0.1
        return np.exp(-((since_s / 0.012) ** 2)) + 0.3 * np.exp(-(((since_s - 0.16) / 0.04) ** 2))


@pytest.fixture(scope="session")
def clip():
    return Clip()


@pytest.fixture(scope="session")
def pos():
    return pipeline.load("pos")


@pytest.fixture(scope="session")
def face(pos):
    return replace(pos.face, grid=(4, 4))


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RPPG_DL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"
