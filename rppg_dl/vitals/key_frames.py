"""Whether a window's rate is that of the video's key frames.

Many cameras store a whole picture once or twice a second, and the flicker from that can pass for a heart. But
a key frame also draws every region's error anew. That makes a train of spikes in how much the regions change,
each in its own way, whose harmonics reach far above any that a pulse has.
"""

import numpy as np

from rppg_dl.classical.spectrum import WINDOW_S
from rppg_dl.traces import Array, Traces

_SHARED_PATTERNS = 8  # enough for a strong pulse, its delay across the face, its nod and the light
_KEY_RATES_HZ = np.arange(0.6, 3.5, 0.001)
_HIGHEST_HZ, _NEAR_BPM = 12.0, 1.5
_WINDOWS_AT_ONCE = 20
_NOISE_MEAN, _NOISE_SD = 0.596, 0.42  # of log(1 + power) in noise whose mean power is 1
_LARGEST_EXCESS = 1.9  # so that the few strong lines of a codec that follows a steady pulse make no train
_BY_CHANCE = 8.0  # a score that neither noise nor three such lines reach


def unrest(block: Traces) -> Array:
    """Log of the typical region's squared step, less what the regions share, shape (frames,)."""
    levels = block.rgb.reshape(len(block), -1, 3).mean(axis=2)
    if levels.shape[1] < 4 * _SHARED_PATTERNS:  # too few to tell what they share
        return np.zeros(len(block))
    steps = np.diff(levels, axis=0, prepend=levels[1:2])
    steps /= np.sqrt((steps * steps).mean(axis=0)) + 1e-6
    shared = np.linalg.eigh(steps.T @ steps)[1][:, -_SHARED_PATTERNS:]
    return np.log(np.median((steps - steps @ shared @ shared.T) ** 2, axis=1) + 0.02)


def key_frame_evidence(unrest: Array, times_s: Array, rate_bpm: Array, *, fps: float) -> Array:
    """Log of how far beyond chance spikes come at each window's rate, or at a half or third of it."""
    scores = np.zeros(len(times_s))
    for first in range(0, len(times_s), _WINDOWS_AT_ONCE):
        rows = slice(first, first + _WINDOWS_AT_ONCE)
        start, stop = np.maximum((times_s[rows][[0, -1]] + (-WINDOW_S, WINDOW_S)) * fps, 0).astype(int)
        train = _train_scores(unrest[start:stop], fps=fps)
        distance_bpm = np.abs(60 * np.outer((1, 2, 3), _KEY_RATES_HZ) - rate_bpm[rows, None, None])
        scores[rows] = (train * (distance_bpm < _NEAR_BPM)).max(axis=(1, 2))
    return np.log(np.maximum(scores / _BY_CHANCE, 1))


def _train_scores(unrest: Array, *, fps: float) -> Array:
    """For each of `_KEY_RATES_HZ`, by how many deviations its harmonics together exceed the noise."""
    spikes, length = np.diff(unrest), 8 * 2 ** int(np.ceil(np.log2(len(unrest))))
    power = np.abs(np.fft.rfft(spikes * np.hanning(len(spikes)) ** 0.5, length))[1:] ** 2
    hz = np.fft.rfftfreq(length, 1 / fps)[1:]
    floor = np.interp(hz, hz.reshape(8, -1).mean(axis=1), np.median(power.reshape(8, -1), axis=1)) / np.log(2)
    harmonics_hz = np.outer(_KEY_RATES_HZ, np.arange(1, _HIGHEST_HZ / _KEY_RATES_HZ[0]))
    counted = harmonics_hz < min(_HIGHEST_HZ, fps / 2)
    excess = np.interp(harmonics_hz, hz, np.log1p(power / (floor + 1e-12))) - _NOISE_MEAN
    excess = np.minimum(excess, _LARGEST_EXCESS)
    return (excess * counted).sum(axis=1) / np.sqrt(np.maximum(counted.sum(axis=1), 1)) / _NOISE_SD
