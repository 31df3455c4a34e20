"""What a channel holds, judged by its numbers where its name is unknown or misleads."""

import numpy as np
from scipy import signal

from rppg_dl.data.references.reference import MIN_WAVE_HZ, PLAUSIBLE_BPM, Reference
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

_CODES = (-1, 0, 127, 255, 500, 511, 65535)
_JUDGED_S = 60.0
_MIN_REPETITION = 0.35
_MIN_QRS_SHARE = 0.05
"""Of a wave's power from 0.6 to 30 Hz, what lies above 10 Hz. A pulse has far less, and an ECG more."""


def intervals_ms(values: Array) -> Array | None:
    """The values as intervals between beats, if they can be, in seconds or milliseconds: no heart fits both.

    A negative one is time that passed without a beat.
    """
    beats = values[values > 0]
    scaled = np.where(values == 0, np.nan, values) * (1000 if 2 * (beats < 10).sum() > len(beats) else 1)
    return scaled if ((scaled > 200) & (scaled < 3000)).sum() > 0.8 * len(beats) else None


def overrun(times_s: Array, intervals_s: Array) -> bool:
    """Whether intervals add up to more than the span of their times, so that there is not one to a beat."""
    known = np.isfinite(times_s) & np.isfinite(intervals_s)
    return bool(known.any() and intervals_s[known].sum() > 1.25 * np.ptp(times_s[known]) + 5)


def add_up(times_s: Array, intervals_s: Array) -> bool:
    """Whether intervals fill the span of their times, apart from gaps where a device left beats out."""
    known = np.isfinite(times_s) & (intervals_s > 0)
    times_s, intervals_s = times_s[known], intervals_s[known]
    if len(times_s) < 3 or overrun(times_s, intervals_s):
        return False
    is_in_step = np.abs(np.diff(times_s) - intervals_s[1:]) < 0.02
    return bool(intervals_s.sum() > 0.75 * np.ptp(times_s) or is_in_step.mean() > 0.5)


def could_be_rates(values: Array) -> bool:
    """Whether nearly all are heart rates, or a device's codes for no reading."""
    readings = values[np.isfinite(values) & ~np.isin(values, _CODES)]
    return bool(
        ((readings >= PLAUSIBLE_BPM[0]) & (readings <= PLAUSIBLE_BPM[1])).sum() >= 0.8 * len(readings)
    )


def wave_kind(times_s: Array, values: Array, *, needs_pulse: bool = True) -> str | None:
    """`ecg` or `ppg`, by the minute in the middle; None if the values are no wave, or show no pulse."""
    try:
        wave = Reference("ppg", times_s, values)
    except InputError:
        return None
    middle_s = wave.times_s[len(wave.times_s) // 2]
    wave = wave.between(middle_s - _JUDGED_S / 2, middle_s + _JUDGED_S / 2)
    sample_hz = (len(wave.values) - 1) / np.ptp(wave.times_s)
    if np.count_nonzero(np.diff(wave.values)) < 0.8 * MIN_WAVE_HZ * np.ptp(wave.times_s):
        return None  # a rate holds its value for a beat or longer
    hz, power = signal.welch(
        wave.values, sample_hz, nperseg=int(np.clip(8 * sample_hz, 2, len(wave.values))), detrend="linear"
    )
    slow, pulse, qrs = np.histogram(hz, [0, 0.6, 10, 30], weights=power)[0]
    if qrs > _MIN_QRS_SHARE * (pulse + qrs) and _has_pulse(Reference("ecg", wave.times_s, wave.values)):
        return "ecg"
    # Breathing, and a rate that is drawn as a smooth line, have some power among heart rates too.
    is_fast = pulse > (0.5 if could_be_rates(values) else 0.03) * slow
    return "ppg" if not needs_pulse or (is_fast and _has_pulse(wave)) else None


def _has_pulse(reference: Reference) -> bool:
    """Whether it gives a rate most of the time, and repeats itself a beat later. Drift may do the first."""
    first_s, last_s = reference.times_s[[0, -1]]
    times_s = np.arange(first_s, last_s, 0.04)
    rates_bpm = reference.rates_bpm(np.maximum(times_s - 5, first_s), np.minimum(times_s + 5, last_s))
    if (known := np.isfinite(rates_bpm)).mean() < 0.5:
        return False
    now, later = (reference.wave(times_s[known] + beats * 60 / rates_bpm[known]) for beats in (0, 1))
    assert now is not None and later is not None
    return bool(now @ later > _MIN_REPETITION * np.linalg.norm(now) * np.linalg.norm(later))
