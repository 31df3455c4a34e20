"""The beats of a method's wave, and which intervals between them can be believed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rppg_dl.classical.segments import moving_mean
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.clock import running_median, steady_times_s
from rppg_dl.vitals.estimate import Estimate
from rppg_dl.vitals.timing import Rises, time_rises

_MISSED = 0.35
"""An interval further than this share from its neighbours' median spans a missed or a false beat."""
_EARLY_SPREADS, _EARLY_SHARE = 4.0, 0.2
_LEAST_LIKENESS = 0.6
_NOISY_SPREADS, _NEVER_NOISY_S = 2.5, 0.008
_LEAST_QUALITY = 0.3
_BLIND_S = 0.2
"""Frames further apart than this cannot time the rise between them."""
_SAME_BEAT = 0.15
"""The share of an interval within which half of the face must find a beat to confirm it."""


@dataclass(frozen=True, eq=False)
class Beats:
    """Every beat found. Each array has an entry for each beat, on its last axis.

    Attributes:
        times_s: When the pulse peaks. The beats are timed on their upstrokes, and moved on together.
        intervals_ms: Since the beat before; NaN after a gap.
        accepted: Whether that interval joins two normal beats that were both seen clearly.
        noisier_ms: The intervals as timed twice more, each time with twice the variance of noise, shape
            (2, beats). NaN where one of those timings lost the beat. Without rows if nothing shows the noise.
    """

    times_s: Array
    intervals_ms: Array
    accepted: Array
    noisier_ms: Array


def find_beats(traces: Traces, estimate: Estimate, halves: Sequence[Array] = ()) -> Beats:
    """The beats of an estimate's pulse. None lies in a gap, and none is filled in or moved.

    Args:
        halves: The same method's pulse from each of two halves of the skin, on the estimate's clock.
            Without them, noise is judged by the beats' shapes alone.
    """
    parts = [(np.empty(0), np.empty(0), np.empty(0, bool), np.empty((2, 0)))]
    pulse, times_s, seen_s = estimate.pulse, estimate.pulse_times_s, traces.times_s[traces.valid]
    if pulse is not None and times_s is not None:
        centres_s, steady_s = estimate.spectrogram.times_s, steady_times_s(seen_s)
        for run, period_s in _runs(pulse, times_s, centres_s, estimate.rate_bpm):
            rises = time_rises(pulse[run], times_s[run], period_s)
            if len(rises.times_s) < 3:
                continue
            others = [time_rises(half[run], times_s[run], period_s) for half in halves]
            clear = _clear(rises)
            if not estimate.fingertip:  # whose beats speak for themselves, even while the rate swings
                clear &= np.interp(rises.times_s, centres_s, estimate.quality) >= _LEAST_QUALITY
            after = np.searchsorted(seen_s, rises.times_s).clip(1, len(seen_s) - 1)
            clear &= seen_s[after] - seen_s[after - 1] <= _BLIND_S
            timings_s = np.vstack([rises.times_s, _noisier_s(rises, others)])
            if not estimate.fingertip:
                timings_s += np.interp(rises.times_s, seen_s, steady_s - seen_s)
            intervals_ms = 1000 * np.diff(timings_s, prepend=np.nan)
            accepted = np.append(False, clear[1:] & clear[:-1] & normal_intervals(intervals_ms[0, 1:]))
            peaks_s = timings_s[0] + rises.to_peak_s
            kept = peaks_s <= times_s[run][-1]
            parts.append((peaks_s[kept], intervals_ms[0, kept], accepted[kept], intervals_ms[1:, kept]))
    return Beats(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))


def normal_intervals(intervals_ms: Array) -> Array:
    """Which of successive intervals touch no missed, false or ectopic beat, shape (intervals,).

    An ectopic beat comes early and is followed by a pause. It is told from breathing, which can swing
    intervals as far, by how much the recording's other intervals jump.
    """
    if len(intervals_ms) < 3:
        return np.ones(len(intervals_ms), bool)
    usual_ms = running_median(intervals_ms, 11)
    normal = np.abs(intervals_ms / usual_ms - 1) < _MISSED
    jumps_ms = np.diff(intervals_ms)
    spread_ms = 1.48 * running_median(np.abs(jumps_ms), 45)
    limit_ms = np.maximum(_EARLY_SPREADS * spread_ms, _EARLY_SHARE * usual_ms[1:])
    fell_ms = np.append(np.inf, -jumps_ms[:-1])
    early = (jumps_ms > limit_ms) & (fell_ms > limit_ms / 3)
    # A false beat splits an interval in two, of which the longer may pass for normal.
    split = (np.abs((intervals_ms[1:] + intervals_ms[:-1]) / usual_ms[1:] - 1) < _EARLY_SHARE) | early
    return normal & ~np.append(split, False) & ~np.append(False, split)


def _runs(
    pulse: Array, times_s: Array, rate_times_s: Array, rate_bpm: Array
) -> Iterator[tuple[slice, Array]]:
    """Each part of a pulse between gaps that has a rate, and the period that the rate implies in it."""
    edges = np.flatnonzero(np.diff(np.isfinite(pulse), prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2):
        rows = slice(*np.searchsorted(rate_times_s, [times_s[first], times_s[stop - 1]]))
        if (known := np.isfinite(rate_bpm[rows])).any():
            rates_bpm = np.interp(times_s[first:stop], rate_times_s[rows][known], rate_bpm[rows][known])
            yield slice(first, stop), 60 / rates_bpm


def _clear(rises: Rises) -> Array:
    """Which beats look like the others, away from the wave's ends and from bursts of noise."""
    noise_s = np.sqrt(moving_mean(rises.errors_s**2, 3))
    clear = (rises.likeness >= _LEAST_LIKENESS) & (
        noise_s <= max(_NOISY_SPREADS * float(np.median(noise_s)), _NEVER_NOISY_S)
    )
    clear[[0, -1]] = False
    return clear


def _noisier_s(rises: Rises, halves: list[Rises]) -> Array:
    """The beats' times with twice the variance of noise, two ways, shape (2, beats).

    A half of the skin has that much. What both halves share, such as a changing light, shows only in
    the beats' shapes; and a network's beats all have one shape. So the noisier of the two is taken.
    """
    by_shape_s = rises.times_s + np.outer([1, -1], rises.errors_s)
    if not halves:
        return by_shape_s
    by_half_s = np.array([_same_beats_s(rises.times_s, half.times_s) for half in halves])
    apart_s = np.nan_to_num(np.abs(by_half_s[0] - by_half_s[1]) / 2, nan=np.inf)
    return by_half_s if np.median(apart_s) >= np.median(np.abs(rises.errors_s)) else by_shape_s


def _same_beats_s(times_s: Array, others_s: Array) -> Array:
    """The other timing of each beat, or NaN where it has none."""
    if not len(others_s):
        return np.full(len(times_s), np.nan)
    nearest_s = others_s[np.searchsorted((others_s[1:] + others_s[:-1]) / 2, times_s)]
    nearest_s = nearest_s - np.median(nearest_s - times_s)
    return np.where(np.abs(nearest_s - times_s) < _SAME_BEAT * np.median(np.diff(times_s)), nearest_s, np.nan)
