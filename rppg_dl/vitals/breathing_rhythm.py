"""The strongest rhythm in some slow waves: its cycles, and how far it stands out from chance.

A ridge is followed through a wavelet spectrogram, and the cycles are counted on the phase along it. Counting
a wave's own tops would take its ripples for breaths wherever it is weak.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rppg_dl.classical.amtc import best_path
from rppg_dl.classical.segments import moving_mean
from rppg_dl.classical.spectrum import TINY, tukey
from rppg_dl.traces import Array
from rppg_dl.vitals.clock import running_median

CHEST, PULSE = SOURCES = "chest", "pulse"
HZ = 5
"""The even clock of every wave."""
_STEP = 0.05
RATES_PER_MIN = 4.5 * np.exp(_STEP * np.arange(54))
_NARROW, _WIDE = 0.2, 0.25
"""The widths of the wavelets in log frequency: to find the ridge, and to count uneven breaths along it."""
_STEP_COST = 0.4 * np.abs(np.arange(-3, 4))
_JOLT = 3.0
_SHORTEST, _LONGEST = 0.55, 1.5
"""A cycle beyond these multiples of its neighbours' length is no breath, or was held."""
_STILL, _STILL_CYCLES = 0.3, 0.7
"""A breath is held if it moves at under this share of its usual speed for this many cycles."""
_FAINT = 0.28
"""The share of the usual depth under which a cycle's phase is lost."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A rhythm that may be the breathing.

    Attributes:
        source: `CHEST` or `PULSE`.
        times_s: The clock that it was sought on.
        believed_s: The start and end of each cycle that can be believed, from top to top, shape (cycles, 2).
        is_held: Whether the wave stands still at each time.
        evidence: What speaks for or against its being the breathing, by name.
        wave: The chest's rise on that clock.
    """

    source: str
    times_s: Array
    believed_s: Array
    is_held: Array
    evidence: dict[str, float]
    wave: Array | None = None


@dataclass(frozen=True, eq=False)
class Rhythm:
    """A rhythm in some waves. The single figures are of the wave that shows it best.

    Attributes:
        ridge: Its index into `RATES_PER_MIN` at each time, shape (samples,).
        swings: The analytic signal of each wave along the ridge, shape (waves, samples).
        believed_s, is_held: As in `Candidate`.
        clarity: The log of each wave's power on the ridge over the rest, shape (waves,).
        over_slower, over_faster: The log of the power on the ridge over that on each side of it.
        overtone: From 0 to 1, how well it keeps step with a rhythm of half the rate, as a harmonic does.
        line: The log of the share of the nearby power that one even rate holds.
    """

    ridge: Array
    swings: Array
    believed_s: Array
    is_held: Array
    clarity: Array
    over_slower: float
    over_faster: float
    overtone: float
    line: float

    def swings_of(self, waves: Array) -> Array:
        """The analytic signals of other waves, shape (samples, waves), along the same ridge."""
        return _along(_spectra(np.diff(waves, axis=0, prepend=waves[:1])), self.ridge)


def find_rhythm(times_s: Array, waves: Array, *, weights: Array, favour: Array) -> Rhythm:
    """The rhythm that waves of shape (samples, waves) share.

    It is sought in their speed, since drift would otherwise outweigh the breaths.

    Args:
        weights: How much each wave counts, shape (waves,).
        favour: How much each of `RATES_PER_MIN` counts.
    """
    speeds = steps_without_jolts(waves)
    spectra = _spectra(speeds)
    scalogram = np.fft.ifft(spectra[:, None] * _wavelets(spectra.shape[1], _NARROW))[..., : len(times_s)]
    power = np.abs(scalogram) ** 2 * favour[:, None]
    total = power.sum(axis=1, keepdims=True) * _STEP / (_NARROW * np.sqrt(np.pi))
    # A burst of movement counts for no more than the quiet time of the same length.
    shares = power / (0.77 * total + 0.23 * np.median(total, axis=2, keepdims=True) + TINY**2)
    scores = np.tensordot(weights / weights.sum(), shares, 1)
    path = best_path(scores.T[::HZ], _STEP_COST)
    samples = np.arange(len(times_s))
    ridge = moving_mean(np.interp(samples / HZ, np.arange(len(path)), path), 2 * HZ).round().astype(int)

    def beside(values: Array, ratio: float) -> Array:
        """Along a multiple of the ridge's rate, shape (waves, samples)."""
        return values[:, np.clip(ridge + round(np.log(ratio) / _STEP), 0, len(RATES_PER_MIN) - 1), samples]

    slower, on_ridge, faster = (beside(shares, ratio).mean(axis=1) + 1e-3 for ratio in (0.6, 1, 1.55))
    swings, best = _along(spectra, ridge), int((weights * on_ridge).argmax())
    is_held = _is_held(speeds[:, best], ridge)
    return Rhythm(
        ridge,
        swings,
        believed_s=_cycles_s(times_s, _in_step(swings, weights * on_ridge**2), is_held),
        is_held=is_held,
        clarity=np.log((on_ridge + 0.05) / np.maximum(1.03 - on_ridge, 0.03)),
        over_slower=np.log(on_ridge / slower)[best],
        over_faster=np.log(on_ridge / faster)[best],
        overtone=coherence(beside(scalogram, 0.5)[best] ** 2, swings[best]) ** 2,
        line=_line(speeds[:, best], ridge),
    )


