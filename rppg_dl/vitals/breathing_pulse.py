"""Breathing in the pulse: each breath swings the inter-beat intervals, the beats' size and the baseline."""

from typing import Protocol

import numpy as np

from rppg_dl.classical.spectrum import TINY
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.breathing_rhythm import PULSE, RATES_PER_MIN, Candidate, coherence, find_rhythm

_SLOWEST_PER_MIN = 8.5
"""Blood pressure has a rhythm of its own near 6 a minute, the Mayer wave, which looks just like breathing."""
_LEAST_BEATS = 10
_WEIGHTS = np.array([1, 0.6, 0.4])
"""Of the intervals, size and baseline. Light and movement have rhythms too, and reach the last most."""
_SHALLOW = np.array([0.01, 0.12, 0.5])
"""The swing of each that movement alone may cause."""
_NOD = 0.005  # in face widths
_FAVOUR = 1 / (1 + (_SLOWEST_PER_MIN / RATES_PER_MIN) ** 6) / (1 + (RATES_PER_MIN / 12) ** 2.5)
"""How much each rate counts, so that neither the Mayer wave nor timing noise outweighs the breaths."""


class TimedBeats(Protocol):
    """As much of `Beats` as breathing is read from."""

    @property
    def times_s(self) -> Array: ...

    @property
    def intervals_ms(self) -> Array: ...

    @property
    def accepted(self) -> Array: ...


def pulse_waves(segment: Traces, beats: TimedBeats, times_s: Array) -> Array | None:
    """The log of each beat's rate, and its size and baseline over the usual size, shape (samples, 3).

    A network evens out its beats, so the last two are read from the skin. None if too few beats are known.
    """
    starts_s = beats.times_s - beats.intervals_ms / 1000
    inside = (starts_s >= times_s[0]) & (beats.times_s <= times_s[-1]) & beats.accepted
    if inside.sum() < _LEAST_BEATS:
        return None
    starts_s, lengths_s = starts_s[inside], beats.intervals_ms[inside] / 1000
    moments_s = starts_s[:, None] + lengths_s[:, None] * np.arange(16) / 16
    logs = np.log1p(segment.face_rgb().clip(min=0))
    colours = np.stack([np.interp(moments_s, segment.times_s, each) for each in logs.T], axis=2)
    size, baseline = _size_and_baseline(colours)
    series = (-np.log(lengths_s), size, baseline)
    return np.column_stack([np.interp(times_s, starts_s + lengths_s / 2, each) for each in series])


def pulse_candidate(times_s: Array, waves: Array, head: Array) -> Candidate:
    """The rhythm that `pulse_waves` share, given the head's position on their clock, shape (samples, 2)."""
    rhythm = find_rhythm(times_s, waves, weights=_WEIGHTS, favour=_FAVOUR)
    depths = np.abs(rhythm.swings).mean(axis=1)
    # Many people's breathing misses one of the waves, so a wave without it counts for nothing, not against.
    clear = np.logaddexp(0, 3 * rhythm.clarity) / 3
    deep = depths**2 / (depths**2 + _SHALLOW**2)
    shown = clear * deep * np.sqrt(len(rhythm.believed_s))
    per_min = RATES_PER_MIN[rhythm.ridge].mean()
    best = rhythm.swings[(_WEIGHTS * shown).argmax()]
    nod = max(
        coherence(best, moved) ** 2 * np.log1p(np.abs(moved).mean() / _NOD)
        for moved in rhythm.swings_of(head)
    )
    evidence = {
        **dict(zip(("in_intervals", "in_size", "in_baseline"), shown, strict=True)),
        "shallow": np.log1p(0.02 / (depths[0] + 1e-4)),
        "nod": nod * (1 - deep[0]),
        "slow": max(np.log(12 / per_min), 0),
        "over_faster": rhythm.over_faster,
        "overtone": rhythm.overtone,
        "line": rhythm.line,
    }
    lengths_s = np.diff(rhythm.believed_s)
    is_slow = lengths_s.sum() * _SLOWEST_PER_MIN > 60 * len(lengths_s)
    return Candidate(
        PULSE, times_s, np.empty((0, 2)) if is_slow else rhythm.believed_s, rhythm.is_held, evidence
    )


def _size_and_baseline(colours: Array) -> tuple[Array, Array]:
    """Each beat's size and baseline, from the log colour through it, shape (beats, moments, 3)."""
    baselines = colours.mean(axis=1)
    shapes = colours - baselines[:, None]
    courses, _, tints = np.linalg.svd(np.median(shapes, axis=0), full_matrices=False)
    # The mix of colours that shows the usual beat best, which cancels noise and light as far as it can.
    mix = np.linalg.lstsq(shapes.reshape(-1, 3), np.tile(courses[:, 0], len(shapes)), rcond=1e-3)[0]
    sizes = shapes @ mix @ courses[:, 0]
    # Blood changes the hue, and a shadow only the brightness.
    hue = tints[0] - tints[0].mean()
    return sizes / (np.median(sizes) + TINY), baselines @ hue / ((shapes @ hue).std() + TINY)
