"""Telling a device's readings from its codes for "no reading"."""

import numpy as np

from rppg_dl.data.references.reference import PLAUSIBLE_BPM
from rppg_dl.traces import Array

_CODES_IN_RANGE = (127, 255)
"""All bits of a field set. The other codes (0, 500, 511, 65535) are no heart rate anyway."""
_MIN_JUMP_BPM = 10.0


def without_overflows(values: Array) -> Array:
    """With NaN for the largest numbers that a float holds, which loggers write for no value."""
    return np.where(np.abs(values) < 1e30, values, np.nan)


def without_codes(times_s: Array, rates_bpm: Array, spo2: Array | None = None) -> Array:
    """The readings, with NaN for each code.

    A heart can beat 127 times a minute, but it does not jump there and back. So a run of 127 or 255 is a
    reading if a reading next to it is close, unless the oximeter's `spo2` in that row is itself a code.
    """
    rates_bpm = np.where((rates_bpm >= PLAUSIBLE_BPM[0]) & (rates_bpm <= PLAUSIBLE_BPM[1]), rates_bpm, np.nan)
    if spo2 is not None and ((spo2 > 0) & (spo2 <= 100)).any():
        rates_bpm[np.isin(rates_bpm, _CODES_IN_RANGE) & ((spo2 <= 0) | (spo2 > 100))] = np.nan
    is_doubtful = np.isin(rates_bpm, _CODES_IN_RANGE)
    sure, doubtful = np.flatnonzero(np.isfinite(rates_bpm) & ~is_doubtful), np.flatnonzero(is_doubtful)
    if not len(sure):
        return np.where(rates_bpm == 255, np.nan, rates_bpm)
    reach_bpm = _MIN_JUMP_BPM
    if len(sure) > 1 and len(doubtful):  # readings that are noisy or far apart differ by more
        step_s = np.nan_to_num(np.median(np.abs(np.diff(times_s[np.isfinite(times_s)]))))
        reach_bpm = max(reach_bpm, 1.5 * np.quantile(np.abs(np.diff(rates_bpm[sure])), 0.9)) + step_s / 2
    after = np.searchsorted(sure, doubtful)
    beside_bpm = rates_bpm[sure[np.clip([after - 1, after], 0, len(sure) - 1)]]
    rates_bpm[doubtful[np.abs(beside_bpm - rates_bpm[doubtful]).min(axis=0) > reach_bpm]] = np.nan
    return rates_bpm
