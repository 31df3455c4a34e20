"""Timing each beat of one unbroken wave between its frames."""

from dataclasses import dataclass

import numpy as np

from rppg_dl.classical.segments import moving_mean
from rppg_dl.classical.spectrum import MAX_BPM, TINY, band_limited
from rppg_dl.traces import Array
from rppg_dl.vitals.clock import running_median

_FINE_HZ = 120.0
_LOW_HZ = 0.4
_CUT_HARMONICS = 4.5
"""The band ends at this multiple of the rate: higher up a pulse has next to nothing."""
_WEAKEST = 0.1
_OFF_RHYTHM, _BREAK = 2.5, 1.1
"""The cost of an interval per squared log of its ratio to the expected one, and the most that it costs.
A typical beat earns 1, so a clear early beat is kept, and a notch between two beats is not."""
_REFINE_S = 0.05
_UPSTROKE_POWER = 3  # of the Hann window that picks the upstroke out of a beat
_FLAT = 0.05  # of the height of a network's tall beats


@dataclass(frozen=True, eq=False)
class Rises:
    """The beats of one wave. Each array has shape (beats,).

    Attributes:
        times_s: When each beat rises fastest.
        likeness: The correlation of its slope with that of the wave's usual beat.
        errors_s: Samples of the noise in those times, not the beats' own errors. Given an unsmoothed wave,
            they are how much later it shows each beat. Otherwise they are the errors that what is left
            of the wave, once the usual beat is taken out of it, would cause.
        heights: The wave's root mean square over each beat.
        to_peak_s: From the rise to the peak of the usual beat.
    """

    times_s: Array
    likeness: Array
    errors_s: Array
    heights: Array
    to_peak_s: float


