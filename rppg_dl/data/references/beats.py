"""Single beats of a contact sensor, timed between its samples, and their variability.

This shares no code with `vitals`, so that a fault there cannot hide by appearing in the reference too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import interpolate, ndimage, signal

from rppg_dl.data.references import ecg
from rppg_dl.data.references.track import Track
from rppg_dl.traces import Array

MEASURES = ("sdnn_ms", "rmssd_ms", "pnn50", "mean_interval_ms")
PLAUSIBLE_MS = (230.0, 2400.0)
MIN_SAMPLE_HZ = 14.0
MIN_SOUND_S = 20.0
MIN_SOUND_SHARE = 0.7
MAX_DEPARTURE = 0.35
"""An interval further than this share from the median of 11 holds a missed or a false beat."""
_FINE_HZ = 250.0
_MAX_SILENCE_S = 0.3


@dataclass(frozen=True, eq=False)
class Beats:
    """Beats and the intervals between them.

    Attributes:
        times_s: Ascending, shape (beats,).
        intervals_ms: NaN over a gap and around a missed or false beat, shape (beats - 1,).
    """

    times_s: Array
    intervals_ms: Array

    @property
    def sound_s(self) -> float:
        """The time that the known intervals fill."""
        return float(np.nansum(self.intervals_ms)) / 1000

    def between(self, start_s: float, end_s: float) -> "Beats":
        """Those within two times."""
        first, stop = np.searchsorted(self.times_s, [start_s - 1e-6, end_s + 1e-6])
        return Beats(self.times_s[first:stop], self.intervals_ms[first : max(stop - 1, first)])

    def variability(self) -> dict[str, float]:
        """`MEASURES`, by the Task Force's definitions (1996). No difference spans an unknown interval."""
        known_ms = self.intervals_ms[np.isfinite(self.intervals_ms)]
        steps_ms = np.diff(self.intervals_ms)
        steps_ms = steps_ms[np.isfinite(steps_ms)]
        if not len(steps_ms):
            return dict.fromkeys(MEASURES, np.nan)
        return {
            "sdnn_ms": float(known_ms.std(ddof=1)),
            "rmssd_ms": float(np.sqrt(np.mean(steps_ms**2))),
            "pnn50": float(100 * np.sum(np.abs(steps_ms).round(6) > 50) / (len(steps_ms) + 1)),
            "mean_interval_ms": float(known_ms.mean()),
        }


def of_intervals(ends_s: Array, intervals_ms: Array) -> Beats:
    """From a device's intervals, each with the time that it ends. A device may leave beats out."""
    starts_s = ends_s - intervals_ms / 1000
    after_gap = 1 + np.flatnonzero(starts_s[1:] - ends_s[:-1] > 0.1)
    times_s = np.append(starts_s[0], np.insert(ends_s, after_gap, starts_s[after_gap]))
    return Beats(times_s, np.insert(_normal(intervals_ms), after_gap, np.nan))


def of_ecg(times_s: Array, values: Array) -> Beats:
    """R peaks, each at the top of a spline through the samples."""
    peaks_s = ecg.r_peaks_s(times_s, values)
    if not len(peaks_s):
        return _timed(peaks_s, times_s)
    sample_hz = len(times_s) / np.ptp(times_s)
    spline = interpolate.CubicSpline(times_s, ndimage.gaussian_filter1d(values, 0.004 * sample_hz))
    polarity = -np.sign(np.median(spline(peaks_s, 2)))
    shifts_s = np.linspace(-0.012, 0.012, 97)
    return _timed(
        peaks_s + shifts_s[(polarity * spline(peaks_s[:, None] + shifts_s)).argmax(axis=1)], times_s
    )


def of_pulse_wave(times_s: Array, values: Array, track: Track) -> Beats:
    """The steepest rise of each pulse, on the sensor's own clock: an even one would add its jitter.

    Args:
        track: The wave's rate, which says how close two beats may be, and where there are none.
    """
    is_near = (track.edges_s[1:] > times_s[0]) & (track.edges_s[:-1] < times_s[-1])
    rates_hz = track.rates[is_near & np.isfinite(track.rates)] / 60
    if not len(rates_hz) or np.ptp(times_s) < 2:
        return _timed(np.empty(0), times_s)
    fine_s = np.arange(times_s[0], times_s[-1], 1 / _FINE_HZ)
    smooth = ndimage.uniform_filter1d(values - values.mean(), max(round(len(times_s) / len(fine_s)), 1) | 1)
    band = signal.butter(2, (0.6, max(3.5, 1.8 * np.median(rates_hz))), "band", fs=_FINE_HZ, output="sos")
    slope = np.gradient(signal.sosfiltfilt(band, interpolate.PchipInterpolator(times_s, smooth)(fine_s)))
    # A pulse rises faster than it falls. A raw optical sensor gives it upside down.
    if np.quantile(slope, 0.05) < -1.15 * np.quantile(slope, 0.95):
        slope = -slope
    peaks = signal.find_peaks(slope, distance=0.5 * _FINE_HZ / np.quantile(rates_hz, 0.9))[0]
    block = round(2 * _FINE_HZ)
    steepest = np.pad(slope, (0, -len(slope) % block), "reflect").reshape(-1, block).max(axis=1)
    peaks = peaks[slope[peaks] > 0.35 * ndimage.median_filter(steepest, 7, mode="mirror")[peaks // block]]
    before, at, after = slope[peaks - 1], slope[peaks], slope[peaks + 1]
    beats_s = fine_s[peaks] + 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-30) / _FINE_HZ
    beats_s = beats_s[(beats_s > times_s[0] + 0.7) & (beats_s < times_s[-1] - 0.7)]  # the filter's edges
    found = _timed(beats_s, times_s)
    has_pulse = track.mean(beats_s[:-1], beats_s[1:])[1] > 0.5
    return Beats(beats_s, np.where(has_pulse, found.intervals_ms, np.nan))


def _timed(beats_s: Array, samples_s: Array) -> Beats:
    """A beat that falls where the sensor was silent has no time to trust."""
    after = np.clip(np.searchsorted(samples_s, beats_s), 1, len(samples_s) - 1)
    is_seen = samples_s[after] - samples_s[after - 1] <= _MAX_SILENCE_S
    return Beats(beats_s, np.where(is_seen[:-1] & is_seen[1:], _normal(1000 * np.diff(beats_s)), np.nan))


def _normal(intervals_ms: Array) -> Array:
    if len(intervals_ms) < 3:
        return np.full(len(intervals_ms), np.nan)
    usual_ms = ndimage.median_filter(intervals_ms, 11, mode="mirror")
    is_normal = (np.abs(intervals_ms / usual_ms - 1) < MAX_DEPARTURE) & (intervals_ms <= PLAUSIBLE_MS[1])
    return np.where(is_normal, intervals_ms, np.nan)
