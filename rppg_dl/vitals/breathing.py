"""The breathing rate, from the rise and fall of the shoulders and chest."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rppg_dl.classical.spectrum import TINY, band_limited, tukey
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.clock import running_median

MIN_PER_MIN, MAX_PER_MIN = 6, 40
MIN_S = 15.0
_HZ, _PIECE_S = 5.0, 60.0
_RATES_HZ = np.arange(0.07, 1.6, 0.005)
_KNEE_HZ = 0.6
_SPREAD, _JOLT, _SWING = 0.14, 3.0, 0.18
_SHORTEST, _LONGEST = 0.55, 1.5
"""A breath beyond these multiples of its neighbours' length is none, or was held."""
_LEAST_CLARITY, _LEAST_TOGETHER = 0.4, 0.55
_LEAST_CLARITY_UNLESS_ALIVE = 0.55
_LEAST_RISE = 0.0009  # root mean square, in face widths
_LEAST_BREATHS, _LEAST_COUNTED = 2, 0.55
_TOO_SHORT = f"too short: breathing needs {MIN_S:g} s of one face without a break"


@dataclass(frozen=True, eq=False)
class Breathing:
    """How one person breathed.

    Attributes:
        rate_per_min: The mean rate, or None if it cannot be trusted.
        reason: Why there is no rate.
        wave: The chest's rise in face widths, shape (samples,); NaN in gaps. Empty if it was not seen.
        times_s: The time of each sample.
        breaths_s: When each breath that was counted is fullest, shape (breaths,).
        believed_s: The start and end of each breath that can be believed, from top to top, shape (n, 2).
        interval_per_min: The 90% interval of the rate, or None if there is no rate.
    """

    rate_per_min: float | None
    reason: str | None
    wave: Array = field(default_factory=lambda: np.empty(0))
    times_s: Array = field(default_factory=lambda: np.empty(0))
    breaths_s: Array = field(default_factory=lambda: np.empty(0))
    believed_s: Array = field(default_factory=lambda: np.empty((0, 2)))
    interval_per_min: tuple[float, float] | None = None

    def between(self, start_s: float, end_s: float) -> "Breathing":
        """The rate of the breaths that lie wholly in a part of the recording."""
        if not len(self.wave):
            return self
        seen_s = np.isfinite(self.wave[slice(*np.searchsorted(self.times_s, [start_s, end_s]))]).sum() / _HZ
        if seen_s < MIN_S - 1 / _HZ:
            return Breathing(None, _TOO_SHORT)
        rows = (self.believed_s[:, 0] >= start_s) & (self.believed_s[:, 1] <= end_s)
        return _with_rate(Breathing(None, None, believed_s=self.believed_s[rows]), seen_s)


def read_breathing(traces: Traces, *, has_pulse: bool) -> Breathing:
    """The breathing in one person's traces, by counting breaths. A held breath is left out.

    Args:
        has_pulse: Whether the face is known to live. If not, the body must move against the head, as
            that of a photograph never does.
    """
    if traces.chest is None:
        return Breathing(None, "no chest: it is measured below a face, and these traces have none")
    segments = [each for each in traces.segments() if each.end_s - each.start_s >= MIN_S - 0.1]
    if not segments:
        return Breathing(None, _TOO_SHORT)
    counts = [count for segment in segments if (count := _count(segment, has_pulse))]
    if not counts:
        return Breathing(None, "no chest: keep the shoulders in view, in clothes with some pattern or folds")
    found = Breathing(
        None,
        None,
        wave=np.concatenate([np.append(count.wave, np.nan) for count in counts])[:-1],
        times_s=np.concatenate([np.append(count.times_s, count.times_s[-1]) for count in counts])[:-1],
        breaths_s=np.concatenate([count.breaths_s for count in counts]),
        believed_s=np.concatenate([count.believed_s for count in counts]),
    )
    return _with_rate(found, seen_s=sum(np.ptp(count.times_s) for count in counts))


def _with_rate(found: Breathing, seen_s: float) -> Breathing:
    lengths_s = found.believed_s[:, 1] - found.believed_s[:, 0]
    # Up to a breath at each end is never whole.
    if len(lengths_s) < _LEAST_BREATHS or lengths_s.sum() + lengths_s.mean() < _LEAST_COUNTED * seen_s:
        return replace(
            found, reason="no clear breathing: sit still, keep the camera steady and film for longer"
        )
    rate_per_min = 60 / float(lengths_s.mean())
    if not MIN_PER_MIN - 1 <= rate_per_min <= MAX_PER_MIN + 2:
        return replace(
            found, reason=f"out of range: breathing is read from {MIN_PER_MIN} to {MAX_PER_MIN} a minute"
        )
    return replace(found, rate_per_min=round(rate_per_min, 1))


class _Count(NamedTuple):
    """One segment's wave, its breaths, and the bounds of those that can be believed."""

    times_s: Array
    wave: Array
    breaths_s: Array
    believed_s: Array


