"""Heart rates that wander as real ones do, and the wave that each beat makes."""

import numpy as np

from rppg_dl.synth.traces.noise import bursts, drift, log_uniform
from rppg_dl.traces import Array

MIN_BPM, MAX_BPM = 38.0, 245.0


def heart_rate_bpm(rng: np.random.Generator, times_s: Array, *, variability: bool = True) -> Array:
    """A rate for each time: a level, a slow drift, a swing with breathing, jitter and sudden pauses.

    Levels cover 40-240 bpm, with more weight where people spend their day.
    """
    level_bpm = rng.uniform(50, 125) if rng.random() < 0.5 else log_uniform(rng, 40, 240)
    change = np.zeros(len(times_s))
    if variability:
        # Vagal control, and with it most of the variation, fades as the rate rises.
        depth = log_uniform(rng, 0.015, 0.12) if rng.random() < 0.7 else rng.uniform(0.08, 0.19)
        depth *= min(1.0, (110 / level_bpm) ** 3)
        breath = 2 * np.pi * log_uniform(rng, 0.07, 0.4) * times_s + 2 * drift(rng, times_s, 6.0)
        breath += rng.uniform(0, 2 * np.pi)
        # The heart slows abruptly on breathing out, and speeds up gradually.
        change += depth * rng.uniform(0, 1.3) * np.sin(breath - rng.uniform(0, 0.7) * np.sin(breath))
        change += depth * rng.uniform(0.2, 0.8) * drift(rng, times_s, rng.uniform(3, 10))
        change += depth * rng.uniform(0, 0.4) * drift(rng, times_s, 60 / level_bpm)
        if rng.random() < 0.35:  # a sigh or a swallow holds back a few beats
            pauses = bursts(rng, times_s, per_s=0.13, length_s=rng.uniform(0.4, 1.1)).clip(max=1.2)
            change -= min(1.0, (120 / level_bpm) ** 3) * rng.uniform(0.08, 0.3) * pauses
    return np.clip(level_bpm * np.exp(change), MIN_BPM, MAX_BPM)


def beat_phase(rng: np.random.Generator, rate_bpm: Array, *, fps: float) -> Array:
    """Beats elapsed at each frame, from a random start."""
    return rng.random() + np.cumsum(rate_bpm) / (60 * fps)


def with_ectopic_beats(rng: np.random.Generator, phase: Array, share: float = 0.06) -> Array:
    """The phase with some beats early, each followed by a pause that makes up for it."""
    beats = np.arange(np.floor(phase[0]) - 1, phase[-1] + 2)
    early = (rng.random(len(beats)) < 2 * share) & (beats % 2 == 0)
    return np.interp(phase, beats - early * rng.uniform(0.2, 0.35, len(beats)), beats)


def pulse_wave(rng: np.random.Generator, phase: Array, *, rate_bpm: float, shaped: bool = True) -> Array:
    """Blood volume with zero mean and unit variance: a quick rise, a slow fall and a reflected wave."""
    cycle = np.linspace(0, 1, 64, endpoint=False)
    beat = np.sin(2 * np.pi * cycle)
    if shaped:
        # Systole keeps its length as the heart slows, so slow beats are peakier and richer in harmonics.
        rise = np.clip(rng.uniform(0.12, 0.26) * rate_bpm / 60, 0.12, 0.45)
        beat = np.where(cycle < rise, np.sin(np.pi / 2 * cycle / rise) ** 2, 0.0)
        beat += np.where(cycle >= rise, ((1 - cycle) / (1 - rise)) ** rng.uniform(0.8, 2), 0.0)
        echo = (cycle - rise - rng.uniform(0.18, 0.4) + 0.5) % 1 - 0.5
        beat += rng.uniform(0, 0.3) * np.exp(-0.5 * (echo / rng.uniform(0.06, 0.12)) ** 2)
        spectrum = np.fft.rfft(beat)
        harmonic_hz = np.arange(len(spectrum)) * rate_bpm / 60
        beat = np.fft.irfft(spectrum / (1 + (harmonic_hz / rng.uniform(3.5, 7)) ** 4))
    return np.interp(phase, cycle, (beat - beat.mean()) / beat.std(), period=1)
