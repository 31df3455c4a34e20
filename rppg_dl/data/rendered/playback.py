"""The bank's recordings as takes, from which clips are played at any speed."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from rppg_dl.config import load_method
from rppg_dl.data.rendered import bank
from rppg_dl.errors import InputError, require_between
from rppg_dl.synth.traces.noise import log_uniform
from rppg_dl.synth.traces.pulse import MAX_BPM, MIN_BPM
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.traces import Array

_HELD_OUT_EVERY = 7
_SPEEDS = (0.8, 1.3)
_SHORTEST_S = 8.0
_GAIN_KNOT_S = 5.0


@dataclass(frozen=True, eq=False)
class Take:
    """The longest unbroken segment of a recording, on an even clock at its own frame rate."""

    filmed: Sample

    @cached_property
    def has_pulse(self) -> bool:
        return bool(np.isfinite(self.filmed.rate_bpm).all())

    @cached_property
    def noise(self) -> Sample:
        """The same without its pulse, whose strength and delay may differ by region and change slowly."""
        if not self.has_pulse:
            return self.filmed
        traces, pulse = self.filmed.traces, self.filmed.pulse
        knots = np.linspace(0, len(traces) - 1, round(len(traces) / traces.fps / _GAIN_KNOT_S) + 1)
        gains = np.maximum(1 - np.abs(np.arange(len(traces))[:, None] - knots) / knots[1], 0)
        angle = 2 * np.pi * np.cumsum(self.filmed.rate_bpm) / 60 / traces.fps
        shapes = (pulse, np.gradient(pulse), np.sin(2 * angle), np.cos(2 * angle))
        basis = np.hstack([shape[:, None] * gains for shape in shapes])
        fit = np.linalg.pinv(np.diff(basis, axis=0))  # of steps, as the levels drift far more than they beat

        def cleared(values: Array) -> Array:
            flat = values.reshape(len(values), -1)
            return (flat - basis @ (fit @ np.diff(flat, axis=0))).astype(np.float32).reshape(values.shape)

        changes: dict[str, Any] = {
            name: cleared(getattr(traces, name)) for name in ("rgb", "motion", "background")
        }
        return Sample(replace(traces, **changes), np.zeros(len(traces)), np.full(len(traces), np.nan))


@cache
def load_takes(
    count: int,
    grid: tuple[int, int],
    crop_px: int = 0,
    crop: str = "face",
    clear: bool = False,
    shared: bool = False,
) -> tuple[list[Take], list[Take]]:
    """The takes to train on, and those held out. Those not yet in the cache are rendered first."""
    require_between(2 * _HELD_OUT_EVERY, 5000, recordings=count)
    sides: tuple[list[Take], list[Take]] = [], []
    face = replace(load_method().face, grid=grid, crop_px=crop_px, crop=crop)
    for index, found in enumerate(bank.recordings(range(count), face, clear=clear, shared=shared)):
        segment = max(found.traces.segments(), key=len, default=None)
        if segment is None or segment.end_s - segment.start_s < _SHORTEST_S:
            continue
        even = segment.resampled(segment.fps)
        pulse, rate_bpm = (
            np.interp(even.times_s, found.traces.times_s, truth) for truth in (found.pulse, found.rates_bpm)
        )
        plain = replace(even, boxes=None, thumbnail=None, chest=None)
        sides[index % _HELD_OUT_EVERY == 0].append(Take(Sample(plain, pulse, rate_bpm)))
    if not all(sides):
        raise InputError(f"synth.recordings={count}: too few of them hold a face; give a larger number")
    return sides


def any_of(rng: np.random.Generator, takes: list[Take]) -> Take:
    """One of them, at random."""
    return takes[rng.integers(len(takes))]


def played(rng: np.random.Generator, take: Sample, *, fps: float, frames: int) -> Sample:
    """A clip from a random place at a random speed. A take that runs out is played backwards from a crest."""
    speed, traces = log_uniform(rng, *_SPEEDS) if rng.random() < 0.8 else 1.0, take.traces
    if np.isfinite(take.rate_bpm).all():
        speed = float(np.clip(speed, MIN_BPM / take.rate_bpm.min(), MAX_BPM / take.rate_bpm.max()))
    beat = round(1.5 * traces.fps)
    first, last = int(take.pulse[:beat].argmax()), len(traces) - 1 - int(take.pulse[:-beat:-1].argmax())
    needed = int(frames * speed * traces.fps / fps) + 2
    start = rng.integers(max(last - first - needed, 0) + 1)
    order = last - np.abs((start + np.arange(needed)) % (2 * (last - first)) - (last - first))
    times_s, clock_s = np.arange(needed) / traces.fps / speed, np.arange(frames) / fps
    clip = replace(traces[order], times_s=times_s).at(clock_s)
    return Sample(
        traces=clip.mirrored() if rng.random() < 0.5 else clip,
        pulse=np.interp(clock_s, times_s, take.pulse[order]),
        rate_bpm=speed * np.interp(clock_s, times_s, take.rate_bpm[order]),
    )
