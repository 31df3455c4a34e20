"""Giving back to a network's beats the swings that the skin clearly shows.

A network sees a few beats at a time, so it shrinks a swing that is small beside their noise. Over a
minute, a swing with breathing stands far above that noise in the spectrum of the unsmoothed intervals.
"""

import math

import numpy as np

from rppg_dl.classical.segments import moving_mean
from rppg_dl.classical.spectrum import TINY
from rppg_dl.traces import Array
from rppg_dl.vitals.rhythm import MAD_TO_DEVIATION, normal_intervals, premature

_BLOCK_BEATS, _LEAST_BEATS = 100, 12
_PADDING, _SMOOTHING_BINS = 4, 3
_ABOVE_NOISE = 3.0
"""The power, over the noise's, from which a rhythm is taken from the skin."""
_QUICK_BEATS = 11
"""Slower rhythms are left to the network, and say nothing of the noise."""
_TRUSTED_NOISE_MS = (20.0, 32.0)
"""The skin counts fully up to the first, and not at all from the second, where its noise comes in bursts."""


def noise_of(errors_ms: Array) -> float:
    """The deviation of the noise in an interval, from that in the beats' times. Bursts do not move it."""
    return MAD_TO_DEVIATION * float(np.median(np.abs(np.diff(errors_ms))))


def shifts_ms(times_ms: Array, lags_ms: Array) -> Array:
    """How much later to put each of successive beats, shape (beats,). No beat moves where noise is high.

    Args:
        lags_ms: How much later the unsmoothed wave shows each.
    """
    intervals_ms, beats = np.diff(times_ms), np.arange(len(times_ms))
    normal = np.flatnonzero(normal_intervals(intervals_ms))
    if len(normal) < _LEAST_BEATS:
        return np.zeros(len(beats))
    normal_ms, spread_ms = np.interp(beats - 1, normal, intervals_ms[normal]), noise_of(lags_ms)
    is_early = np.append(False, premature(intervals_ms, spread_ms))
    found_ms = []
    for rows in np.array_split(beats, math.ceil(len(beats) / _BLOCK_BEATS)):
        moved_ms, noise_ms = _by_rhythm(lags_ms[rows].clip(-2 * spread_ms, 2 * spread_ms), normal_ms[rows])
        trust = np.interp(noise_ms, _TRUSTED_NOISE_MS, (1, 0))
        # A premature beat has no rhythm to show in, and needs none to stand out.
        found_ms.append(trust * np.where(is_early[rows], lags_ms[rows], moved_ms))
    return np.concatenate(found_ms)


def _by_rhythm(lags_ms: Array, intervals_ms: Array) -> tuple[Array, float]:
    """The shifts of a block's beats, and the noise of its unsmoothed intervals."""
    count, size = len(lags_ms), _PADDING * len(lags_ms)
    cycles = np.fft.rfftfreq(size)  # for each beat
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    taper = np.sin(np.pi * np.minimum(2 * edge / count, 0.5)) ** 2
    kernel = np.hanning(_PADDING * _SMOOTHING_BINS + 1)
    scale = kernel.sum() * (taper @ taper) * (2 * np.sin(np.pi * np.maximum(cycles, 0.02))) ** 2

    def power(steps_ms: Array) -> Array:
        """Of the times that take these steps. For white noise in the times, it is their variance."""
        raw = np.pad(np.abs(np.fft.rfft(taper * steps_ms, size)) ** 2, len(kernel) // 2, "reflect")
        return np.convolve(raw, kernel, "valid") / scale

    longer_ms = np.diff(lags_ms, prepend=lags_ms[0])
    floor = float(np.median(power(longer_ms)[cycles > 1 / _QUICK_BEATS]))
    swing_ms = intervals_ms - moving_mean(intervals_ms, _QUICK_BEATS)
    clear = np.sqrt(np.maximum(1 - _ABOVE_NOISE * floor / (power(swing_ms + longer_ms) + TINY), 0))
    return np.fft.irfft(clear * np.fft.rfft(lags_ms, size), size)[:count], math.sqrt(2 * floor)
