"""What a contact sensor measured, as rates and as a pulse wave on the video's clock."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rppg_dl.data.references import ecg, pulse_wave
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

KINDS = ("ppg", "ecg", "blood_pressure", "rate")
MAX_DURATION_S = 48 * 3600.0
MIN_WAVE_HZ = 4
PLAUSIBLE_BPM = (25.0, 260.0)
MIN_COVERAGE = 0.8
"""The share of a long window that must have a known rate for its mean to count."""


@dataclass(frozen=True, eq=False)
class Reference:
    """One recording's ground truth.

    Attributes:
        kind: `ppg`, `ecg`, `blood_pressure`, or `rate` for a device's readings in bpm.
        times_s: Time of each sample since the video's first frame, at any spacing, shape (samples,).
        values: The samples, NaN where missing, shape (samples,). A single rate holds throughout.
    """

    kind: str
    times_s: Array = field(repr=False)
    values: Array = field(repr=False)

    def __post_init__(self) -> None:
        times_s, values = np.asarray(self.times_s, float), np.asarray(self.values, float)
        if self.kind not in KINDS:
            raise InputError(f"reference kind {self.kind}: choose from {', '.join(KINDS)}")
        if times_s.ndim != 1 or times_s.shape != values.shape:
            raise InputError(f"{times_s.shape} times for {values.shape} values; give one time per value")
        known = np.isfinite(times_s) & np.isfinite(values)
        if self.kind == "rate":
            known &= (values >= PLAUSIBLE_BPM[0]) & (values <= PLAUSIBLE_BPM[1])
        if not known.any():
            raise InputError(f"the {self.kind} reference has no usable value; check its column and unit")
        order = np.argsort(times_s[known], kind="stable")
        times_s, values = times_s[known][order], values[known][order]
        if np.ptp(times_s) > MAX_DURATION_S:
            raise InputError("the reference lasts over 48 hours, the limit; give its times in seconds")
        if self.kind != "rate":
            times_s = _spread(times_s)
            if len(times_s) < 2 or np.median(np.diff(times_s)) > 1 / MIN_WAVE_HZ:
                raise InputError(
                    f"the {self.kind} has under {MIN_WAVE_HZ} samples a second, too few for a pulse; "
                    "give the whole wave, with its times in seconds"
                )
        object.__setattr__(self, "times_s", times_s)
        object.__setattr__(self, "values", values)

    @classmethod
    def sampled(cls, kind: str, values: Array, *, sample_hz: float) -> "Reference":
        """Evenly spaced samples that start with the video."""
        return cls(kind, np.arange(len(values)) / sample_hz, values)

    @classmethod
    def constant(cls, rate_bpm: float) -> "Reference":
        """One rate for a whole recording."""
        return cls("rate", np.zeros(1), np.array([rate_bpm]))

    @property
    def is_constant(self) -> bool:
        """Whether this is one rate with no times."""
        return self.kind == "rate" and len(self.values) == 1

    def shifted(self, by_s: float) -> "Reference":
        """The same reference with `by_s` added to its times."""
        return replace(self, times_s=self.times_s + by_s)

    def between(self, start_s: float, end_s: float) -> "Reference":
        """The part of a wave within two times, counted from the first of them."""
        inside = (self.times_s >= start_s) & (self.times_s <= end_s)
        if not inside.any():
            raise InputError(f"the {self.kind} and the video do not overlap in time; check their files")
        return replace(self, times_s=self.times_s[inside] - start_s, values=self.values[inside])

    def rates_bpm(self, start_s: Array | float, end_s: Array | float) -> Array:
        """Mean heart rate of each window; NaN where the sensor does not tell."""
        start_s, end_s = np.broadcast_arrays(np.asarray(start_s, float), np.asarray(end_s, float))
        if self.is_constant:
            return np.full(start_s.shape, self.values[0])
        track = self._track
        # A reading already averages over `span_s`, so only readings that fit inside the window count.
        centre_s = (start_s + end_s) / 2
        reach_s = np.maximum((end_s - start_s - track.span_s) / 2, 1e-3)
        rates_bpm, known_share = track.mean(centre_s - reach_s, centre_s + reach_s)
        covered_s = np.minimum(end_s, track.end_s) - np.maximum(start_s, track.start_s)
        is_known = (known_share >= 0.5) & (covered_s >= MIN_COVERAGE * (end_s - start_s))
        return np.where(is_known, rates_bpm, np.nan)

    def known_rates_bpm(self, start_s: float, end_s: float) -> Array:
        """The rates that the sensor gives between two times, about one a second."""
        if self.is_constant:
            return self.values
        starts_s = np.arange(start_s, max(end_s - 5, start_s + 1))
        rates_bpm = self.rates_bpm(starts_s, np.minimum(starts_s + 5, end_s))
        return rates_bpm[np.isfinite(rates_bpm)]

    def wave(self, times_s: Array) -> Array | None:
        """The pulse at the given times, of about unit variance and 0 where unknown; None for rates alone.

        An ECG gives a cosine that peaks when each beat would reach the face.
        """
        if self.kind == "rate":
            return None
        if self.kind == "ecg":
            return ecg.pulse_from_beats(self._beats_s, np.asarray(times_s))
        return np.interp(times_s, *self._even_wave, left=0.0, right=0.0)

    @cached_property
    def _beats_s(self) -> Array:
        return ecg.r_peaks_s(self.times_s, self.values)

    @cached_property
    def _even_wave(self) -> tuple[Array, Array]:
        return pulse_wave.cleaned(self.times_s, self.values)

    @cached_property
    def _track(self) -> "_Track":
        start_s, end_s = float(self.times_s[0]), float(self.times_s[-1])
        if self.kind == "ecg":
            return _Track(self._beats_s, ecg.beat_rates_bpm(self._beats_s), start_s, end_s)
        if self.kind == "rate":
            return _readings_track(self.times_s, self.values)
        centres_s, rates_bpm = pulse_wave.window_rates_bpm(*self._even_wave)
        edges_s = np.append(centres_s - pulse_wave.HOP_S / 2, centres_s[-1:] + pulse_wave.HOP_S / 2)
        if len(edges_s):  # the first and last windows speak for the ends too
            edges_s[[0, -1]] = min(start_s, edges_s[0]), max(end_s, edges_s[-1])
        return _Track(edges_s, rates_bpm, start_s, end_s, pulse_wave.WINDOW_S)


@dataclass(frozen=True, eq=False)
class _Track:
    """A rate that is constant between successive edges, from a sensor that ran from `start_s` to `end_s`."""

    edges_s: Array
    rates_bpm: Array
    start_s: float
    end_s: float
    span_s: float = 0.0

    def mean(self, start_s: Array, end_s: Array) -> tuple[Array, Array]:
        """The mean of the known rates in each window, and the share of the window that they cover."""
        if not len(self.rates_bpm):
            return np.full(start_s.shape, np.nan), np.zeros(start_s.shape)

        def integral(values: Array) -> Array:
            total = np.append(0.0, np.cumsum(values * np.diff(self.edges_s)))
            return np.interp(end_s, self.edges_s, total) - np.interp(start_s, self.edges_s, total)

        known_s = integral(np.isfinite(self.rates_bpm))
        mean_bpm = integral(np.nan_to_num(self.rates_bpm)) / np.maximum(known_s, 1e-9)
        return mean_bpm.round(4), known_s / (end_s - start_s)


def _spread(times_s: Array) -> Array:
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


def _readings_track(times_s: Array, rates_bpm: Array) -> _Track:
    """Each reading holds until halfway to the next; a long silence of the device is unknown."""
    steps_s = np.diff(times_s)
    usual_s = float(np.median(steps_s[steps_s > 0])) if steps_s.any() else 1.0
    reach_s = np.minimum(steps_s / 2, max(usual_s, 2.5))
    starts_s, ends_s = times_s - np.append(usual_s, reach_s), times_s + np.append(reach_s, usual_s)
    edges_s = np.maximum.accumulate(np.column_stack([starts_s, ends_s]).ravel())
    with_gaps = np.column_stack([rates_bpm, np.full(len(rates_bpm), np.nan)]).ravel()[:-1]
    return _Track(edges_s, with_gaps, float(edges_s[0]), float(edges_s[-1]))
