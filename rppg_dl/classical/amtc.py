"""Adaptive multi-trace carving (AMTC) of one trace: the best smooth path through a spectrogram.

Zhu, Chen, Wong and Wu, "Adaptive multi-trace carving for robust frequency tracking in forensic
applications", IEEE Trans. Inf. Forensics Secur. 16, 2021, as used by Zhu et al., IEEE Trans. Biomed.
Eng., 2025, doi:10.1109/TBME.2024.3442785.
"""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from rppg_dl.classical import spectrum
from rppg_dl.classical.noise_floor import flattened
from rppg_dl.classical.options import require_pulse
from rppg_dl.classical.spectrum import STEP_S, TINY, WINDOW_S, Spectrogram
from rppg_dl.errors import require_between
from rppg_dl.traces import Array

ZHU_HOP_S = 0.02 * WINDOW_S
_ZHU_RATES_BPM = np.linspace(50, 240, 1024)
_MAX_STEP_BPM = 30
_CLIMB_BPM = 6
_CLEAR_OF_FLOOR = 6.0
"""Noise alone exceeds this many times its median in 1.6% of bins."""
_MAX_HARMONIC = 4.0
"""The most credit that a peak gets for its harmonic, over its own power."""


class Carver:
    """The dynamic programme of AMTC, fed one window at a time.

    Args:
        step_cost: What moving by -k to k bins between windows costs, shape (2k + 1,); k is at most 127.
        memory: How many steps back `path` reaches. None keeps all, which makes the path the best one.
    """

    def __init__(self, step_cost: Array, memory: int | None = None) -> None:
        self._cost = step_cost[::-1]
        self._reach = len(step_cost) // 2
        self._came_from: deque[Array] = deque(maxlen=memory)
        self._total: Array | None = None

    def push(self, score: Array) -> None:
        """Add the next window's score for each bin, shape (bins,)."""
        if self._total is None:
            padded = np.full(len(score) + 2 * self._reach, -np.inf)
            self._neighbours = np.lib.stride_tricks.sliding_window_view(padded, len(self._cost))
            self._total = padded[self._reach : self._reach + len(score)]
            self._total[:] = score
            return
        options = self._neighbours - self._cost
        best = options.argmax(axis=1)
        self._total[:] = options[np.arange(len(best)), best] + score
        self._came_from.append((best - self._reach).astype(np.int8))

    def path(self) -> Array:
        """The bins of the best path that ends in the latest window, oldest first."""
        bins = [] if self._total is None else [int(self._total.argmax())]
        for offsets in reversed(self._came_from):
            bins.append(bins[-1] + int(offsets[bins[-1]]))
        return np.array(bins[::-1], int)


def best_path(scores: Iterable[Array], step_cost: Array) -> Array:
    """The bin in each window that maximises the summed scores less the costs of the steps."""
    carver = Carver(step_cost)
    for score in scores:
        carver.push(score)
    return carver.path()


def amtc(spectrogram: Spectrogram, pulse: Array | None, *, fps: float, cost_per_bpm: float = 0.08) -> Array:
    """Offline AMTC with a Laplacian step, which follows the swings that breathing causes.

    A window's strongest rate scores 1, and each bpm of change between windows costs `cost_per_bpm`.
    Added to the paper: the scores allow for coloured noise and for harmonics, and each rate is read
    at the top of its peak. `amtc_zhu` has neither addition.
    """
    bins = best_path(_scores(spectrogram, pulse), _laplacian_cost(spectrogram, cost_per_bpm))
    return _nearest_peaks_bpm(spectrogram, bins)


def amtc_online(
    spectrogram: Spectrogram,
    pulse: Array | None,
    *,
    fps: float,
    cost_per_bpm: float = 0.08,
    delay_s: float = 0,
) -> Array:
    """Online AMTC: each window's rate is settled `delay_s` after it, whatever comes later."""
    require_between(0, 60, delay_s=delay_s)
    delay = round(delay_s / STEP_S)
    carver = Carver(_laplacian_cost(spectrogram, cost_per_bpm), memory=delay)
    bins = np.empty(len(spectrogram.times_s), int)
    for window, score in enumerate(_scores(spectrogram, pulse)):
        carver.push(score)
        bins[max(window - delay, 0) : window + 1] = carver.path()
    return _nearest_peaks_bpm(spectrogram, bins)


