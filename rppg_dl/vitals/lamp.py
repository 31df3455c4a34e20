"""Telling a flickering light from a heart, whatever method follows its rhythm.

A pulse changes the skin's red by under two thirds as much as its green, by a few thousandths at most, and
leaves the background alone. A lamp changes red as much as green, and is either larger or on the wall too.
"""

import numpy as np

from rppg_dl.classical import spectrum
from rppg_dl.classical.spectrum import Spectrogram
from rppg_dl.traces import Array, Traces

_STRIPS = 8  # a rolling shutter draws bands, which cancel over a whole face
_FPS = 15.0
_RATES_BPM = spectrum.RATES_BPM[::2]
_NEAR_BINS = 15
_PEAK_OVER_FLOOR = 8.0
_REDDEST_BLOOD = 0.65
_LARGEST_PULSE = 0.005  # amplitude in red, as a share of the light
_LEAST_ON_WALL = 0.5  # of the amplitude on the face


def lamp_amplitude(segment: Traces, centres_s: Array) -> Spectrogram:
    """How much a lamp changes the light in each window at each rate; 0 where none does.

    Args:
        centres_s: The windows' centres, counted from the first frame.
    """
    clock_s = np.arange(segment.start_s, segment.end_s, 1 / _FPS)

    def amplitude(levels: Array) -> Array:
        even = (np.interp(clock_s, segment.times_s, np.log(level + 1.0)) for level in levels.T)
        powers = [spectrum.spectrogram(row, centres_s, fps=_FPS, rates_bpm=_RATES_BPM).power for row in even]
        return np.sqrt(2 * np.mean(powers, axis=0))

    strips = _strips(segment)
    red, green, wall = (amplitude(x) for x in (strips[..., 0], strips[..., 1], segment.background[:, :1]))
    is_shared = (wall > _LEAST_ON_WALL * red) & _peaks(wall)
    is_lamp = _peaks(red) & (red > _REDDEST_BLOOD * green) & (is_shared | (red > _LARGEST_PULSE))
    return Spectrogram(centres_s, _RATES_BPM, red * is_lamp)


def follows_lamp(segment: Traces, centres_s: Array, rate_bpm: Array) -> Array:
    """Whether each window's rate is that of a lamp, shape (windows,)."""
    lamp = lamp_amplitude(segment, centres_s)
    return lamp.power[np.arange(len(rate_bpm)), np.abs(_RATES_BPM - rate_bpm[:, None]).argmin(axis=1)] > 0


def _strips(segment: Traces) -> Array:
    """The skin's mean colour in strips from forehead to chin, shape (frames, strips, 3)."""
    weight = segment.weight.mean(axis=0) + np.float32(1e-6)
    rows = np.arange(len(weight)) * min(_STRIPS, len(weight)) // len(weight)
    shares = (rows == np.unique(rows)[:, None])[:, :, None] * weight
    shares /= shares.sum(axis=(1, 2), keepdims=True)
    return np.maximum(shares.reshape(len(shares), -1) @ segment.rgb.reshape(len(segment), -1, 3), 0)


def _peaks(amplitude: Array) -> Array:
    """The main lobes of lines that stand well clear of the rates around them, shape (windows, rates)."""
    padded = np.pad(amplitude, [(0, 0), (_NEAR_BINS, _NEAR_BINS)], "reflect")
    near = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEAR_BINS + 1, axis=1)[..., ::2]
    is_top = amplitude > 0.6 * near.max(axis=-1)
    return is_top & (amplitude**2 > _PEAK_OVER_FLOOR * np.median(near, -1) ** 2)
