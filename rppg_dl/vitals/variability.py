"""The variability of the intervals between beats, withheld where the beats do not support it.

The measures are those of the Task Force of the European Society of Cardiology and the North American
Society of Pacing and Electrophysiology, Circulation 93(5), 1996.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rppg_dl.traces import Array
from rppg_dl.vitals.beats import Beats
from rppg_dl.vitals.rhythm import irregularity, normal_intervals
from rppg_dl.vitals.variability_errors import MEASURES, interval_ms, level

MIN_S, MIN_SPECTRUM_S = 15.0, 55.0
_LEAST_JUMPS = 8
IRREGULAR = 0.09
"""Of `irregularity`: half way between the deepest normal rhythms and intervals that are drawn at random."""
_CLEAR_OF_NOISE = 3.5
"""How many times their noise the intervals must stray for the rhythm to be blamed, and not the video."""
_WIDEST = math.log(4)
"""Of an interval that is still of use, on the scale of `level`: 5 to 50 ms, or 20 to 110."""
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
        sdnn_interval_ms: The bounds that hold the true SDNN nine times in ten; None for a sensor's beats.
        rmssd_interval_ms: The same for RMSSD.
    """

    sdnn_ms: float
    rmssd_ms: float
    pnn50: float
    mean_interval_ms: float
    beats: int
    accepted_share: float
    lf_hf: float | None
    sdnn_interval_ms: tuple[float, float] | None = None
    rmssd_interval_ms: tuple[float, float] | None = None


def of_beat_times(times_s: Array) -> Variability | None:
    """The variability of a contact sensor's beats, shape (beats,); None under 15 s of normal intervals."""
    intervals_ms = 1000 * np.diff(times_s)
    normal_ms = np.where(normal_intervals(intervals_ms), intervals_ms, np.nan)
    if np.nansum(normal_ms) < 1000 * MIN_S or np.isnan(np.diff(normal_ms)).all():
        return None
    return measure(times_s[1:], normal_ms, found=len(intervals_ms))


def of_beats(beats: Beats) -> tuple[Variability | None, str | None]:
    """The variability of a video's accepted intervals, or the reason why they do not support it."""
    result, reason = unjudged(beats)
    if result is None:
        return None, reason
    if (surprise := irregularity(beats.intervals_ms)) > IRREGULAR:
        if (stray_ms := surprise * result.mean_interval_ms) < _CLEAR_OF_NOISE * beats.noise_ms:
            return None, f"timing noise: the intervals stray by about {stray_ms:.0f} ms"
        return None, "irregular rhythm: the intervals follow no pattern, so no beats can be called normal"
    bounds_ms = {name: interval_ms(beats, name, getattr(result, name)) for name in MEASURES}
    for name, (low_ms, high_ms) in bounds_ms.items():
        if level(high_ms) - level(low_ms) > _WIDEST:
            return None, (
                f"timing noise: {name.removesuffix('_ms').upper()} could be anything "
                f"from {low_ms:.0f} to {high_ms:.0f} ms"
            )
    return _rounded(result, bounds_ms), None


def unjudged(beats: Beats) -> tuple[Variability | None, str | None]:
    """The measures of the accepted intervals however noisy they are, or the reason if they are too few."""
    normal_ms = np.where(beats.accepted, beats.intervals_ms, np.nan)
    good_s, found = np.nansum(normal_ms) / 1000, int(np.isfinite(beats.intervals_ms).sum())
    if good_s < MIN_S:
        return None, f"too few good beats: {math.floor(good_s)} s of them, and variability needs {MIN_S:g} s"
    if (in_a_row := np.isfinite(np.diff(normal_ms)).sum()) < _LEAST_JUMPS:
        return (
            None,
            f"unclear beats: {in_a_row} good intervals follow another, and RMSSD needs {_LEAST_JUMPS}",
        )
    return measure(beats.times_s, normal_ms, found=found), None


def measure(times_s: Array, intervals_ms: Array, *, found: int) -> Variability:
    """The measures, with no judgement. A difference that touches a NaN is left out with it.

    Args:
        times_s: When each interval ends, shape (intervals,).
        intervals_ms: NaN where one is not accepted.
        found: How many there were in all.
    """
    kept, jumps_ms = np.isfinite(intervals_ms), np.abs(np.diff(intervals_ms))
    normal_ms = intervals_ms[kept]
    return Variability(
        sdnn_ms=float(normal_ms.std(ddof=1)),
        rmssd_ms=float(np.sqrt(np.nanmean(jumps_ms**2))),
        pnn50=float(100 * (jumps_ms.round(6) > 50).sum() / (np.isfinite(jumps_ms).sum() + 1)),
        mean_interval_ms=float(normal_ms.mean()),
        beats=len(normal_ms),
        accepted_share=len(normal_ms) / found,
        lf_hf=_lf_hf(times_s[kept], normal_ms) if normal_ms.sum() >= 1000 * MIN_SPECTRUM_S else None,
    )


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


def _rounded(result: Variability, bounds_ms: dict[str, tuple[float, float]]) -> Variability:
    sdnn_ms, rmssd_ms = (
        (round(low, 1), round(high, 1)) for low, high in map(bounds_ms.__getitem__, MEASURES)
    )
    return replace(
        result,
        sdnn_ms=round(result.sdnn_ms, 1),
        rmssd_ms=round(result.rmssd_ms, 1),
        pnn50=round(result.pnn50, 1),
        mean_interval_ms=round(result.mean_interval_ms, 1),
        accepted_share=round(result.accepted_share, 3),
        lf_hf=result.lf_hf and round(result.lf_hf, 2),
        sdnn_interval_ms=sdnn_ms,
        rmssd_interval_ms=rmssd_ms,
    )
