"""The variability of the intervals between beats, withheld where the beats do not support it.

The measures are those of the Task Force of the European Society of Cardiology and the North American
Society of Pacing and Electrophysiology, Circulation 93(5), 1996.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rppg_dl.traces import Array
from rppg_dl.vitals.beats import Beats, normal_intervals

MIN_S, MIN_SPECTRUM_S = 20.0, 55.0
_LEAST_CONFIRMED = 0.7
_NOISE_MS, _NOISE_SHARE = 25.0, 0.5
"""Timing noise may add this much to successive differences, or this share of RMSSD if that is more."""
_ZIGZAG = -1 / 3
"""Jitter alone correlates successive differences by -2/3. Noise that both halves of the skin share is
underestimated, so beats that are half way there get no allowance for a large RMSSD."""
_SEGMENT_S = 300.0
_LOW_HZ, _MIDDLE_HZ, _HIGH_HZ = 0.04, 0.15, 0.4


@dataclass(frozen=True)
class Variability:
    """How the intervals between normal beats vary.

    Attributes:
        sdnn_ms: Their standard deviation.
        rmssd_ms: The root mean square of the differences between successive ones.
        pnn50: The percentage that differ from the one before by more than 50 ms.
        beats: How many intervals were accepted, each named by the beat that ends it.
        accepted_share: Their share of all intervals found.
        lf_hf: Power at 0.04-0.15 Hz over that at 0.15-0.4 Hz; None under 55 s of accepted intervals.
    """

    sdnn_ms: float
    rmssd_ms: float
    pnn50: float
    mean_interval_ms: float
    beats: int
    accepted_share: float
    lf_hf: float | None


def of_beat_times(times_s: Array) -> Variability | None:
    """The variability of a contact sensor's beats, shape (beats,); None under 20 s of normal intervals."""
    intervals_ms = 1000 * np.diff(times_s)
    normal_ms = np.where(normal_intervals(intervals_ms), intervals_ms, np.nan)
    if np.nansum(normal_ms) < 1000 * MIN_S or np.isnan(np.diff(normal_ms)).all():
        return None
    return measure(times_s[1:], normal_ms, found=len(intervals_ms))


def of_beats(beats: Beats) -> tuple[Variability | None, str | None]:
    """The variability of a video's beats, or the reason why they do not support it."""
    normal_ms = np.where(beats.accepted, beats.intervals_ms, np.nan)
    good_s, found = np.nansum(normal_ms) / 1000, int(np.isfinite(beats.intervals_ms).sum())
    if good_s < MIN_S:
        return None, f"too few good beats: {math.floor(good_s)} s of them, and variability needs {MIN_S:g} s"
    if not len(beats.noisier_ms):
        return None, "one region: a network's beats need two; add one, or use method pos"
    confirmed = beats.accepted & np.isfinite(beats.noisier_ms).all(axis=0)
    if (share := confirmed.sum() / found) < _LEAST_CONFIRMED:
        return None, (
            f"unclear beats: {math.floor(100 * share)}% are normal and confirmed, "
            f"and variability needs {_LEAST_CONFIRMED:.0%}"
        )
    own_ms, noisier_ms = (np.where(confirmed, each, np.nan) for each in (normal_ms, beats.noisier_ms))
    # Doubling the noise changes RMSSD by some factor, up as jitter or down as a network smooths more.
    # Without noise it would be as far the other way (the SIMEX of Cook and Stefanski, JASA 89, 1994).
    gain = min(_rmssd_ms(own_ms) / max(_rmssd_ms(noisier_ms), 1e-9), 1.25)
    result = measure(beats.times_s, normal_ms, found=found, gain=gain)
    noise_ms = _rmssd_ms((noisier_ms[0] - noisier_ms[1]) / 2)
    jumps_ms = np.diff(normal_ms)
    zigzags = np.nanmean(jumps_ms[1:] * jumps_ms[:-1]) < _ZIGZAG * np.nanmean(jumps_ms**2)
    if noise_ms > _NOISE_MS and (zigzags or noise_ms > _NOISE_SHARE * result.rmssd_ms):
        return None, (
            f"timing noise: {noise_ms:.0f} ms between intervals would be a large part of the figure"
        )
    return _rounded(result), None


def measure(times_s: Array, intervals_ms: Array, *, found: int, gain: float = 1.0) -> Variability:
    """The measures, with no judgement. A difference that touches a NaN is left out with it.

    Args:
        times_s: When each interval ends, shape (intervals,).
        intervals_ms: NaN where one is not accepted.
        found: How many there were in all.
        gain: The correction of successive differences for timing noise.
    """
    kept, jumps_ms = np.isfinite(intervals_ms), gain * np.abs(np.diff(intervals_ms))
    normal_ms = intervals_ms[kept]
    return Variability(
        sdnn_ms=float(normal_ms.std(ddof=1)),
        rmssd_ms=gain * _rmssd_ms(intervals_ms),
        pnn50=float(100 * (jumps_ms.round(6) > 50).sum() / (np.isfinite(jumps_ms).sum() + 1)),
        mean_interval_ms=float(normal_ms.mean()),
        beats=len(normal_ms),
        accepted_share=len(normal_ms) / found,
        lf_hf=_lf_hf(times_s[kept], normal_ms) if normal_ms.sum() >= 1000 * MIN_SPECTRUM_S else None,
    )


def _rmssd_ms(intervals_ms: Array) -> float:
    return float(np.sqrt(np.nanmean(np.diff(intervals_ms) ** 2)))


def _lf_hf(times_s: Array, intervals_ms: Array) -> float | None:
    """From tapered periodograms at the beats' own times, so that nothing is interpolated over a gap."""
    hz = np.arange(_LOW_HZ, _HIGH_HZ, 0.5 / _SEGMENT_S)
    power = np.zeros(len(hz))
    for rows in np.array_split(np.arange(len(times_s)), math.ceil(intervals_ms.sum() / 1000 / _SEGMENT_S)):
        along = (times_s[rows] - times_s[rows[0]]) / np.ptp(times_s[rows])
        swing_ms = intervals_ms[rows] - np.polyval(np.polyfit(along, intervals_ms[rows], 1), along)
        weights = np.sin(np.pi * np.minimum(2 * np.minimum(along, 1 - along), 0.5)) ** 2 * intervals_ms[rows]
        power += np.abs(np.exp(-2j * np.pi * np.outer(hz, times_s[rows])) @ (weights * swing_ms)) ** 2
    high = power[hz >= _MIDDLE_HZ].sum()
    return float(power[hz < _MIDDLE_HZ].sum() / high) if high > 0 else None


def _rounded(result: Variability) -> Variability:
    return replace(
        result,
        sdnn_ms=round(result.sdnn_ms, 1),
        rmssd_ms=round(result.rmssd_ms, 1),
        pnn50=round(result.pnn50, 1),
        mean_interval_ms=round(result.mean_interval_ms, 1),
        accepted_share=round(result.accepted_share, 3),
        lf_hf=result.lf_hf and round(result.lf_hf, 2),
    )
