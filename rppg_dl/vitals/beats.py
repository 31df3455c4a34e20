"""The beats of a method's wave, and which intervals between them can be believed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rppg_dl.classical.segments import moving_mean
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.clock import steady_times_s
from rppg_dl.vitals.estimate import Estimate
from rppg_dl.vitals.rhythm import normal_intervals, premature
from rppg_dl.vitals.swings import noise_of, shifts_ms
from rppg_dl.vitals.timing import Rises, time_rises
from rppg_dl.vitals.unsmoothed import unsmoothed_pulse

_LEAST_LIKENESS = 0.6
_NOISY_SPREADS, _NEVER_NOISY_S = 2.5, 0.008
_LEAST_QUALITY = 0.3
_LEAST_HEIGHT = 0.8
"""Of the usual beat. Where a network draws one lower, it is torn between two times for it."""
_BLIND_S = 0.2
"""Frames further apart than this cannot time the rise between them."""
_COLUMNS = {
    "times_s": float,
    "intervals_ms": float,
    "accepted": bool,
    "premature": bool,
    "errors_ms": float,
    "heights": float,
}


@dataclass(frozen=True, eq=False)
class Beats:
    """Every beat found. Each array has shape (beats,).

    Attributes:
        times_s: When the pulse peaks. The beats are timed on their upstrokes, and moved on together.
        intervals_ms: Since the beat before; NaN after a gap.
        accepted: Whether that interval joins two normal beats that were both seen clearly.
        premature: Whether the beat came early and a pause followed. Neither of its intervals is accepted.
        errors_ms: Samples of the noise in the beats' times, as in `Rises`.
        heights: Of each beat in the wave. A network draws a beat lower the less sure it is.
        is_drawn: Whether a network drew the wave.
    """

    times_s: Array
    intervals_ms: Array
    accepted: Array
    premature: Array
    errors_ms: Array
    heights: Array
    is_drawn: bool = False

    @property
    def noise_ms(self) -> float:
        """The deviation of the noise in an interval, which a few bursts do not move."""
        return noise_of(self.errors_ms)

    def between(self, start_s: float, end_s: float) -> "Beats":
        """Each beat that ends an interval which the range touches, so those across its edges too."""
        first, last = np.searchsorted(self.times_s, [start_s, end_s])
        is_across = last < len(self.times_s) and np.isfinite(self.intervals_ms[last])
        return replace(self, **{name: getattr(self, name)[first : last + is_across] for name in _COLUMNS})


def find_beats(traces: Traces, estimate: Estimate, *, is_drawn: bool = False) -> Beats:
    """The beats of an estimate's pulse. None lies in a gap, and none is filled in.

    Args:
        is_drawn: Whether a network drew the pulse, whose beats look clean however noisy their timing is.
    """
    parts = [[np.empty(0, kind) for kind in _COLUMNS.values()]]
    pulse, times_s, seen_s = estimate.pulse, estimate.pulse_times_s, traces.times_s[traces.valid]
    if pulse is not None and times_s is not None:
        centres_s, steady_s = estimate.spectrogram.times_s, steady_times_s(seen_s)
        for run, period_s in _runs(pulse, times_s, centres_s, estimate.rate_bpm):
            unsmoothed = unsmoothed_pulse(traces, pulse[run], times_s[run]) if is_drawn else None
            rises = time_rises(pulse[run], times_s[run], period_s, unsmoothed)
            if len(rises.times_s) < 3:
                continue
            after = np.searchsorted(seen_s, rises.times_s).clip(1, len(seen_s) - 1)
            seen, rises_s = seen_s[after] - seen_s[after - 1] <= _BLIND_S, rises.times_s
            if not estimate.fingertip:  # whose beats speak for themselves, even while the rate swings
                seen &= np.interp(rises_s, centres_s, estimate.quality) >= _LEAST_QUALITY
                rises_s = rises_s + np.interp(rises_s, seen_s, steady_s - seen_s)
            seen[[0, -1]] = False
            clear, errors_ms = seen & _clear(rises), 1000 * rises.errors_s
            if is_drawn:
                clear &= rises.heights >= _LEAST_HEIGHT * np.median(rises.heights)
                rises_s = rises_s + shifts_ms(1000 * rises_s, errors_ms) / 1000
            peaks_s, intervals_ms = rises_s + rises.to_peak_s, 1000 * np.diff(rises_s)
            columns = (
                peaks_s,
                np.append(np.nan, intervals_ms),
                np.append(False, clear[1:] & clear[:-1] & normal_intervals(intervals_ms)),
                seen & np.append(False, premature(intervals_ms, noise_of(errors_ms))),
                errors_ms,
                rises.heights,
            )
            parts.append([column[peaks_s <= times_s[run][-1]] for column in columns])
    joined = zip(_COLUMNS, zip(*parts, strict=True), strict=True)
    return Beats(**{name: np.concatenate(column) for name, column in joined}, is_drawn=is_drawn)


def _runs(
    pulse: Array, times_s: Array, rate_times_s: Array, rate_bpm: Array
) -> Iterator[tuple[slice, Array]]:
    """Each part of a pulse between gaps that has a rate, and the period that the rate implies in it."""
    edges = np.flatnonzero(np.diff(np.isfinite(pulse), prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2):
        rows = slice(*np.searchsorted(rate_times_s, [times_s[first], times_s[stop - 1]]))
        if (known := np.isfinite(rate_bpm[rows])).any():
            rates_bpm = np.interp(times_s[first:stop], rate_times_s[rows][known], rate_bpm[rows][known])
            yield slice(first, stop), 60 / rates_bpm


def _clear(rises: Rises) -> Array:
    """Which beats look like the others, away from bursts of noise."""
    noise_s = np.sqrt(moving_mean(rises.errors_s**2, 3))
    return (rises.likeness >= _LEAST_LIKENESS) & (
        noise_s <= max(_NOISY_SPREADS * float(np.median(noise_s)), _NEVER_NOISY_S)
    )