def steps_without_jolts(waves: Array) -> Array:
    """Each sample's change. A shift in the seat is far quicker than a breath, and would outweigh many."""
    steps = np.diff(waves, axis=0, prepend=waves[:1])
    limit = _JOLT * np.quantile(np.abs(steps), 0.75, axis=0)
    steps = steps.clip(-limit, limit)
    return steps - steps.mean(axis=0)


def coherence(one: Array, other: Array) -> float:
    """The share of one analytic signal's power that follows another, at any delay."""
    return float(
        abs(np.vdot(one, other)) ** 2 / (np.vdot(one, one).real * np.vdot(other, other).real + 1e-30)
    )


def _spectra(speeds: Array) -> Array:
    """Shape (waves, frequencies), padded so that the slowest wavelet does not wrap around."""
    return np.fft.fft((speeds - speeds.mean(axis=0)).T, -(-(len(speeds) + 25 * HZ) // 64) * 64)


@lru_cache(16)
def _wavelets(size: int, width: float) -> Array:
    """The gain of each rate's wavelet, shape (rates, frequencies)."""
    per_min = np.maximum(60 * np.fft.fftfreq(size, 1 / HZ), 1e-3)
    return 2 * np.exp(-0.5 * (np.log(per_min / RATES_PER_MIN[:, None]) / width) ** 2)


def _along(spectra: Array, ridge: Array) -> Array:
    """From the spectra of speeds, the waves themselves near the ridge, shape (waves, samples)."""
    rates, rows = np.unique(ridge, return_inverse=True)
    turns = np.fft.fftfreq(spectra.shape[1])
    summed = spectra / (1 - np.exp(-2j * np.pi * turns) + TINY)
    waves = np.fft.ifft(summed[:, None] * _wavelets(spectra.shape[1], _WIDE)[rates])
    return waves[:, rows, np.arange(len(ridge))]


def _in_step(swings: Array, weights: Array) -> Array:
    """The weighted sum of analytic signals, each scaled to unit power and delayed to match the weightiest."""
    units = swings / (np.linalg.norm(swings, axis=1, keepdims=True) + TINY)
    return (weights * (units.conj() @ units[weights.argmax()])) @ units


def _is_held(speed: Array, ridge: Array) -> Array:
    """Whether the wave stands still at each time. A wavelet rings on through a short pause."""
    cycle = 60 * HZ / np.median(RATES_PER_MIN[ridge])
    length = round(_STILL_CYCLES * cycle)
    moving = moving_mean(np.abs(moving_mean(speed, round(cycle / 4))), length)
    return moving_mean((moving < _STILL * np.median(moving)).astype(float), length) > 0


def _cycles_s(times_s: Array, swing: Array, is_held: Array) -> Array:
    """The bounds of an analytic signal's cycles that can be believed, from top to top, shape (cycles, 2)."""
    turns = np.maximum.accumulate(np.unwrap(np.angle(swing))) / (2 * np.pi)
    # The phase is bent near the ends.
    tops_s = np.interp(np.arange(np.ceil(turns[0] + 0.1), turns[-1] - 0.1), turns, times_s)
    if len(tops_s) < 2:
        return np.empty((0, 2))
    lengths_s, depth = np.diff(tops_s), np.abs(swing)
    ratios = lengths_s / running_median(lengths_s, 7)
    is_lost = is_held | (depth < _FAINT * np.quantile(depth, 0.75))
    is_whole = ~np.logical_or.reduceat(is_lost, np.searchsorted(times_s, tops_s))[:-1]
    return np.column_stack([tops_s[:-1], tops_s[1:]])[is_whole & (ratios > _SHORTEST) & (ratios < _LONGEST)]


def _line(speed: Array, ridge: Array) -> float:
    """The log share of the power near the ridge that one even rate holds: high only if the phase is kept."""
    power = np.abs(np.fft.rfft(tukey(len(speed)) * speed, 4 * len(speed))) ** 2
    ratios = 60 * np.fft.rfftfreq(4 * len(speed), 1 / HZ) / np.median(RATES_PER_MIN[ridge])
    near = power[(ratios > 0.5) & (ratios < 1.6)]
    return float(np.log((near.max() + TINY**2) / (near.sum() + 100 * TINY**2)))
