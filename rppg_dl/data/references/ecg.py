"""Heartbeats from an electrocardiogram."""

import numpy as np
from scipy import ndimage, signal

from rppg_dl.data.references.track import unbroken
from rppg_dl.traces import Array

SAMPLE_HZ = 250.0
MIN_INTERVAL_S = 0.22
MAX_INTERVAL_S = 2.0
MIN_CONTRAST = 3.0
"""How far QRS complexes must stand above the quiet between them; peaks in noise do not."""
PULSE_DELAY_S = 0.3
"""A nominal time from the R peak to the top of the pulse in the face."""


def r_peaks_s(times_s: Array, ecg: Array) -> Array:
    """Times of the R peaks, for either polarity and any unit, shape (beats,).

    QRS complexes are found as bursts of slope, the idea of Pan and Tompkins (1985), against a
    threshold that follows the height of the beats nearby.
    """
    runs = unbroken(times_s, at_least_s=MAX_INTERVAL_S)
    return np.concatenate([np.empty(0), *(_peaks_s(times_s[run], ecg[run]) for run in runs)])


def _peaks_s(times_s: Array, ecg: Array) -> Array:
    even_s = np.arange(times_s[0], times_s[-1], 1 / SAMPLE_HZ)
    if len(even_s) < _samples(MAX_INTERVAL_S) or np.ptp(ecg) == 0:
        return np.empty(0)
    taps = max(round(len(times_s) / len(even_s)), 1) | 1
    even = np.interp(even_s, times_s, ndimage.uniform_filter1d(ecg - ecg.mean(), taps))
    qrs = signal.sosfiltfilt(signal.butter(3, (8.0, 30.0), "band", fs=SAMPLE_HZ, output="sos"), even)
    burst = np.sqrt(np.abs(ndimage.uniform_filter1d(np.gradient(qrs) ** 2, _samples(0.07))))

    peaks = signal.find_peaks(burst, distance=_samples(MIN_INTERVAL_S))[0]
    # Every block holds a beat, and the median over blocks ignores an artefact in some of them.
    block = _samples(1.6)
    blocks = np.pad(burst, (0, -len(burst) % block), "reflect").reshape(-1, block)
    height = ndimage.median_filter(blocks.max(axis=1), 5, mode="mirror")[peaks // block]
    quiet = ndimage.median_filter(np.quantile(blocks, 0.25, axis=1), 5, mode="mirror")[peaks // block]
    floor = 1e-3 * np.quantile(burst, 0.99)  # the filter's ringing in a flat stretch
    peaks = peaks[burst[peaks] > np.maximum(np.maximum(0.45 * height, MIN_CONTRAST * quiet), floor)]
    if not len(peaks):
        return np.empty(0)

    around = np.clip(peaks[:, None] + np.arange(-_samples(0.06), _samples(0.06) + 1), 0, len(even) - 1)
    shapes = even[around] - np.median(even[around], axis=1, keepdims=True)
    polarity = 1 if np.median(shapes.max(axis=1)) >= np.median(-shapes.min(axis=1)) else -1
    return even_s[around[np.arange(len(peaks)), (polarity * shapes).argmax(axis=1)]]


def beat_rates_bpm(beats_s: Array) -> Array:
    """The rate between successive beats; NaN around a missed or a false one. Shape (beats - 1,)."""
    intervals_s = np.diff(beats_s)
    if len(intervals_s) < 3:
        return np.full(len(intervals_s), np.nan)
    usual_s = ndimage.median_filter(intervals_s, 9, mode="mirror")
    is_regular = (np.abs(intervals_s / usual_s - 1) <= 0.35) & (intervals_s <= MAX_INTERVAL_S)
    return np.where(is_regular, 60 / intervals_s, np.nan)


def pulse_from_beats(beats_s: Array, times_s: Array, rates_bpm: Array | None = None) -> Array:
    """A cosine of unit variance with one cycle per beat, 0 where the rate between two beats is unknown."""
    if len(beats_s) < 2:
        return np.zeros(times_s.shape)
    cycles = np.interp(times_s - PULSE_DELAY_S, beats_s, np.arange(len(beats_s)), left=-1, right=-1)
    rates_bpm = beat_rates_bpm(beats_s) if rates_bpm is None else rates_bpm
    is_known = np.append(np.isfinite(rates_bpm), False)[np.floor(cycles).astype(int)]
    return np.sqrt(2) * np.cos(2 * np.pi * cycles) * is_known


def _samples(duration_s: float) -> int:
    return round(duration_s * SAMPLE_HZ)
