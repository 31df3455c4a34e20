"""Breathing as the front end sees it: the rise of the shoulders and chest, and a camera that sways."""

from typing import NamedTuple

import numpy as np

from rppg_dl.synth.traces.noise import drift, log_uniform
from rppg_dl.traces import Array


class Breath(NamedTuple):
    """How full the chest is, from -1 to about 1, and the rate, which is 0 while held; each (frames,)."""

    wave: Array
    rates_per_min: Array


def breaths(
    rng: np.random.Generator, times_s: Array, per_min: float, *, uneven: float, moving: Array
) -> Breath:
    """Breaths that differ in length and depth, at evenly spaced times.

    Args:
        uneven: Standard deviation of their lengths, as a share.
        moving: 0 while the breath is held and otherwise 1, shape (frames,).
    """
    breath_s = 60 / per_min
    pace = np.exp(uneven * drift(rng, times_s - times_s[0], 1.5 * breath_s))
    pace *= moving / pace.mean()
    steps = (pace[1:] + pace[:-1]) / 2 * np.diff(times_s) / breath_s
    count = rng.random() + np.append(0, np.cumsum(steps))
    # Breathing in is the shorter part, and the chest rests for a moment once it is empty.
    inhaling, part = rng.uniform(0.35, 0.48), count % 1
    rise = np.where(part < inhaling, part / inhaling, (1 - part) / (1 - inhaling))
    full = np.sin(np.pi / 2 * rise) ** rng.uniform(2, 3)
    depths = np.exp(1.5 * uneven * rng.standard_normal(int(count[-1]) + 1))
    return Breath(2 * full * depths[count.astype(int)] - 1, per_min * pace)


def any_breath(rng: np.random.Generator, times_s: Array) -> Breath:
    """6 to 40 a minute, and now and then held for a while."""
    per_min = rng.triangular(6, 16, 40)
    held_s = rng.uniform(2, 6) * (rng.random() < 0.1)
    moving = np.abs(times_s - rng.uniform(0, times_s[-1])) >= held_s
    return breaths(rng, times_s, per_min, uneven=rng.uniform(0.03, 0.25), moving=moving)


def chest(rng: np.random.Generator, times_s: Array, wave: Array, motion: Array) -> Array:
    """`Traces.chest` of a person whose head moves by `motion`, shape (frames, 2), and who breathes so."""
    rises = np.outer(
        wave / 2, log_uniform(rng, 0.008, 0.05) * rng.uniform((0.6, 0.4, 0.6, 0), (1, 1, 1, 0.4))
    )
    rises -= np.outer(motion[:, 1], [*np.full(3, rng.uniform(0.1, 0.8)), 1])
    if rng.random() < 0.25:  # a blank room leaves some of a hand-held camera's sway in
        rises += log_uniform(rng, 0.001, 0.02) * drift(rng, times_s, rng.uniform(1, 4))[:, None]
    rises += log_uniform(rng, 2e-5, 3e-4) * rng.standard_normal(rises.shape).cumsum(axis=0)
    return rises.astype(np.float32)
