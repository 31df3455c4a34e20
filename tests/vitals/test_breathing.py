from dataclasses import replace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.face.extract import extract_traces
from rppg_dl.synth.traces import seated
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


def beating(change, times_s=TIMES_S, size=1):
    """Skin, and its beats, at 70 bpm times `exp(change)`."""
    phase = np.cumsum(70 / 600 * np.exp(change))
    blood = size * np.cos(2 * np.pi * phase) + 0.1 * np.random.default_rng(1).standard_normal(len(phase))
    beats_s = np.interp(np.arange(1, phase[-1]), phase, times_s)
    beats = seated.FoundBeats(beats_s, 1000 * np.diff(beats_s, prepend=np.nan), beats_s > beats_s[0])
    return Traces.from_rgb(150 - 0.4 * np.outer(blood, [0.4, 1, 0.7]), fps=10), beats


def nodding(traces, leaks, size=0.02):
    """The head nods 26 times a minute, and each part of the chest's trace holds a share of that."""
    nod = size * sine(26)
    return replace(traces, chest=traces.chest + np.outer(nod, leaks), motion=np.outer(nod, [0, -1]))


LEAKS = pytest.mark.parametrize(
    "leaks",
    [(0, 0, 0, 1), (0.3, 0.5, 0.3, 1), (-0.8, -1, -0.8, 0), (-1.9, -1.9, -1.9, -0.9)],
    ids=["clean", "collar", "blank room", "misjudged room"],
)


@LEAKS
@pytest.mark.parametrize("size", [0.005, 0.04])
def test_a_nod_is_no_breath(leaks, size):
    found = read_breathing(nodding(rising(0.5 * sine(13)), leaks, size), has_pulse=True)
    assert found.rate_per_min == pytest.approx(13, abs=0.3) and found.source == "chest"
    assert read_breathing(nodding(rising(0 * TIMES_S), leaks, size), has_pulse=True).rate_per_min is None


@LEAKS
def test_the_pulse_gives_the_rate_of_a_still_chest_under_a_nod(leaks):
    skin, beats = beating(0.05 * sine(13))
    traces = nodding(replace(skin, chest=rising(0 * TIMES_S).chest), leaks)
    found = read_breathing(traces, beats, has_pulse=True)
    assert found.rate_per_min == pytest.approx(13, abs=0.3) and found.source == "pulse"


def test_a_body_that_rocks_as_a_whole_is_read_if_it_lives():
    rocking = replace(rising(sine(15), parts=(1, 1, 1, 1)), motion=np.outer(sine(15), [0, -0.01]))
    assert read_breathing(rocking, has_pulse=True).rate_per_min == pytest.approx(15, abs=0.3)


def test_ripples_are_no_breaths_where_the_wave_is_weak():
    depth = np.interp(TIMES_S, [15, 18, 38, 41], [1, 0.2, 0.2, 1])
    found = read_breathing(rising(depth * sine(17.1) + 0.25 * sine(27)), has_pulse=True)
    assert found.rate_per_min == pytest.approx(17.1, abs=0.3)


@pytest.mark.parametrize(
    ("change", "size", "per_min"),
    [
        (0.04 * sine(10), 1, 10),
        (0.04 * sine(22), 1, 22),
        (0.03 * sine(15) + 0.05 * sine(6), 1, 15),  # under a larger Mayer wave
        (0 * TIMES_S, 1 + 0.2 * sine(18), 18),
    ],
)
def test_breathing_is_read_from_the_pulse_without_a_chest(change, size, per_min):
    found = read_breathing(*beating(change, size=size), has_pulse=True)
    low, high = found.interval_per_min
    assert found.rate_per_min == pytest.approx(per_min, abs=0.3) and low < per_min < high
    assert found.between(10, 45).rate_per_min == pytest.approx(per_min, abs=0.4)
    assert found.source == "pulse" and not len(found.wave)


def test_a_pulse_without_breathing_gives_no_rate():
    rng = np.random.default_rng(0)
    changes = [0 * TIMES_S, 0.06 * sine(6), 0.1 * sine(6) + 0.03 * sine(12)]
    changes += [0.04 * rng.standard_normal(60).repeat(10) for _ in range(10)]
    for change in changes:
        found = read_breathing(*beating(change), has_pulse=True)
        assert (found.rate_per_min, found.interval_per_min) == (None, None) and "no chest" in found.reason


def test_the_interval_holds_the_truth_of_recordings_that_it_was_not_fitted_on():
    held, widths = [], []
    for number in range(40):
        person = seated.generate(np.random.default_rng([7, number]), 40)
        found = read_breathing(person.traces, person.beats, has_pulse=bool(person.beats))
        if found.interval_per_min:
            low, high = found.interval_per_min
            held.append(low <= person.rate_per_min(0, 40) <= high)
            widths.append(high - low)
    assert len(held) >= 18 and np.mean(held) >= 0.8 and np.median(widths) < 1.5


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
