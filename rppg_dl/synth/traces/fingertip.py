"""Traces of a fingertip on a lens, lit through by a torch."""

from collections.abc import Sequence

import numpy as np

from rppg_dl.synth.traces.noise import bursts, coloured, drift, log_uniform
from rppg_dl.synth.traces.pulse import beat_phase, heart_rate_bpm, pulse_wave
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.traces import Traces


def generate(
    rng: np.random.Generator, *, fps: float, frames: int, grid: Sequence[int], pulseless_share: float = 0.15
) -> Sample:
    """Draw one clip. Without a pulse it is anything red that shifts before the lens."""
    times_s, alive = np.arange(frames) / fps, rng.random() >= pulseless_share
    rate_bpm = heart_rate_bpm(rng, times_s)
    pulse = alive * pulse_wave(rng, beat_phase(rng, rate_bpm, fps=fps), rate_bpm=rate_bpm.mean())
    white = rng.standard_normal((1, 1, frames))
    pressure = coloured(white, fps=fps, slopes=rng.uniform(0.5, 2, 1), corners_hz=np.array([0.3]))[0, 0]
    pressure *= log_uniform(rng, 0.05, 1) + 6 * bursts(rng, times_s, per_s=rng.uniform(0, 0.12), length_s=0.6)
    change = log_uniform(rng, 0.001, 0.015) * (pressure - pulse * np.exp(0.25 * drift(rng, times_s, 3)))
    level = np.array([rng.uniform(130, 270), *rng.uniform(-15, 40, 2)])
    rgb = level * np.exp(np.outer(change, [1, *rng.uniform(1, 3, 2)]))
    rgb = (rgb + rng.normal(0, log_uniform(rng, 0.005, 0.1), rgb.shape)).clip(0, 255)
    traces = Traces.from_rgb(np.broadcast_to(rgb[:, None, None], (frames, *grid, 3)), fps=fps)
    return Sample(traces, pulse, rate_bpm if alive else np.full(frames, np.nan))
