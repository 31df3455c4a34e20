"""A generator that mixes the bank's filmed recordings with the physical generator's clips.

Rendering is slow, so a few hundred recordings have to go far. Each is played at many speeds. And with its
own pulse taken out it is pure noise of the kind that our front end makes, which can take any new pulse or be
laid over another recording. A codec treats pulse and noise together, so some clips keep the pulse as filmed.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from rppg_dl.classical.spectrum import band_limited
from rppg_dl.config import load_method
from rppg_dl.data import bank
from rppg_dl.data.maps.pyramid import cell_shares
from rppg_dl.errors import InputError, require_between
from rppg_dl.synth.traces import physical, sources
from rppg_dl.synth.traces.noise import log_uniform
from rppg_dl.synth.traces.pulse import MAX_BPM, MIN_BPM
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.traces import Array, Traces

_HELD_OUT_EVERY = 7
_SPEEDS = (0.8, 1.3)
_SHORTEST_S = 8.0
_AS_FILMED_SHARE, _OVERLAID_SHARE, _COARSE_SHARE = 0.5, 0.3, 0.1
_GAIN_KNOT_S = 5.0


def generate(
    rng: np.random.Generator,
    *,
    fps: float,
    frames: int,
    grid: Sequence[int],
    pulseless_share: float = 0.15,
    without: Collection[str] = (),
    recordings: int = 500,
    filmed_share: float = 0.3,
    held_out: bool = False,
) -> Sample:
    """Draw one clip. The first call renders whichever of the bank's `recordings` are not in the cache.

    Args:
        held_out: Draw from the seventh of the recordings that training never sees.
    """
    require_between(2 * _HELD_OUT_EVERY, 5000, recordings=recordings)
    require_between(0, 1, filmed_share=filmed_share)
    takes = _takes(recordings, (grid[0], grid[1]))[held_out]
    if rng.random() < filmed_share:
        sample = _from_takes(rng, takes, fps=fps, frames=frames, pulseless_share=pulseless_share)
    else:
        sample = physical.generate(
            rng, fps=fps, frames=frames, grid=grid, pulseless_share=pulseless_share, without=without
        )
    if rng.random() < _COARSE_SHARE:
        return replace(sample, traces=_coarsened(sample.traces, rng.integers(3, 8)))
    return sample


def _from_takes(
    rng: np.random.Generator, takes: list["_Take"], *, fps: float, frames: int, pulseless_share: float
) -> Sample:
    alive, as_filmed = rng.random() >= pulseless_share, rng.random() < _AS_FILMED_SHARE
    fitting = [take for take in takes if take.has_pulse == alive]
    if as_filmed and fitting:
        sample = _played(rng, _any(rng, fitting).filmed, fps=fps, frames=frames)
    else:
        # What is left of a removed pulse must not be called no pulse.
        noise = _any(rng, takes if alive else fitting or takes).noise
        sample = _played(rng, noise, fps=fps, frames=frames)
        sample = _with_pulse(rng, sample.traces, fps=fps) if alive else sample
    if rng.random() < _OVERLAID_SHARE:
        other = _played(rng, _any(rng, takes).noise, fps=fps, frames=frames).traces
        sample = replace(sample, traces=_overlaid(sample.traces, other, rng.uniform(-0.7, 0.7)))
    return sample


@dataclass(frozen=True, eq=False)
class _Take:
    """The longest unbroken stretch of a recording, on an even clock at its own frame rate."""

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

        changes = {name: cleared(getattr(traces, name)) for name in ("rgb", "motion", "background")}
        return Sample(replace(traces, **changes), np.zeros(len(traces)), np.full(len(traces), np.nan))


@cache
def _takes(count: int, grid: tuple[int, int]) -> tuple[list[_Take], list[_Take]]:
    """The takes to train on, and those held out."""
    sides: tuple[list[_Take], list[_Take]] = [], []
    for index, found in enumerate(bank.recordings(range(count), replace(load_method().face, grid=grid))):
        stretch = max(found.traces.stretches(), key=len, default=None)
        if stretch is None or stretch.end_s - stretch.start_s < _SHORTEST_S:
            continue
        even = stretch.resampled(stretch.fps)
        pulse, rate_bpm = (
            np.interp(even.times_s, found.traces.times_s, truth) for truth in (found.pulse, found.rates_bpm)
        )
        plain = Traces(even.times_s, even.rgb, even.weight, even.motion, even.background, even.track)
        sides[index % _HELD_OUT_EVERY == 0].append(_Take(Sample(plain, pulse, rate_bpm)))
    if not all(sides):
        raise InputError(f"synth.recordings={count}: too few of them hold a face; give a larger number")
    return sides


def _any(rng: np.random.Generator, takes: list[_Take]) -> _Take:
    return takes[rng.integers(len(takes))]


def _played(rng: np.random.Generator, take: Sample, *, fps: float, frames: int) -> Sample:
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
    played = replace(traces[order], times_s=times_s).at(clock_s)
    return Sample(
        traces=played.mirrored() if rng.random() < 0.5 else played,
        pulse=np.interp(clock_s, times_s, take.pulse[order]),
        rate_bpm=speed * np.interp(clock_s, times_s, take.rate_bpm[order]),
    )


def _with_pulse(rng: np.random.Generator, noise: Traces, *, fps: float) -> Sample:
    """A new pulse on the skin, from barely readable to clear against this noise."""
    colour = noise.rgb.mean(axis=0).reshape(-1, 3) + 1
    skin = noise.weight.mean(axis=0).ravel()
    ones, none = np.ones(len(skin)), np.zeros(len(skin))
    face = sources.Face(noise.weight.shape[1:], noise.times_s, fps, colour, skin, ones, none, none)
    greens = np.log(np.maximum(noise.rgb[..., 1].reshape(len(noise), -1)[:, skin >= np.median(skin)], 1))
    level = np.median(band_limited(greens[:, ::3], fps=fps).std(axis=0))
    strength = float(np.clip(level * log_uniform(rng, 0.1, 1.5), 2e-4, log_uniform(rng, 1.5e-3, 6e-3)))
    rate_bpm, pulse = physical.heart(rng, face)
    blood = sources.blood(rng, face, pulse, strength=strength, compressed=rng.random() < 0.5)
    rgb = noise.rgb * (1 + sources.total(blood, face).reshape(noise.rgb.shape))
    return Sample(replace(noise, rgb=rgb), pulse, rate_bpm)


def _overlaid(traces: Traces, other: Traces, gain: float) -> Traces:
    """Traces that also change as another take's do, in proportion."""

    def scaled(own: Array, laid: Array) -> Array:
        laid = np.maximum(laid, 0) + np.float32(4)
        return own * (laid / laid.mean(axis=0)) ** np.float32(gain)

    return replace(
        traces,
        rgb=scaled(traces.rgb, other.rgb),
        background=scaled(traces.background, other.background),
        motion=traces.motion + np.float32(gain) * other.motion,
    )


def _coarsened(traces: Traces, side: int) -> Traces:
    """What a grid of `side` cells a side would have seen, spread back over this one's cells."""
    shares = cell_shares(side, traces.weight.shape[1:])
    pooling = shares * (traces.weight.mean(axis=0).ravel() + np.float32(0.02))
    spreading = (shares / shares.sum(axis=0)).T
    rgb = spreading @ (pooling / pooling.sum(axis=1, keepdims=True)) @ traces.rgb.reshape(len(traces), -1, 3)
    weight = traces.weight.reshape(len(traces), -1) @ (spreading @ shares).T
    return replace(traces, rgb=rgb.reshape(traces.rgb.shape), weight=weight.reshape(traces.weight.shape))