def _count(segment: Traces, has_pulse: bool) -> _Count | None:
    assert segment.chest is not None
    looks = np.flatnonzero(np.diff(segment.chest, axis=0).any(axis=1)) + 1  # each value holds until the next
    if len(looks) < MIN_S or not np.ptp(segment.chest[:, :-1], axis=0).any():
        return None
    times_s = np.arange(segment.start_s, segment.end_s, 1 / _HZ)
    parts = np.column_stack(
        [np.interp(times_s, segment.times_s[looks], part) for part in segment.chest[looks].T]
    )
    body, head = parts[:, :-1][:, np.ptp(parts[:, :-1], axis=0) > 0], parts[:, -1:]
    # Against the room, swaying spoils the body's rise. Against the head, nodding does.
    views = [_without_jolts(view) for view in ([body, body - head] if has_pulse else [body - head])]
    least = _LEAST_CLARITY if has_pulse else _LEAST_CLARITY_UNLESS_ALIVE
    pieces = np.array_split(np.arange(len(times_s)), max(round(len(times_s) / _HZ / _PIECE_S), 1))
    counts = [
        max((_count_piece(times_s[rows], view[rows], least) for view in views), key=lambda each: each[0])[1]
        for rows in pieces
    ]
    return _Count(*map(np.concatenate, zip(*counts, strict=True)))


def _without_jolts(rises: Array) -> Array:
    """A shift in the seat is far quicker than a breath, and would outweigh many."""
    steps = np.diff(rises, axis=0, prepend=rises[:1])
    limit = _JOLT * np.quantile(np.abs(steps), 0.75, axis=0)
    return np.cumsum(steps.clip(-limit, limit), axis=0)


def _count_piece(times_s: Array, parts: Array, least_clarity: float) -> tuple[float, _Count]:
    """How clear the rhythm is in 0-1, and the count, from rises of shape (samples, parts)."""
    parts = parts - np.vander(times_s - times_s[0], 2) @ np.polyfit(times_s - times_s[0], parts, 1)
    rise = parts.mean(axis=1)
    usual_hz, clarity = _rhythm(rise)
    each = band_limited(parts, fps=_HZ, low_hz=usual_hz / 2.5, high_hz=1.7 * usual_hz)
    wave = each.mean(axis=1)
    breaths_s = np.interp(_tops(wave), np.arange(len(wave)), times_s)
    lengths_s, bounds_s = np.diff(breaths_s), np.column_stack([breaths_s[:-1], breaths_s[1:]])
    # Noise does not lift both shoulders at once.
    together = wave.var() / (each.var(axis=0).mean() + TINY)
    if (
        clarity < least_clarity
        or together < _LEAST_TOGETHER
        or wave.std() < _LEAST_RISE
        or len(lengths_s) < 2
    ):
        bounds_s = bounds_s[:0]
    else:
        ratios = lengths_s / running_median(lengths_s, 7)
        bounds_s = bounds_s[(ratios > _SHORTEST) & (ratios < _LONGEST)]
    return clarity, _Count(
        times_s, band_limited(rise, fps=_HZ, low_hz=usual_hz / 4, high_hz=1.5), breaths_s, bounds_s
    )


def _rhythm(rise: Array) -> tuple[float, float]:
    """The rate at which the speed of the rise has most power, and the share that it and its harmonic hold.

    Of the speed, because a body's drift would otherwise outweigh its breaths; but only up to `_KNEE_HZ`,
    or the tracker's noise would outweigh slow ones.
    """
    speed = np.diff(rise)
    waves = np.exp(-2j * np.pi * np.outer(_RATES_HZ, np.arange(len(speed)) / _HZ))
    power = np.abs(waves @ (tukey(len(speed)) * speed)) ** 2 / (1 + (_RATES_HZ / _KNEE_HZ) ** 2)
    # Uneven breaths spread by a share of their rate, and a short recording by its resolution.
    width_hz = np.hypot(_SPREAD * _RATES_HZ, 0.5 * _HZ / len(speed))[:, None]
    near = np.exp(-0.5 * ((_RATES_HZ - _RATES_HZ[:, None]) / width_hz) ** 2)
    usual_hz = float(_RATES_HZ[(near @ power / np.sqrt(_RATES_HZ) * (_RATES_HZ < 0.9)).argmax()])
    reach_hz = 2 * np.hypot(_SPREAD * usual_hz, 0.5 * _HZ / len(speed))
    held = (np.abs(_RATES_HZ - usual_hz) < reach_hz) | (np.abs(_RATES_HZ - 2 * usual_hz) < reach_hz)
    share, by_chance = power[held].sum() / (power.sum() + TINY), held.mean()
    return usual_hz, float((share - by_chance) / (1 - by_chance))


def _tops(wave: Array) -> Array:
    """The top of each swing from well below zero to well above it, as fractional indices."""
    level = _SWING * np.quantile(np.abs(wave), 0.75)
    beyond = np.flatnonzero(np.abs(wave) > level)
    runs = np.split(beyond, np.flatnonzero(np.diff(wave[beyond] > 0)) + 1)
    tops = np.array([run[wave[run].argmax()] for run in runs if len(run) and wave[run[0]] > 0], int)
    tops = tops[(tops > 1) & (tops < len(wave) - 2)]
    before, at, after = wave[tops - 1], wave[tops], wave[tops + 1]
    return tops + (after - before) / 2 / np.maximum(2 * at - before - after, TINY)
