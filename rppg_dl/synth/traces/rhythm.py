"""Hearts drawn beat by beat, from steady to irregular, so that no network can take a rhythm for granted."""

import numpy as np

from rppg_dl.synth.traces.noise import drift, log_uniform
from rppg_dl.synth.traces.pulse import MAX_BPM, pulse_wave
from rppg_dl.traces import Array

_IRREGULAR_SHARE, _PREMATURE_SHARE = 0.14, 0.24
_MARGIN_S = 4.0


def uneven_heart(rng: np.random.Generator, times_s: Array) -> tuple[Array, Array, Array]:
    """The rate in bpm and the pulse at times that start from 0, and the `normal_ms` of a `Sample`."""
    usual_s = 60 / (rng.uniform(48, 105) if rng.random() < 0.8 else rng.uniform(42, 170))
    count, kind = int(1.5 * (times_s[-1] + 2 * _MARGIN_S) / usual_s), rng.random()
    if kind < _IRREGULAR_SHARE:
        intervals_s = usual_s * np.exp(rng.uniform(0.06, 0.24) * rng.standard_normal(count))
    else:
        intervals_s = _sinus_intervals_s(rng, usual_s, count)
    normal_s = intervals_s
    if kind > 1 - _PREMATURE_SHARE:
        intervals_s = _with_premature_beats(rng, intervals_s)
    intervals_s = intervals_s.clip(60 / MAX_BPM, 2.0)
    beats_s = np.cumsum(intervals_s) - _MARGIN_S - usual_s * rng.random()
    rate_bpm = np.interp(times_s, beats_s - intervals_s / 2, 60 / intervals_s)
    normal_ms = np.where(intervals_s == normal_s, 1000 * intervals_s, np.nan)
    is_inside = (beats_s - intervals_s >= 0) & (beats_s <= times_s[-1])
    return rate_bpm, _beat_wave(rng, beats_s, times_s), normal_ms[is_inside]


def _beat_wave(rng: np.random.Generator, beats_s: Array, times_s: Array) -> Array:
    """Blood volume with unit variance, for beats that start at `beats_s` and lie around all of `times_s`.

    Every beat rises alike, and only its fall depends on the interval.
    """
    intervals_s = np.diff(beats_s)
    usual_s = float(np.median(intervals_s))
    rise_s = np.minimum(rng.uniform(0.2, 0.45) * usual_s, 0.7 * intervals_s)
    numbers = np.arange(len(intervals_s))
    knots_s = np.column_stack([beats_s[:-1], beats_s[:-1] + rise_s]).ravel()
    phase = np.interp(times_s, knots_s, np.column_stack([numbers, numbers + rise_s / usual_s]).ravel())
    if rng.random() < 0.3:  # a rounder beat, which rises through its start
        angle = 2 * np.pi * (phase - rng.uniform(0, 0.2))
        wave = np.sin(angle) + rng.uniform(0, 0.5) * np.sin(2 * angle + rng.uniform(-1, 1))
    else:
        wave = pulse_wave(rng, phase, rate_bpm=60 / usual_s)
    # A longer interval fills the heart more, so the beat after it is larger.
    wave *= np.interp(phase, numbers + 1.2, (intervals_s / usual_s) ** rng.uniform(0, 1.2))
    return (wave - wave.mean()) / wave.std()


def _sinus_intervals_s(rng: np.random.Generator, usual_s: float, count: int) -> Array:
    """Normal intervals: a swing with breathing, jitter, the 10 s wave of blood pressure and a drift."""
    along_s = usual_s * np.arange(count)
    breath_hz = min(log_uniform(rng, 0.12, 0.45), 0.42 / usual_s)
    breath = 2 * np.pi * (breath_hz * along_s + rng.random()) + rng.uniform(0, 2) * drift(rng, along_s, 6.0)
    quick = np.sin(breath + rng.uniform(0, 0.7) * np.sin(breath))
    quick *= np.exp(rng.uniform(0, 0.4) * drift(rng, along_s, 5.0))
    quick += log_uniform(rng, 0.03, 1) * rng.standard_normal(count)
    # Vagal control, and with it most of the variation, fades as the rate rises.
    rmssd_share = log_uniform(rng, 0.008, 0.18) * min(1.0, (usual_s / 0.75) ** 1.5)
    quick *= min(rmssd_share / np.diff(quick).std(), 0.16 / quick.std())
    slow = drift(rng, along_s, rng.uniform(2, 5)) + rng.uniform(0, 1.5) * drift(rng, along_s, 20.0)
    return usual_s * np.exp(quick + log_uniform(rng, 0.003, 0.06) * slow)


def _with_premature_beats(rng: np.random.Generator, intervals_s: Array) -> Array:
    """Some beats come early. The pause after each makes up for all of that, or for a part."""
    is_early = (rng.random(len(intervals_s)) < log_uniform(rng, 0.06, 0.3)) & (
        np.arange(len(intervals_s)) % 2 == 0
    )
    early_s = is_early * rng.uniform(0.18, 0.42, len(intervals_s)) * intervals_s
    return intervals_s - early_s + min(rng.uniform(0.3, 1.8), 1) * np.roll(early_s, 1)
