"""Heart rate from a contact pulse wave (PPG or blood pressure).

This shares no code with the trackers in `classical`, so that a fault in one of them cannot hide by
appearing in the reference too.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import ndimage, signal

from rppg_dl.data.references.track import Track
from rppg_dl.traces import Array

SAMPLE_HZ = 30.0
WINDOW_S = 10.0
HOP_S = 0.5
MIN_DURATION_S = 4.0
MAX_GAP_S = 1.5
_PAUSE = round(MAX_GAP_S * SAMPLE_HZ)
RATES_BPM = np.arange(36.0, 250.0, 0.5)
JUMP_COST_PER_BPM = 0.06
MIN_PULSE_SHARE = 0.4
"""A window is unknown if less of its power lies near the rate and its double."""
MIN_LIVE_SHARE = 0.7


def cleaned(times_s: Array, values: Array) -> tuple[Array, Array]:
    """Times on an even clock, and the wave there without drift, on one scale and 0 in gaps."""
    steps = np.arange(np.ceil(times_s[0] * SAMPLE_HZ), np.floor(times_s[-1] * SAMPLE_HZ) + 1)
    if len(steps) < MIN_DURATION_S * SAMPLE_HZ or np.ptp(values) == 0:
        return times_s[:1], np.zeros(1)
    even_s = steps / SAMPLE_HZ
    taps = max(round(len(times_s) / len(even_s)), 1) | 1  # a fast sensor's hum must not fold down
    wave = np.interp(even_s, times_s, ndimage.uniform_filter1d(values - values.mean(), taps))
    wave = signal.sosfiltfilt(signal.butter(2, (0.55, 8.0), "band", fs=SAMPLE_HZ, output="sos"), wave)

    after = np.clip(np.searchsorted(times_s, even_s), 1, len(times_s) - 1)
    is_moving = ndimage.maximum_filter1d(np.abs(np.diff(values, prepend=values[0])), taps)[after] > 0
    is_live = ndimage.binary_closing(np.pad(is_moving, _PAUSE, "edge"), np.ones(_PAUSE))[_PAUSE:-_PAUSE]
    is_live &= times_s[after] - times_s[after - 1] <= MAX_GAP_S
    if not is_live.any():
        return even_s, np.zeros_like(wave)
    # Turned down to the usual loudness, a knock on the sensor cannot outweigh the beats around it.
    loudness = np.sqrt(np.abs(ndimage.uniform_filter1d(wave**2, _PAUSE)))
    usual = np.median(loudness[is_live]) + 1e-30
    return even_s, wave / np.maximum(usual, loudness / 1.3) * is_live


def window_rates_bpm(times_s: Array, wave: Array) -> tuple[Array, Array]:
    """The centre of each window of a `cleaned` wave, and its rate (NaN where there is no pulse)."""
    if not wave.any():
        return np.empty(0), np.empty(0)
    length, hop = min(round(WINDOW_S * SAMPLE_HZ), len(wave)), round(HOP_S * SAMPLE_HZ)
    first = min(-round(times_s[0] * SAMPLE_HZ) % hop, len(wave) - length)  # windows start on whole seconds
    windows = np.lib.stride_tricks.sliding_window_view(wave, length)[first::hop]
    power, doubled = np.square(windows.astype(np.float32) @ _basis(length)).sum(axis=1)
    # A sharp pulse has more power at twice its rate than at the rate. Crediting that to the rate,
    # in proportion to what the rate has itself, picks the fundamental without inventing half of it.
    evidence = power + np.minimum(doubled, 4 * power)
    path = _best_path(evidence / (evidence.max(axis=1, keepdims=True) + 1e-30))

    distance_bpm = np.abs(RATES_BPM - RATES_BPM[path, None])
    rates_bpm = RATES_BPM[np.where(distance_bpm <= 1.5, power, 0).argmax(axis=1)]
    near = (distance_bpm <= 10) | (np.abs(RATES_BPM - 2 * RATES_BPM[path, None]) <= 10)
    pulse_share = (power * near).sum(axis=1) / (power.sum(axis=1) + 1e-30)
    pulse_share = ndimage.median_filter(pulse_share, round(2 * WINDOW_S / HOP_S) + 1, mode="reflect")
    is_known = (pulse_share >= MIN_PULSE_SHARE) & ((windows != 0).mean(axis=1) >= MIN_LIVE_SHARE)
    centres_s = times_s[first::hop][: len(windows)] + length / SAMPLE_HZ / 2
    return centres_s, np.where(is_known, rates_bpm, np.nan)


def track(waves: list[tuple[Array, Array]], start_s: float, end_s: float) -> Track:
    """The rate through the `cleaned` runs of a sensor that ran between two times."""
    edges_s, rates_bpm = [np.empty(0)], [np.empty(0)]
    spare_s = (1 - MIN_LIVE_SHARE) * WINDOW_S
    for times_s, wave in waves:
        centres_s, rates = window_rates_bpm(times_s, wave)
        if len(rates):
            edges = np.append(centres_s - HOP_S / 2, centres_s[-1] + HOP_S / 2)
            # The first and last windows speak for the sensor's ends too, and less far into a silence.
            edges[0] = (
                min(start_s, edges[0]) if times_s[0] < start_s + 1 else max(edges[0] - spare_s, times_s[0])
            )
            edges[-1] = (
                max(end_s, edges[-1]) if times_s[-1] > end_s - 1 else min(edges[-1] + spare_s, times_s[-1])
            )
            edges_s.append(edges)
            rates_bpm.append(np.append(rates, np.nan))
    return Track(np.concatenate(edges_s), np.concatenate(rates_bpm)[:-1], start_s, end_s, WINDOW_S)


@lru_cache(maxsize=1)
def _basis(length: int) -> Array:
    """Tapered cosines and sines at `RATES_BPM` and at twice those, shape (2, 2, length, rates)."""
    phase = 2 * np.pi * np.outer(np.arange(length) / SAMPLE_HZ, RATES_BPM / 60)
    waves = np.array([[np.cos(phase * multiple), np.sin(phase * multiple)] for multiple in (1, 2)])
    return (signal.windows.tukey(length, 0.5)[:, None] * waves).astype(np.float32)


def _best_path(evidence: Array) -> Array:
    """The rate bin in each window that gathers the most evidence, less a cost for each change."""
    ramp = JUMP_COST_PER_BPM * RATES_BPM
    totals = evidence.astype(np.float64)
    for previous, total in pairwise(totals):
        from_below = np.maximum.accumulate(previous + ramp) - ramp
        from_above = np.maximum.accumulate((previous - ramp)[::-1])[::-1] + ramp
        total += np.maximum(from_below, from_above)
    path = [int(totals[-1].argmax())]
    for total in totals[-2::-1]:
        path.append(int((total - np.abs(ramp - ramp[path[-1]])).argmax()))
    return np.array(path[::-1])
