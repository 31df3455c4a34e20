"""Samples on a sensor's own clock, and a rate through time."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rppg_dl.traces import Array

MAX_SILENCE_S = 5.0


@dataclass(frozen=True, eq=False)
class Track:
    """A rate that is constant between successive edges, from a sensor that ran from `start_s` to `end_s`."""

    edges_s: Array
    rates: Array
    start_s: float
    end_s: float
    span_s: float = 0.0

    def mean(self, start_s: Array, end_s: Array) -> tuple[Array, Array]:
        """The mean of the known rates in each window, and the share of the window that they cover."""
        if not len(self.rates):
            return np.full(start_s.shape, np.nan), np.zeros(start_s.shape)

        def integral(values: Array) -> Array:
            total = np.append(0.0, np.cumsum(values * np.diff(self.edges_s)))
            return np.interp(end_s, self.edges_s, total) - np.interp(start_s, self.edges_s, total)

        known_s = integral(np.isfinite(self.rates))
        mean = integral(np.nan_to_num(self.rates)) / np.maximum(known_s, 1e-9)
        return mean.round(4), known_s / (end_s - start_s)


def unbroken(times_s: Array, *, at_least_s: float) -> list[slice]:
    """The runs of samples between long silences. Taken one by one, they cost nothing for the time between."""
    bounds = [0, *(1 + np.flatnonzero(np.diff(times_s) > MAX_SILENCE_S)), len(times_s)]
    return [
        slice(first, stop)
        for first, stop in pairwise(bounds)
        if times_s[stop - 1] - times_s[first] >= at_least_s
    ]


def spread(times_s: Array) -> Array:
    """Space out samples that share a timestamp, as packets and rounded times do."""
    firsts = np.flatnonzero(np.diff(times_s, prepend=-np.inf))
    if len(firsts) in (1, len(times_s)):
        return times_s[: len(firsts)]
    step_s = np.median(np.diff(times_s[firsts]) / np.diff(firsts))
    counts = np.diff(firsts, append=len(times_s))
    # A packet before a gap keeps the usual spacing, and does not stretch over the gap.
    steps_s = np.minimum(
        np.diff(times_s[firsts], append=times_s[-1] + counts[-1] * step_s) / counts, 2 * step_s
    )
    return times_s + (np.arange(len(times_s)) - np.repeat(firsts, counts)) * np.repeat(steps_s, counts)


def readings_track(times_s: Array, rates: Array) -> Track:
    """Each reading holds until halfway to the next; a long silence of the device is unknown."""
    steps_s = np.diff(times_s)
    usual_s = float(np.median(steps_s[steps_s > 0])) if steps_s.any() else 1.0
    reach_s = np.minimum(steps_s / 2, max(usual_s, 2.5))
    starts_s, ends_s = times_s - np.append(usual_s, reach_s), times_s + np.append(reach_s, usual_s)
    edges_s = np.maximum.accumulate(np.column_stack([starts_s, ends_s]).ravel())
    with_gaps = np.column_stack([rates, np.full(len(rates), np.nan)]).ravel()[:-1]
    return Track(edges_s, with_gaps, float(edges_s[0]), float(edges_s[-1]))
