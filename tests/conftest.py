import numpy as np
import pytest

from rppg_dl.traces import Traces

SKIN = np.array([180.0, 130.0, 110.0])
BLOOD = np.array([0.38, 0.8, 0.52])


@pytest.fixture(scope="session", autouse=True)
def trace_cache(tmp_path_factory):
    """Keep tests out of the user's cache. They share one, so `data=generated` is extracted once."""
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RPPG_DL_CACHE", str(folder))
        yield folder


@pytest.fixture(scope="session")
def face_video(tmp_path_factory):
    """Twelve lossless seconds of a simulated face, 60 px wide, whose pulse is 72 bpm."""
    from rppg_dl.synth.video import Scene, write_video

    scene = Scene(rate_bpm=72, duration_s=12, fps=15, pulse_strength=0.01)
    return write_video(scene, tmp_path_factory.mktemp("video") / "face.avi", codec="rawvideo")


@pytest.fixture
def face():
    """Makes the traces of a face whose pulse is sin(phase), at a rate or along a function of time."""

    def make(rate_bpm=72.0, duration_s=14.0, *, fps=30.0, strength=0.003, noise=0.1, harmonic=0.0, seed=0):
        times_s = np.arange(round(duration_s * fps)) / fps
        rates_bpm = rate_bpm(times_s) if callable(rate_bpm) else np.full(len(times_s), float(rate_bpm))
        phase = 2 * np.pi * (np.cumsum(rates_bpm) - rates_bpm[:1]) / (60 * fps)
        pulse = np.sin(phase) + harmonic * np.sin(2 * phase + 1)
        rgb = SKIN * (1 - strength * pulse[:, None, None, None] * BLOOD)
        return Traces.from_rgb(
            rgb + np.random.default_rng(seed).normal(0, noise, (len(rgb), 2, 2, 3)), fps=fps
        )

    return make
