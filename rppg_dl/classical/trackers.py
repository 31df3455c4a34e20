"""Trackers other than AMTC and beat counting.

Every tracker is `(spectrogram, pulse, *, fps) -> rates_bpm`, one for each of the spectrogram's times.
The pulse starts at time 0, and is None after a network that gives rates.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from rppg_dl.classical.amtc import ZHU_HOP_S, best_path, zhu_spectrograms
from rppg_dl.classical.options import require_pulse
from rppg_dl.classical.spectrum import TINY, Spectrogram, peak_rates_bpm
from rppg_dl.errors import InputError, require_between
from rppg_dl.traces import Array

_MODE_BPM = 6.0
_NOT_A_CANDIDATE = -1e4


def maximum_energy(spectrogram: Spectrogram, pulse: Array | None, *, fps: float) -> Array:
    """The strongest rate in each window, on its own."""
    return peak_rates_bpm(spectrogram, spectrogram.power.argmax(axis=1))


def particle_filter(
    spectrogram: Spectrogram, pulse: Array | None, *, fps: float, particles: int = 1000, step_bpm: float = 3.0
) -> Array:
    """Sequential Monte Carlo over the rate (Shi and Chang, ICASSP, 2003), read at the posterior's mode.

    Left open by Zhu et al. (2025), and chosen here: a Gaussian walk of `step_bpm` a window, power as
    the likelihood, and 2% of the particles scattered anew so that a lost track can be found. It is seeded.
    """
    require_between(50, 100_000, particles=particles)
    require_between(0.1, 50, step_bpm=step_bpm)
    rng, count, grid_bpm = np.random.default_rng(0), int(particles), spectrogram.rates_bpm
    rates_bpm = rng.uniform(grid_bpm[0], grid_bpm[-1], count)
    track_bpm = np.empty(len(spectrogram.times_s))
    for window, power in enumerate(spectrogram.power):
        weights = np.interp(rates_bpm, grid_bpm, power, left=0, right=0) + TINY
        mass, edges_bpm = np.histogram(rates_bpm, len(grid_bpm), (grid_bpm[0], grid_bpm[-1]), weights=weights)
        mode_bpm = edges_bpm[np.convolve(mass, [1, 2, 3, 2, 1], "same").argmax()] + spectrogram.step_bpm / 2
        near = np.abs(rates_bpm - mode_bpm) <= _MODE_BPM
        track_bpm[window] = np.average(rates_bpm[near], weights=weights[near]) if near.any() else mode_bpm
        picks = np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(count) + rng.random()) / count)
        rates_bpm = rates_bpm[np.minimum(picks, count - 1)] + rng.normal(0, step_bpm, count)
        rates_bpm[::50] = rng.uniform(grid_bpm[0], grid_bpm[-1], len(rates_bpm[::50]))
    return track_bpm


def yaapt(
    spectrogram: Spectrogram,
    pulse: Array | None,
    *,
    fps: float,
    candidates: int = 4,
    cost_per_bpm: float = 0.03,
) -> Array:
    """The spectral track of YAAPT (Kasi and Zahorian, ICASSP, 2002), as Zhu et al. (2025) describe it.

    Dynamic programming picks one of each window's highest peaks, with a merit of its height over the
    highest. Unlike AMTC, it cannot pass through a window where the pulse is not a peak. The parts of
    YAAPT that are made for speech (the squared signal, cross-correlation, voicing) are left out.
    """
    require_between(1, 50, candidates=candidates)
    require_between(0, 10, cost_per_bpm=cost_per_bpm)

    def merits(power: Array) -> Array:
        beside = np.pad(power, 1)
        heights = np.where((power >= beside[:-2]) & (power >= beside[2:]), power, 0)
        chosen = (heights > 0) & (heights >= np.sort(heights)[-int(candidates)])
        return np.where(chosen, heights / (heights.max() + TINY), _NOT_A_CANDIDATE)

    step_cost = cost_per_bpm * spectrogram.step_bpm * np.abs(np.arange(-127, 128))
    return peak_rates_bpm(spectrogram, best_path(map(merits, spectrogram.power), step_cost))


def whole_clip(
    spectrogram: Spectrogram, pulse: Array | None, *, fps: float, low_bpm: float = 42, high_bpm: float = 240
) -> Array:
    """One rate for every window: the highest peak in the spectrum of the whole clip, without a taper.

    So Yang et al., Subramaniam and Rajitha, and Abdulrahman read their rates. After a network that gives
    rates, it is the peak of their mean distribution.
    """
    require_between(20, 300, low_bpm=low_bpm)
    require_between(low_bpm + 10, 300, high_bpm=high_bpm)
    if pulse is None:
        rates_bpm, power = spectrogram.rates_bpm, spectrogram.power.mean(axis=0)
    else:
        size = 1 << max(len(pulse), round(600 * fps)).bit_length()
        rates_bpm, power = (
            60 * np.fft.rfftfreq(size, 1 / fps),
            np.abs(np.fft.rfft(pulse - pulse.mean(), size)),
        )
    allowed = (rates_bpm >= low_bpm) & (rates_bpm <= min(high_bpm, spectrogram.rates_bpm[-1]))
    return np.full(len(spectrogram.times_s), rates_bpm[(power * allowed).argmax()])


def on_zhus_spectrogram(spectrogram: Spectrogram, pulse: Array | None, *, fps: float, tracker: str) -> Array:
    """`me`, `particle_filter` or `yaapt` over the very spectrogram that `amtc_zhu` reads."""
    trackers: dict[str, Callable[..., Array]] = {
        "me": maximum_energy,
        "particle_filter": partial(particle_filter, step_bpm=3 * ZHU_HOP_S**0.5),  # the same walk a second
        "yaapt": yaapt,
    }
    if tracker not in trackers:
        raise InputError(f"tracker={tracker}: choose from {', '.join(trackers)}")
    parts = list(zhu_spectrograms(spectrogram, require_pulse(pulse), fps=fps))
    times_s, power = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("times_s", "power")
    )
    rates_bpm = trackers[tracker](Spectrogram(times_s, parts[0].rates_bpm, power), pulse, fps=fps)
    return np.interp(spectrogram.times_s, times_s, rates_bpm)