def amtc_zhu(spectrogram: Spectrogram, pulse: Array | None, *, fps: float, step_bpm: float = 1.0) -> Array:
    """AMTC with the settings of Zhu et al. (2025), for the slowly changing rates of exercise.

    Magnitudes in 1024 bins over 50-240 bpm, from Hamming windows of 10 s that overlap by 98%, and a
    uniform random walk of at most `step_bpm` between them.
    """
    require_between(0.2, 20, step_bpm=step_bpm)
    parts = zhu_spectrograms(spectrogram, require_pulse(pulse), fps=fps)
    reach = round(step_bpm / (_ZHU_RATES_BPM[1] - _ZHU_RATES_BPM[0]))
    bins = best_path((row for part in parts for row in np.sqrt(part.power)), np.zeros(2 * reach + 1))
    times_s = spectrogram.times_s[0] + ZHU_HOP_S * np.arange(len(bins))
    return np.interp(spectrogram.times_s, times_s, _ZHU_RATES_BPM[bins])


def zhu_spectrograms(spectrogram: Spectrogram, pulse: Array, *, fps: float) -> Iterator[Spectrogram]:
    """The spectrogram of Zhu et al. (2025) over the same span as ours, a run of windows at a time."""
    rates_bpm = _ZHU_RATES_BPM[: np.searchsorted(_ZHU_RATES_BPM, spectrogram.rates_bpm[-1], "right")]
    times_s = np.arange(spectrogram.times_s[0], spectrogram.times_s[-1] + ZHU_HOP_S, ZHU_HOP_S)
    taper = np.hamming(spectrum.window_frames(len(pulse), fps=fps))
    for rows in spectrum.batches(len(times_s)):
        yield spectrum.spectrogram(pulse, times_s[rows], fps=fps, rates_bpm=rates_bpm, taper=taper)


def _laplacian_cost(spectrogram: Spectrogram, cost_per_bpm: float) -> Array:
    require_between(0, 10, cost_per_bpm=cost_per_bpm)
    reach = min(round(_MAX_STEP_BPM / spectrogram.step_bpm), 127)
    return cost_per_bpm * spectrogram.step_bpm * np.abs(np.arange(-reach, reach + 1))


def _scores(spectrogram: Spectrogram, pulse: Array | None) -> Iterator[Array]:
    """Each window's evidence for each rate, from that window and earlier ones. Its strongest is about 1.

    A regressor's probabilities are only scaled. A pulse's power is also divided by its noise floor,
    which rises towards low rates, and a peak well above the floor is credited with its harmonic.
    """
    if pulse is None:
        yield from (row / (row.max() + TINY) for row in spectrogram.power)
        return
    rates_bpm = spectrogram.rates_bpm
    doubles = np.searchsorted(rates_bpm, 2 * rates_bpm)
    for power, noise in flattened(spectrogram):
        harmonic = np.pad(power, [(0, 0), (0, 1)])[:, doubles]
        clear = np.maximum(power - _CLEAR_OF_FLOOR * noise, 0)
        yield from power + np.minimum(harmonic, _MAX_HARMONIC * clear)


def _nearest_peaks_bpm(spectrogram: Spectrogram, bins: Array) -> Array:
    """The rate of the peak that each bin is on the side of. The path picks the ridge; this undoes its lag."""
    for _ in range(round(_CLIMB_BPM / spectrogram.step_bpm)):
        choices = np.clip(bins[:, None] + [0, -1, 1], 0, len(spectrogram.rates_bpm) - 1)
        best = np.take_along_axis(spectrogram.power, choices, axis=1).argmax(axis=1)
        bins = choices[np.arange(len(bins)), best]
    return spectrum.peak_rates_bpm(spectrogram, bins)
