from dataclasses import replace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.face.extract import extract_traces
from rppg_dl.synth.traces.physical import generate
from rppg_dl.synth.video import Scene, render
from rppg_dl.traces import Traces
from rppg_dl.vitals.breathing import read_breathing

TIMES_S = np.arange(600) / 10


def rising(wave, parts=(1, 0.7, 1, 0.2)):
    noise = 2e-4 * np.random.default_rng(0).standard_normal((len(wave), 4)).cumsum(axis=0)
    chest = 0.01 * np.outer(wave, parts) + noise * (np.array(parts) > 0)
    return replace(Traces.from_rgb(np.ones((len(wave), 1, 1, 3)), fps=10), chest=chest)


def sine(per_min, times_s=TIMES_S):
    return np.sin(2 * np.pi * per_min * times_s / 60)


@pytest.mark.parametrize("per_min", [6, 9.5, 15, 26, 40])
def test_a_rate_is_read_as_itself(per_min):
    assert read_breathing(rising(sine(per_min)), has_pulse=True).rate_per_min == pytest.approx(
        per_min, abs=0.3
    )


def test_a_held_breath_and_a_shift_in_the_seat_are_left_out():
    held_s = TIMES_S - np.clip(TIMES_S - 20, 0, 10)
    found = read_breathing(rising(sine(18, held_s) + 8 * (TIMES_S > 45)), has_pulse=True)
    assert found.rate_per_min == pytest.approx(18, abs=0.7)


@pytest.mark.parametrize(
    ("traces", "reason"),
    [
        (rising(sine(15), parts=(1, 1, 1, 1)), "no clear breathing"),  # a photograph that is rocked
        (rising(0 * TIMES_S), "no clear breathing"),
        (rising(sine(15), parts=(0, 0, 0, 1)), "shoulders in view"),
        (rising(sine(15)[:100]), "too short"),
        (rising(sine(50)), "out of range"),
        (replace(rising(sine(15)), chest=None), "no chest"),
    ],
)
def test_it_is_withheld_with_the_reason(traces, reason):
    found = read_breathing(traces, has_pulse=False)
    assert found.rate_per_min is None and reason in found.reason


def test_the_generators_breathing_is_read():
    rng, errors = np.random.default_rng(0), []
    for _ in range(12):
        sample = generate(rng, fps=10, frames=600, grid=(1, 1), pulseless_share=0, without=["exercise"])
        if found := read_breathing(sample.traces, has_pulse=True).rate_per_min:
            errors.append(abs(found - sample.breathing_per_min[sample.breathing_per_min > 0].mean()))
    assert len(errors) >= 6 and np.median(errors) < 0.5


def test_a_simulated_person_is_read_even_on_their_side():
    scene = Scene(person=2, breathing_per_min=20, duration_s=18, fps=6, size=(208, 192), face_size=0.34)
    turned = (type(frame)(frame.time_s, np.rot90(frame.rgb).copy()) for frame in render(scene))
    found = read_breathing(extract_traces(turned, pipeline.load("pos").face), has_pulse=True)
    assert found.rate_per_min == pytest.approx(scene.breathing_rates_per_min(scene.times_s).mean(), abs=1)