def time_rises(pulse: Array, times_s: Array, period_s: Array, unsmoothed: Array | None = None) -> Rises:
    """Find the beats, and time each by where the wave's usual upstroke fits best.

    The expected period only decides which rises are beats. It never moves one.

    Args:
        pulse: Blood volume, finite, shape (samples,).
        times_s: Its evenly spaced times.
        period_s: The interval that the tracked rate implies at each of them.
        unsmoothed: Another reading of the same pulse, to check a network's against.
    """
    fine_s = np.arange(times_s[0], times_s[-1], 1 / _FINE_HZ)
    usual_s = float(np.median(period_s))

    def fine(values: Array) -> Array:
        between = np.interp(fine_s, times_s, values)
        return band_limited(between, fps=_FINE_HZ, low_hz=_LOW_HZ, high_hz=_CUT_HARMONICS / usual_s)

    wave = fine(pulse)
    slope, reach = np.gradient(wave), round(usual_s * _FINE_HZ / 2)
    periods = np.interp(fine_s, times_s, period_s) * _FINE_HZ
    # Noise and notches fool the first choice, but not so often as to spoil the usual beat.
    beats = _choose(np.convolve(slope, np.hanning(reach | 1), "same"), periods)
    if len(beats) < 3:
        return Rises(np.empty(0), np.empty(0), np.empty(0), np.empty(0), 0.0)
    usual = _usual_beat(slope, _climb(slope, beats, reach // 2), reach)
    beats = _choose(_fit(slope, usual * np.hanning(len(usual))), periods)
    upstroke = usual * np.hanning(len(usual)) ** _UPSTROKE_POWER
    fit = _fit(slope, upstroke)
    beats = np.unique(_climb(fit, beats, round(_REFINE_S * _FINE_HZ)))
    beats = beats[(beats > 0) & (beats < len(fit) - 1)]
    bend = np.maximum(2 * fit[beats] - fit[beats - 1] - fit[beats + 1], TINY)
    places = beats + np.clip((fit[beats + 1] - fit[beats - 1]) / 2 / bend, -0.5, 0.5)
    heights = np.sqrt(np.square(_around(wave, places, reach)).mean(axis=1))
    if unsmoothed is not None and len(places):
        # A network draws a frozen picture flat. Its ripples would pass for beats without any noise.
        is_beat = heights >= _FLAT * np.quantile(heights, 0.9)
        places, heights = places[is_beat], heights[is_beat]

    shapes = _around(slope, places, reach)
    likeness = _unit(shapes) @ _unit(usual)
    falling = np.flatnonzero(usual[reach:] < 0)
    if unsmoothed is None:
        errors = _errors(shapes, usual, upstroke)
    else:
        errors = _lags(_around(np.gradient(fine(unsmoothed)), places, reach), shapes, upstroke)
    return Rises(
        times_s=fine_s[0] + places / _FINE_HZ,
        likeness=likeness,
        errors_s=errors / _FINE_HZ,
        heights=heights,
        to_peak_s=_zero_crossing(usual[reach:], falling[0]) / _FINE_HZ if len(falling) else 0.0,
    )


def _choose(strength: Array, periods: Array) -> Array:
    """The peaks that are strongest together while keeping near the expected rhythm, as indices."""
    inner = strength[1:-1]
    peaks = 1 + np.flatnonzero((inner > strength[:-2]) & (inner >= strength[2:]) & (inner > 0))
    if len(peaks) < 3:
        return peaks
    period = round(float(np.median(periods)))
    cycles = np.pad(strength, (0, -len(strength) % period)).reshape(-1, period).max(axis=1)
    gains = np.minimum(strength[peaks] / np.maximum(running_median(cycles, 7)[peaks // period], TINY), 1.1)
    peaks, gains = peaks[gains > _WEAKEST], gains[gains > _WEAKEST]

    steps = peaks[:, None] - peaks[np.maximum(np.arange(len(peaks))[:, None] - np.arange(1, 24), 0)]
    ratios = np.maximum(steps, 1) / periods[peaks, None]
    # Only a pause is forgiven: two beats too close together are never both true.
    costs = np.minimum(_OFF_RHYTHM * np.log(ratios) ** 2, np.where(ratios > 1, _BREAK, np.inf))
    costs[steps < 0.9 * 60 / MAX_BPM * _FINE_HZ] = np.nan  # which loses every comparison
    are_pauses = (ratios > 1) & np.isfinite(costs)
    totals, before = gains.tolist(), [-1] * len(peaks)
    for now in range(len(peaks)):
        best = 0.0
        for then, cost, is_pause in zip(
            range(now - 1, -1, -1), costs[now].tolist(), are_pauses[now].tolist(), strict=False
        ):
            if (total := totals[then] - cost) > best or (is_pause and before[now] < 0):
                best, before[now] = total, then
        totals[now] += best
    chosen = [int(np.argmax(totals))] if totals else []
    while chosen and before[chosen[-1]] >= 0:
        chosen.append(before[chosen[-1]])
    return peaks[chosen[::-1]]


def _climb(signal: Array, indices: Array, reach: int) -> Array:
    """The highest point within reach of each index."""
    near = np.clip(indices[:, None] + np.arange(-reach, reach + 1), 0, len(signal) - 1)
    return near[np.arange(len(near)), signal[near].argmax(axis=1)]


def _around(signal: Array, places: Array, reach: int) -> Array:
    """The signal either side of fractional indices, shape (places, 2 * reach + 1)."""
    return np.interp(places[:, None] + np.arange(-reach, reach + 1), np.arange(len(signal)), signal, 0, 0)


def _usual_beat(slope: Array, beats: Array, reach: int) -> Array:
    return _unit(_around(slope, beats, reach)).mean(axis=0)


def _fit(slope: Array, shape: Array) -> Array:
    """How well a shape fits when centred on each sample."""
    return np.correlate(np.pad(slope, len(shape) // 2), shape, "valid")


def _errors(shapes: Array, usual: Array, upstroke: Array) -> Array:
    """What each beat's misfit would do to the timing if it lay under the upstroke, in samples."""
    sizes = shapes @ usual / (usual @ usual + TINY)
    misfit = shapes - sizes[:, None] * usual
    # Under the upstroke itself the timing has already absorbed it, so it is read a little earlier.
    probe = np.gradient(upstroke)
    typical = np.maximum(moving_mean(sizes, 3), TINY)
    return misfit @ np.roll(probe, -len(usual) // 4) / (typical * (probe @ np.gradient(usual)) + TINY)


def _lags(others: Array, shapes: Array, upstroke: Array) -> Array:
    """How much later each upstroke lies in `others` than in `shapes`, in samples, less the lag of all."""
    probe = np.gradient(upstroke)
    usual = others.mean(axis=0)
    lags = -(others - shapes * (usual @ upstroke) / (shapes.mean(axis=0) @ upstroke)) @ probe
    lags = (lags - np.median(lags)) / max(float(probe @ np.gradient(usual)), TINY)
    return lags.clip(-len(usual) / 2, len(usual) / 2)


def _zero_crossing(values: Array, first_below: int) -> float:
    if first_below == 0:
        return 0.0
    above, below = values[first_below - 1 : first_below + 1]
    return float(first_below - 1 + above / (above - below))


def _unit(values: Array) -> Array:
    return values / (np.linalg.norm(values, axis=-1, keepdims=True) + TINY)
