"""A seated person's breathing as the chest and the pulse show it, among all that can pass for breathing.

These calibrate the breathing rate's interval. The beats come ready timed, with a timing error, so that the
calibration holds for any method.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rppg_dl.synth.traces.breath import Breath, breaths
from rppg_dl.synth.traces.noise import bursts, drift, log_uniform
from rppg_dl.synth.traces.pulse import beat_phase, pulse_wave
from rppg_dl.traces import Array, Traces

FPS = 15


class FoundBeats(NamedTuple):
    """Beats as a method would find them, each array of shape (beats,)."""

    times_s: Array
    intervals_ms: Array
    accepted: Array


@dataclass(frozen=True, eq=False)
class Seated:
    """One recording, and the truth about it.

    Attributes:
        beats: None if a method would find no pulse.
        rates_per_min: The breathing rate in each frame, 0 while the breath is held.
        in_chest, in_pulse: Whether the breathing shows there at all.
    """

    traces: Traces
    beats: FoundBeats | None
    rates_per_min: Array
    in_chest: bool
    in_pulse: bool

    def rate_per_min(self, start_s: float, end_s: float) -> float:
        """The mean rate between two times, outside a held breath."""
        rates = self.rates_per_min[round(start_s * FPS) : round(end_s * FPS)]
        return float(rates[rates > 0].mean())


def generate(rng: np.random.Generator, duration_s: float) -> Seated:
    """Draw one recording. One in ten is of a photograph."""
    times_s = np.arange(round(duration_s * FPS)) / FPS
    alive = rng.random() > 0.1
    in_chest, in_pulse = alive and rng.random() < 0.8, alive and rng.random() < 0.6
    breath = _breath(rng, times_s)
    wave = breath.wave - breath.wave.mean()
    nod = _rhythm(rng, times_s) * log_uniform(rng, 0.002, 0.05) * (alive and rng.random() < 0.3)
    chest, motion = _body(rng, times_s, wave * in_chest, nod, alive=alive)
    rgb, beats_s = _skin(rng, times_s, wave * in_pulse, nod)
    traces = replace(Traces.from_rgb(rgb, fps=FPS), chest=chest, motion=motion)
    beats = _found(rng, beats_s) if alive and rng.random() < 0.85 else None
    return Seated(traces, beats, breath.rates_per_min, in_chest, in_pulse)


def _found(rng: np.random.Generator, beats_s: Array) -> FoundBeats:
    """Some beats are too unclear for their intervals to be accepted."""
    clear = rng.random(len(beats_s)) > 0.2 * rng.random() ** 3
    accepted = np.append(False, clear[1:] & clear[:-1])
    return FoundBeats(beats_s, 1000 * np.diff(beats_s, prepend=np.nan), accepted)


def _breath(rng: np.random.Generator, times_s: Array) -> Breath:
    """Breaths whose rate may wander, and which are now and then held."""
    per_min = rng.triangular(6, 15, 40) if rng.random() < 0.7 else log_uniform(rng, 6, 40)
    if rng.random() < 0.1:  # paced, as for biofeedback
        per_min = rng.uniform(5.5, 7.5)
    pace = np.exp(rng.uniform(0, 0.2) * (rng.random() < 0.4) * drift(rng, times_s, 30))
    held_s = rng.uniform(2, 5) * (rng.random() < 0.15)
    moving = np.abs(times_s - rng.uniform(0, times_s[-1])) >= held_s
    return breaths(
        rng, times_s, per_min, uneven=0.25 * rng.random() ** 1.5, moving=moving * pace / pace.mean()
    )


def _rhythm(rng: np.random.Generator, times_s: Array, per_min: float | None = None) -> Array:
    """A sine that keeps time more or less well, by default at a rate that breathing might have."""
    turns = (per_min or log_uniform(rng, 7, 50)) * times_s / 60 + rng.random()
    return np.sin(2 * np.pi * (turns + 0.3 * rng.random() ** 2 * drift(rng, times_s, 12)))


def _wander(rng: np.random.Generator, times_s: Array) -> Array:
    """Noise of about unit variance with no rhythm, at every pace from a second to half a minute."""
    scales_s = log_uniform(rng, 0.4, 0.8) * 2.0 ** np.arange(6)
    sizes = scales_s ** rng.uniform(0.2, 1.2) * rng.uniform(0.3, 1, len(scales_s))
    return sizes @ [drift(rng, times_s, scale_s) for scale_s in scales_s] / np.linalg.norm(sizes)


def _body(
    rng: np.random.Generator, times_s: Array, wave: Array, nod: Array, *, alive: bool
) -> tuple[Array, Array]:
    """`Traces.chest` and `Traces.motion`."""
    depth = log_uniform(rng, 0.0015, 0.025) * wave
    if rng.random() < 0.3:  # shallow for a while
        depth *= np.exp(-np.abs(1.2 * drift(rng, times_s, 10)))
    carried = rng.uniform(-0.1, 0.5) if rng.random() < 0.8 else rng.uniform(0.5, 1.2)
    rises = np.outer(depth, [*rng.uniform(0.2, 1.3, 3), 0])
    rises[:, 3] = 0.75 * carried * np.roll(depth, rng.integers(FPS // 3))
    if alive:
        talk = bursts(rng, times_s, per_s=0.1, length_s=1.5) * drift(rng, times_s, 0.5)
        head = nod + log_uniform(rng, 0.001, 0.03) * (_wander(rng, times_s) + talk)
        rises += np.outer(head, [*rng.uniform(0, 0.65) * rng.uniform(0.3, 1, 3), 1])
        # Tiles that straddle the head's edge follow it neither in proportion nor at once.
        rises[:, :3] += np.outer(np.abs(nod), rng.normal(0, 0.03, 3))
        rises[:, :3] += np.outer(np.gradient(nod), rng.normal(0, 0.2, 3))
        arm = log_uniform(rng, 0.002, 0.03) * _rhythm(rng, times_s) * (rng.random() < 0.04)
        rises[:, rng.choice([0, 2])] += arm
        shifts = np.cumsum(rng.normal(0, 0.03, len(times_s)) * (rng.random(len(times_s)) < 0.02 / FPS))
        rises += (log_uniform(rng, 0.0005, 0.02) * _wander(rng, times_s) + shifts)[:, None]
    sway = _rhythm(rng, times_s) if rng.random() < 0.3 else drift(rng, times_s, rng.uniform(0.7, 4))
    sway *= log_uniform(rng, 0.003, 0.06) * (rng.random() < (0.25 if alive else 0.8))
    in_picture = rises[:, 3] + sway + log_uniform(rng, 5e-5, 1e-3) * rng.standard_normal(len(times_s))
    # The room is measured with an error, and the head stands in for it as far as it is blank.
    blank = rng.choice([0, rng.random(), 1], p=[0.55, 0.25, 0.2])
    room = (1 - blank) * sway * (alive or rng.random() < 0.5) + blank * (rises[:, 3] + sway)
    rises = (rises + sway[:, None]) * rng.normal(1, 0.03, 4) - room[:, None]
    noise = rng.standard_normal((len(times_s), 5))
    noise = log_uniform(rng, 2e-5, 3e-4) * noise.cumsum(axis=0) + log_uniform(rng, 5e-5, 1.5e-3) * noise
    rises += noise[:, :4] * rng.lognormal(0, 0.5, 4) + rng.uniform(0, 1.5) * noise[:, 4:]
    if rng.random() < 0.2:
        rises[:, rng.integers(3)] = 0  # out of view
    return np.repeat(rises[::3], 3, axis=0)[: len(times_s)], np.column_stack([0 * nod, -in_picture])


def _skin(rng: np.random.Generator, times_s: Array, wave: Array, nod: Array) -> tuple[Array, Array]:
    """The skin's colour, shape (frames, 3), and the beats as they are timed."""

    def sometimes(low: float, high: float, chance: float) -> float:
        return log_uniform(rng, low, high) * (rng.random() < chance)

    sluggish = np.ones(rng.integers(1, FPS) | 1)
    felt = np.convolve(wave, sluggish, "same") / np.convolve(np.ones(len(wave)), sluggish, "same")
    mayer = _rhythm(rng, times_s, rng.uniform(4.5, 7.2)) * (rng.random() < 0.6)
    level_bpm = rng.triangular(48, 70, 125)
    change = sometimes(0.008, 0.12, 0.95) * felt + sometimes(0.005, 0.06, 1) * mayer
    change += sometimes(0.005, 0.06, 0.85) * _wander(rng, times_s)
    change += sometimes(0.003, 0.06, 0.6) * drift(rng, times_s, 60 / level_bpm)
    rate_bpm = level_bpm * np.exp(change)
    phase = beat_phase(rng, rate_bpm, fps=FPS)

    # A longer beat is larger whatever made it longer, and drains the skin further.
    size = sometimes(0.04, 0.35, 0.7) * rng.choice([-1, 1]) * felt - sometimes(0.3, 2, 0.6) * change
    size += sometimes(0.02, 0.15, 0.5) * mayer + sometimes(0.02, 0.2, 0.8) * _wander(rng, times_s)
    baseline = sometimes(0.1, 2, 0.7) * np.roll(felt, rng.integers(FPS)) + sometimes(1, 10, 0.5) * change
    baseline += sometimes(0.2, 2, 0.7) * mayer + sometimes(0.2, 4, 0.9) * _wander(rng, times_s)
    blood = pulse_wave(rng, phase, rate_bpm=level_bpm) * np.exp(size) + baseline
    # A nod, a lamp or a codec's key frames shade the skin in a rhythm, and bend the beats a little.
    other = nod / (nod.std() + 1e-9) if nod.any() else _rhythm(rng, times_s) * (rng.random() < 0.15)
    blood *= 1 + sometimes(0.01, 0.1, 0.3) * other
    # Any tone near the heart rate, such as a nod's harmonic, swells and shrinks the pulse in a slow rhythm.
    swell = sometimes(0.02, 0.12, 0.2) * _rhythm(rng, times_s, rng.uniform(8, 30))
    blood *= 1 + swell
    light = sometimes(0.3, 10, 0.8) * other + sometimes(0.5, 10, 0.8) * _wander(rng, times_s)
    noise = log_uniform(rng, 0.03, 1.2)
    colour = np.outer(light, rng.normal(1, 0.05, 3)) - np.outer(blood, [0.4, 1, 0.65])
    colour += 0.5 * noise * rng.standard_normal(colour.shape)

    beats_s = np.interp(np.arange(np.ceil(phase[0]), phase[-1]), phase, times_s)
    errors_s = 0.015 * noise * log_uniform(rng, 0.5, 2) * rng.standard_normal(len(beats_s))
    errors_s += np.interp(
        beats_s, times_s, sometimes(0.0005, 0.008, 0.6) * other + rng.uniform(0, 0.08) * swell
    )
    if rng.random() < 0.5:  # a network leans on the neighbouring beats
        errors_s = np.convolve(errors_s, [lean := rng.uniform(0.2, 0.7), 1, lean], "same") / (1 + lean)
    return np.array([170, 125, 105]) * np.exp(0.002 * colour), beats_s + errors_s
