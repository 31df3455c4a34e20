"""The rate that a count of a pulse's peaks gives."""

import numpy as np

from rppg_dl.classical.options import require_pulse
from rppg_dl.classical.segments import moving_mean
from rppg_dl.classical.spectrum import MAX_BPM, Spectrogram, band_limited, window_frames, window_starts
from rppg_dl.traces import Array


def count_beats(spectrogram: Spectrogram, pulse: Array | None, *, fps: float) -> Array:
    """Beat counting: the mean spacing of the band-passed pulse's peaks; NaN with fewer than two.

    A peak counts if it rises by half a local standard deviation and is 0.25 s from any higher one.
    """
    from scipy.signal import find_peaks

    wave = band_limited(require_pulse(pulse), fps=fps)
    length = window_frames(len(wave), fps=fps)
    spread = np.sqrt(np.maximum(moving_mean(wave**2, length), 0))
    spacing = max(int(fps * 60 / MAX_BPM), 1)
    frames = find_peaks(wave, height=0.5 * spread, distance=spacing)[0]
    beats = np.append(_between_frames(wave, frames), np.nan)
    starts = window_starts(spectrogram.times_s, len(wave), fps=fps)
    first, last = np.searchsorted(frames, starts), np.searchsorted(frames, starts + length) - 1
    span = np.where(last > first, beats[last] - beats[first], np.nan)
    return 60 * fps * (last - first) / span


def _between_frames(wave: Array, peaks: Array) -> Array:
    """Peaks moved to the top of the parabola through their neighbours."""
    before, at, after = wave[peaks - 1], wave[peaks], wave[peaks + 1]
    return peaks + 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-30)
