"""Power over heart rates and time."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rppg_dl.classical.segments import along_time
from rppg_dl.traces import Array

WINDOW_S = 10.0
STEP_S = 1.0
MIN_BPM, MAX_BPM = 40.0, 240.0
RATES_BPM = np.arange(MIN_BPM - 4, MAX_BPM + 5)
"""A little wider than the range, so that a rate at its edge is still a peak."""
TINY = 1e-30
_WINDOWS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """How strongly each rate is present in each window: a pulse's power, or a regressor's probability.

    Attributes:
        times_s: Ascending centres of the windows, shape (times,).
        rates_bpm: Evenly spaced rates, shape (rates,).
        power: Shape (times, rates).
    """

    times_s: Array
    rates_bpm: Array
    power: Array

    @property
    def step_bpm(self) -> float:
        """The spacing of the rates."""
        return float(self.rates_bpm[1] - self.rates_bpm[0])

    def at(self, times_s: Array) -> "Spectrogram":
        """Interpolated to other times; the first and last windows hold beyond the ends."""
        position = np.interp(times_s, self.times_s, np.arange(len(self.times_s)))
        before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
        share = (position - before).astype(np.float32)[:, None]
        return Spectrogram(
            times_s, self.rates_bpm, (1 - share) * self.power[before] + share * self.power[after]
        )

    def below(self, max_bpm: float) -> "Spectrogram":
        """Without the rates from `max_bpm` up."""
        count = np.searchsorted(self.rates_bpm, max_bpm)
        return Spectrogram(self.times_s, self.rates_bpm[:count], self.power[:, :count])


def spectrogram(
    pulse: Array,
    times_s: Array,
    *,
    fps: float,
    rates_bpm: Array = RATES_BPM,
    taper: Array | None = None,
    window_s: float = WINDOW_S,
) -> Spectrogram:
    """The power of a pulse in each window, scaled so that a sinusoid's peak is its variance.

    Args:
        pulse: Shape (frames,), starting at time 0.
        times_s: Centres of the windows. One that would overhang the pulse is moved inside it.
        taper: Weights over a window. The default, Tukey(0.5), counts most beats equally.
    """
    length = window_frames(len(pulse), fps=fps, window_s=window_s)
    taper = tukey(length) if taper is None else taper
    real_and_imaginary = _basis(tuple(taper.tolist()), tuple(rates_bpm.tolist()), fps)
    starts = window_starts(times_s, len(pulse), fps=fps, window_s=window_s)
    windows = np.lib.stride_tricks.sliding_window_view(pulse, length)
    power = np.empty((len(starts), len(rates_bpm)), np.float32)
    for rows in batches(len(starts)):
        parts = (windows[starts[rows]] @ real_and_imaginary) ** 2
        power[rows] = parts[:, : len(rates_bpm)] + parts[:, len(rates_bpm) :]
    return Spectrogram(times_s, rates_bpm, power)


@lru_cache(maxsize=8)
def _basis(weights: tuple[float, ...], rates_bpm: tuple[float, ...], fps: float) -> Array:
    """Tapered cosines and sines, shape (frames, 2 * rates). Making them costs more than using them."""
    taper = np.array(weights)
    basis = np.exp(-2j * np.pi * np.outer(np.arange(len(taper)) / fps, rates_bpm) / 60) * taper[:, None]
    # Taking the best straight line out of the basis takes it out of every window.
    line = np.linalg.qr(np.vander(np.linspace(-1, 1, len(taper)), 2))[0]
    basis = (basis - line @ (line.T @ basis)) * np.sqrt(2) / taper.sum()
    return np.hstack([basis.real, basis.imag])


def window_frames(frames: int, *, fps: float, window_s: float = WINDOW_S) -> int:
    """The length of a window in a signal of `frames` frames."""
    return min(round(window_s * fps), frames)


def window_starts(times_s: Array, frames: int, *, fps: float, window_s: float = WINDOW_S) -> Array:
    """First frames of the windows centred on `times_s`, kept inside a signal of `frames` frames."""
    length = window_frames(frames, fps=fps, window_s=window_s)
    return np.clip(np.rint(times_s * fps - length / 2).astype(int), 0, frames - length)


def batches(windows: int) -> list[slice]:
    """Runs of windows to work on at once, so that temporary arrays do not grow with the video."""
    return [slice(first, first + _WINDOWS_AT_ONCE) for first in range(0, windows, _WINDOWS_AT_ONCE)]


def tukey(length: int) -> Array:
    """A taper that is flat over its middle half."""
    from_edge = 1 - np.abs(np.linspace(-1, 1, length))
    return np.sin(np.pi * np.minimum(from_edge, 0.5)) ** 2


def peak_rates_bpm(spectrogram: Spectrogram, bins: Array) -> Array:
    """The rate at one bin per window, moved between the bins by a parabola through log power."""
    inner = np.clip(bins, 1, len(spectrogram.rates_bpm) - 2)
    around = np.take_along_axis(spectrogram.power, inner[:, None] + [-1, 0, 1], axis=1)
    below, at, above = np.log(around.T.astype(np.float64) + TINY)
    shift = 0.5 * (above - below) / np.maximum(2 * at - below - above, 1e-9)
    return spectrogram.rates_bpm[bins] + np.clip(shift + inner - bins, -0.5, 0.5) * spectrogram.step_bpm


def band_limited(signal: Array, *, fps: float, low_hz: float = 0.6, high_hz: float = 4.4) -> Array:
    """Band-pass along the first axis with the gain of a fourth-order Butterworth and no delay."""
    pad = min(round(2 * fps / low_hz), len(signal) - 1)
    centred, filled = signal - signal.mean(axis=0), len(signal) + 2 * pad
    size = -(-filled // 256) * 256  # large prime lengths transform slowly
    padded = np.zeros((size, *signal.shape[1:]), centred.dtype)
    np.concatenate([centred[pad:0:-1], centred, centred[-2 : -pad - 2 : -1]], out=padded[:filled])
    hz = np.fft.rfftfreq(size, 1 / fps) + 1e-6
    gain = ((1 + (low_hz / hz) ** 8) * (1 + (hz / high_hz) ** 8)) ** -0.5
    # NumPy is ten times as quick if it need not pad, and it keeps to float32 only if it has to scale.
    spectrum = np.fft.rfft(padded, axis=0, norm="ortho")
    spectrum *= along_time(gain.astype(padded.dtype), signal)
    return np.fft.irfft(spectrum, axis=0, norm="ortho")[pad : pad + len(signal)]
