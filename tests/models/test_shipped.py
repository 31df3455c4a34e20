"""The shipped weights, on simulated scenes that they were not trained on."""

import numpy as np
import pytest

import rppg_dl
from rppg_dl import pipeline
from rppg_dl.face.extract import extract_traces
from rppg_dl.models.model import SHIPPED_DIR, load_model
from rppg_dl.synth.traces.physical import generate
from rppg_dl.synth.video import Scene, render, write_video


@pytest.fixture(scope="module")
def method():
    return pipeline.load()


def estimate(method, scene):
    return method.estimate(extract_traces(render(scene), method.face))


def test_the_two_files_are_one_small_model_that_has_seen_nobody():
    exported, checkpoint = load_model(), load_model(SHIPPED_DIR / "model.ckpt")
    assert sum(path.stat().st_size for path in SHIPPED_DIR.iterdir()) < 4_000_000
    assert exported.spec == checkpoint.spec
    assert (exported.spec.stages, exported.spec.subjects) == (("pretrain",), {})
    traces = generate(np.random.default_rng(0), fps=30, frames=400, grid=(8, 8)).traces
    assert exported.pulse(traces) == pytest.approx(checkpoint.pulse(traces), abs=1e-3)


@pytest.mark.parametrize("rate_bpm", [42, 110, 150, 180, 220])
def test_a_rate_is_read_as_itself(method, rate_bpm):
    assert estimate(method, Scene(rate_bpm, seed=rate_bpm)).heart_rate_bpm == pytest.approx(rate_bpm, abs=1.5)


def test_a_rising_rate_is_followed_without_stairs(method):
    scene = Scene(60, end_rate_bpm=100, duration_s=40, fps=15)
    found = estimate(method, scene)
    assert found.rate_bpm == pytest.approx(scene.rates_bpm((found.start_s + found.end_s) / 2), abs=1.5)
    assert np.diff(found.rate_bpm) == pytest.approx(1, abs=0.5)


@pytest.mark.parametrize("shake", [0, 0.02])
@pytest.mark.parametrize("crf", [0, 23])
def test_a_photograph_gets_no_rate(tmp_path, shake, crf):
    result = rppg_dl.predict(write_video(Scene(None, shake=shake, noise=3), tmp_path / "still.mp4", crf=crf))
    assert result.face_box is not None
    assert result.heart_rate_bpm is None
    assert not any(window.reliable for window in result.windows)


def test_shading_locked_to_a_stride_is_not_taken_for_the_pulse(method):
    scene = Scene(140, duration_s=20, stride_hz=1.5, shading=0.01)
    assert estimate(method, scene).heart_rate_bpm == pytest.approx(140, abs=2)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"tremor_px": 0.5, "tremor_hz": 1.2}, "movement"),
        ({"flicker": 0.02, "flicker_hz": 1.4}, "light"),
        ({"flicker": 0.03, "flicker_hz": 1.1, "flicker_bands": 2}, "light"),
    ],
)
def test_a_rhythm_on_a_photograph_gets_no_rate_and_is_named(method, fault, cause):
    found = estimate(method, Scene(None, photograph=True, fps=15, **fault))
    assert not found.reliable.any() and cause in found.reason


@pytest.mark.parametrize(
    "scene",
    [
        Scene(84, flicker=0.02, flicker_hz=1.7),
        Scene(40, second_harmonic=1.2, duration_s=20, fps=15),
        Scene(76, duration_s=5.5),
        Scene(70, skin_tone=6, exposure_steps=0.05, duration_s=16),
    ],
    ids=["flicker", "harmonic", "short", "dark-skin"],
)
def test_a_pulse_is_read_through_a_fault(method, scene):
    assert estimate(method, scene).heart_rate_bpm == pytest.approx(scene.rate_bpm, abs=2)
