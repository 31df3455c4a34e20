"""Rates in windows of another length than the 10 s that every method tracks and is calibrated in."""

import math
from dataclasses import replace

import numpy as np

from rppg_dl.classical import spectrum
from rppg_dl.classical.spectrum import RATES_BPM, WINDOW_S, Spectrogram
from rppg_dl.pipeline.timeline import Timeline
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals import quality
from rppg_dl.vitals.estimate import Estimate

_REACH_BPM = 10.0
"""How far from the track a short window's own peak is sought."""


def in_windows_of(window_s: float, tracked: Estimate, traces: Traces, *, fps: float) -> Estimate:
    """A method's estimate of these traces, with windows of `window_s`.

    A longer window has the mean rate of the tracked windows that tile it. A shorter one has the peak of its
    own spectrum next to the track, since alone it could not tell the pulse from noise.
    """
    if window_s == WINDOW_S:
        return tracked
    usual, wanted = Timeline(traces), Timeline(traces, window_s)
    centres_s, count = wanted.windows_s.mean(axis=1), len(wanted.windows_s)
    rate_bpm, chance, nearest = np.full(count, np.nan), np.zeros(count), np.zeros(count, int)
    for segment, known, rows in zip(usual.segments, usual.rows, wanted.rows, strict=True):
        tiles = known[_tiles(usual.windows_s[known], wanted.windows_s[rows])]
        nearest[rows] = tiles[:, tiles.shape[1] // 2]
        rate_bpm[rows], chance[rows] = (
            tracked.rate_bpm[tiles].mean(axis=1),
            tracked.quality[tiles].mean(axis=1),
        )
        if window_s < WINDOW_S and np.isfinite(rate_bpm[rows]).any():
            assert tracked.pulse is not None and tracked.pulse_times_s is not None
            bounds = np.searchsorted(
                tracked.pulse_times_s, np.add([segment.start_s, segment.end_s], -0.5 / fps)
            )
            pulse = np.nan_to_num(tracked.pulse[slice(*bounds)])
            evidence = spectrum.spectrogram(
                pulse, centres_s[rows] - segment.start_s, fps=fps, window_s=window_s
            )
            rate_bpm[rows] = _peak_near(evidence, rate_bpm[rows])
    measured, (start_s, end_s) = np.isfinite(rate_bpm), wanted.windows_s.T
    power = tracked.spectrogram.power[nearest] * measured[:, None]
    return replace(
        tracked,
        start_s=start_s,
        end_s=end_s,
        rate_bpm=rate_bpm,
        quality=quality.for_length(chance, np.maximum(end_s - start_s, min(window_s, WINDOW_S))) * measured,
        features=np.where(measured[:, None], tracked.features[nearest], np.nan),
        spectrogram=Spectrogram(centres_s, RATES_BPM, power),
        tracked=tracked,
    )


def _tiles(known_s: Array, wanted_s: Array) -> Array:
    """The fewest known windows that cover each wanted one, shape (windows, tiles).

    All that lie inside it would count its middle many times and its ends once.
    """
    length_s = wanted_s[0, 1] - wanted_s[0, 0]
    offsets_s = np.linspace(-0.5, 0.5, math.ceil(length_s / WINDOW_S - 0.01)) * max(length_s - WINDOW_S, 0)
    centres_s = wanted_s.mean(axis=1, keepdims=True) + offsets_s
    return np.rint(np.interp(centres_s, known_s.mean(axis=1), np.arange(len(known_s)))).astype(int)


def _peak_near(evidence: Spectrogram, track_bpm: Array) -> Array:
    near = np.abs(evidence.rates_bpm - track_bpm[:, None]) <= _REACH_BPM
    peak_bpm = spectrum.peak_rates_bpm(evidence, np.where(near, evidence.power, -1).argmax(axis=1))
    return np.where(near.any(axis=1), peak_bpm.clip(spectrum.MIN_BPM, spectrum.MAX_BPM), np.nan)
