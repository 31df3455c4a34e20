"""Random time courses and spatial patterns, from which the physical generator is built."""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

import numpy as np
from scipy.fft import next_fast_len

from rppg_dl.traces import Array


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return low * (high / low) ** rng.random()


def drift(rng: np.random.Generator, times_s: Array, scale_s: float) -> Array:
    """Smooth noise of about unit variance that changes over `scale_s`, shape (frames,)."""
    position = times_s / scale_s + rng.random()
    knots = rng.standard_normal(int(position[-1]) + 2)
    index = position.astype(np.intp)
    share = position - index
    return knots[index] + (knots[1:] - knots[:-1])[index] * (share * share * (3 - 2 * share))


def coloured(white: Array, *, fps: float, slopes: Array, corners_hz: Array) -> Array:
    """Shape white noises of unit variance, shape (len(slopes), copies, frames).

    Each amplitude spectrum is flat up to its corner and falls as frequency ** -slope above it. The
    result has unit deviation in the pulse band.
    """
    frames = white.shape[-1]
    length, frequencies_hz, in_band = _bins(frames, fps)
    # The response is (1 + i * ratio) ** -slope, in polar form because a complex power is slow.
    ratio = frequencies_hz / corners_hz[:, None].astype(np.float32)
    exponents = -slopes[:, None].astype(np.float32)
    power, phase = np.exp(exponents * np.log1p(ratio * ratio)), exponents * np.arctan(ratio)
    gain = np.sqrt(power * (length / 2 / power.dot(in_band))[:, None])
    response = np.empty(gain.shape, np.complex64)
    response.real, response.imag = gain * np.cos(phase), gain * np.sin(phase)
    padded = np.zeros((*white.shape[:-1], length), white.dtype)
    padded[..., :frames] = white
    spectrum = np.fft.rfft(padded, norm="ortho")  # unscaled, it would work in float64
    spectrum *= response[:, None]
    return np.fft.irfft(spectrum, length, norm="ortho")[..., :frames]


@lru_cache(maxsize=1)
def _bins(frames: int, fps: float) -> tuple[int, Array, Array]:
    """A length that is quick to transform, its frequencies, and which of them are in the pulse band."""
    length = next_fast_len(frames, real=True)
    frequencies_hz = np.fft.rfftfreq(length, 1 / fps)
    in_band = (frequencies_hz >= 0.6) & (frequencies_hz <= 4)
    return length, frequencies_hz.astype(np.float32), in_band.astype(np.float32)


def bursts(rng: np.random.Generator, times_s: Array, *, per_s: float, length_s: float) -> Array:
    """An envelope of brief events, peaking near 1, shape (frames,)."""
    count = rng.poisson(per_s * times_s[-1])
    centres_s, widths_s = rng.uniform(0, times_s[-1], count), length_s * rng.uniform(0.5, 1.5, count)
    distance = np.minimum(np.abs(times_s[:, None] - centres_s) / widths_s, 8)
    return np.exp(-0.5 * distance**2) @ rng.uniform(0.5, 1.3, count)


def blur(grid: Sequence[int], size: float) -> Array:
    """The matrix that smooths white noise over `size` face widths and keeps its variance."""
    rows, columns = (_smoother(count, round(100 * size)).astype(np.float32) for count in grid)
    return (rows[:, None, :, None] * columns[None, :, None, :]).reshape(len(rows) * len(columns), -1)


def field(rng: np.random.Generator, grid: Sequence[int], size: float) -> Array:
    """A smooth random pattern with unit variance, shape (regions,)."""
    percent = round(100 * size)
    rows, columns = _smoother(grid[0], percent), _smoother(grid[1], percent)
    return rows.dot(rng.standard_normal(grid)).dot(columns.T).ravel()


def spot(grid: Sequence[int], centre: Iterable[float], radii: Iterable[float]) -> Array:
    """A Gaussian patch at (y, x) in face widths, peaking at 1, shape (regions,)."""
    y, x = ((_centres(n) - c) / r for n, c, r in zip(grid, centre, radii, strict=True))
    return np.exp(-0.5 * np.add.outer(y * y, x * x)).ravel()


@cache
def _centres(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


@cache
def _smoother(count: int, percent: int) -> Array:
    position, size = np.arange(count) / count, percent / 100
    weights = np.exp(-0.5 * np.minimum(np.abs(position[:, None] - position) / size, 6) ** 2)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)
