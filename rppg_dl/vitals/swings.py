"""Giving back to a network's beats the swings that the skin clearly shows.

A network sees a few beats at a time, so it shrinks a swing that is small beside their noise. Over a
minute, a swing with breathing stands far above that noise in the spectrum of the unsmoothed intervals.
"""

import math

import numpy as np

from rppg_dl.classical.segments import moving_mean
from rppg_dl.traces import Array
from rppg_dl.vitals.rhythm import MAD_TO_DEVIATION, normal_intervals, premature

_BLOCK_BEATS, _LEAST_BEATS = 100, 12
_PADDING, _SMOOTHING_BINS = 4, 3
_ABOVE_NOISE = 4.0
"""The power, over the noise's, from which a rhythm is taken from the skin."""
_TRUSTED_NOISE_MS = (20.0, 40.0)
"""The skin counts fully up to the first, and not at all from the second, where its noise comes in bursts."""


def noise_of(errors_ms: Array) -> float:
    """The deviation of the noise in an interval, from that in the beats' times. Bursts do not move it."""
    return MAD_TO_DEVIATION * float(np.median(np.abs(np.diff(errors_ms))))


def shifts_ms(times_ms: Array, lags_ms: Array) -> Array:
    """How much later to put each of successive beats, shape (beats,). No beat moves where noise is high.

    Args:
        lags_ms: How much later the unsmoothed wave shows each.
    """
    noise_ms, count = noise_of(lags_ms), len(times_ms)
    trust = float(np.interp(noise_ms, _TRUSTED_NOISE_MS, (1, 0)))
    intervals_ms = np.diff(times_ms)
    normal = np.flatnonzero(normal_intervals(intervals_ms))
    if not trust or len(normal) < _LEAST_BEATS:
        return np.zeros(count)
    normal_ms = np.interp(np.arange(count) - 1, normal, intervals_ms[normal])
    limited_ms = lags_ms.clip(-2 * noise_ms, 2 * noise_ms)
    blocks = np.array_split(np.arange(count), math.ceil(count / _BLOCK_BEATS))
    found_ms = np.concatenate([_clear_part(limited_ms[rows], normal_ms[rows]) for rows in blocks])
    # A premature beat has no rhythm to show in, and needs none to stand out.
    return trust * np.where(np.append(False, premature(intervals_ms, noise_ms)), lags_ms, found_ms)


def _clear_part(lags_ms: Array, intervals_ms: Array) -> Array:
    """The lags at those rhythms at which the unsmoothed intervals stand out from their noise."""
    count, size = len(lags_ms), _PADDING * len(lags_ms)
    cycles = np.fft.rfftfreq(size)  # for each beat
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    taper, kernel = (
        np.sin(np.pi * np.minimum(2 * edge / count, 0.5)) ** 2,
        np.hanning(_PADDING * _SMOOTHING_BINS + 1),
    )

    def power(steps_ms: Array) -> Array:
        """Of the times that take these steps, in which the noise is white."""
        raw = np.pad(np.abs(np.fft.rfft(taper * steps_ms, size)) ** 2, len(kernel) // 2, "reflect")
        return np.convolve(raw, kernel, "valid") / np.sin(np.pi * np.maximum(cycles, 0.02)) ** 2

    longer_ms = np.diff(lags_ms, prepend=lags_ms[0])
    floor = np.median(power(longer_ms)[cycles > 0.12])
    unsmoothed = power(intervals_ms - moving_mean(intervals_ms, 11) + longer_ms)
    gain = np.sqrt(np.maximum(1 - _ABOVE_NOISE * floor / (unsmoothed + 1e-9), 0))
    return np.fft.irfft(gain * np.fft.rfft(lags_ms, size), size)[:count]
