"""Variability and breathing of contact sensors, against the beats and breaths that made their signals."""

import numpy as np
import pytest

from rppg_dl.data.references.breathing import BreathingReference
from rppg_dl.data.references.reference import Reference


def beats_s(mean_ms, swing_ms):
    rng = np.random.default_rng(0)
    count = round(64_000 / mean_ms)
    swings = np.sin(2 * np.pi * np.arange(count) / 5.3) + 0.4 * rng.standard_normal(count)
    return np.cumsum(mean_ms + swing_ms * swings) / 1000 - 2


def sensed(kind, beats, times_s):
    since_s = times_s[:, None] - beats
    if kind == "ecg":
        return np.sum(np.exp(-((since_s / 0.012) ** 2)) + 0.3 * np.exp(-(((since_s - 0.2) / 0.04) ** 2)), 1)
    return np.sum((1 + np.tanh(since_s / 0.05)) * np.exp(-np.maximum(since_s, 0) / 0.4), axis=1)


def truth(beats):
    intervals_ms = 1000 * np.diff(beats[(beats >= 0) & (beats <= 60)])
    return intervals_ms.std(ddof=1), np.sqrt(np.mean(np.diff(intervals_ms) ** 2)), intervals_ms.mean()


@pytest.mark.parametrize(("mean_ms", "swing_ms"), [(500, 8), (800, 40), (1100, 120)])
@pytest.mark.parametrize(("kind", "sample_hz", "sign"), [("ppg", 30, 1), ("ppg", 64, -1), ("ecg", 130, -1)])
def test_variability_is_that_of_the_beats_on_an_uneven_clock(kind, sample_hz, sign, mean_ms, swing_ms):
    beats, steps = beats_s(mean_ms, swing_ms), np.arange(-2 * sample_hz, 62 * sample_hz)
    times_s = (steps + np.random.default_rng(1).uniform(-0.3, 0.3, len(steps)) * (kind == "ppg")) / sample_hz
    found = Reference(kind, times_s, sign * sensed(kind, beats, times_s)).variability(0, 60)
    measured = [found[key] for key in ("sdnn_ms", "rmssd_ms", "mean_interval_ms")]
    assert measured == pytest.approx(truth(beats), abs=2)


def test_a_missed_beat_is_left_out_with_the_differences_that_touch_it():
    beats = np.cumsum([0, *[0.8, 0.86, 0.82] * 12])
    found = Reference.from_beats(np.delete(beats, 17)).variability(0, 30)
    steps_ms = np.delete(np.diff(np.diff(beats)) * 1000, [15, 16, 17])
    assert found["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(steps_ms**2)))
    assert found["pnn50"] == pytest.approx(100 / 3)


def test_there_is_no_variability_without_enough_single_beats():
    beats, coarse_s, times_s = beats_s(800, 40), np.arange(0, 60, 0.1), np.arange(0, 60, 0.02)
    for reference, end_s in [
        (Reference.constant(70), 60),
        (Reference.from_beats(beats), 15),
        (Reference.from_beats(beats), 120),
        (Reference("ppg", coarse_s, sensed("ppg", beats, coarse_s)), 60),
        (Reference("ppg", times_s, np.random.default_rng(0).normal(size=len(times_s))), 60),
    ]:
        assert np.isnan(list(reference.variability(0, end_s).values())).all()


@pytest.mark.parametrize("per_min", [6, 11, 19, 40])
def test_a_belt_gives_its_rate_through_drift_noise_and_held_breath(per_min):
    times_s = np.arange(0, 90, 1 / 32)
    breathed_s = times_s - np.clip(times_s - 180 / per_min, 0, 15)
    wave = np.sin(np.pi * per_min / 60 * breathed_s) ** 4 + 0.02 * times_s
    wave += np.random.default_rng(0).normal(0, 0.05, len(wave))
    assert BreathingReference("wave", times_s, wave).rate_per_min(0, 90) == pytest.approx(per_min, abs=0.4)


def test_a_belt_that_came_off_gives_no_rate():
    times_s = np.arange(0, 60, 1 / 32)
    for wave in (np.ones(len(times_s)), np.random.default_rng(0).normal(size=len(times_s))):
        assert np.isnan(BreathingReference("wave", times_s, wave).rate_per_min(0, 60))
