"""What a contact sensor measured, as rates, beats and a pulse wave on the video's clock."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rppg_dl.data.references import beats, ecg, pulse_wave
from rppg_dl.data.references.beats import Beats
from rppg_dl.data.references.breathing import BreathingReference
from rppg_dl.data.references.track import Track, readings_track, spread, unbroken
from rppg_dl.data.sensor_files.unit_checks import Doubt
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

KINDS = ("ppg", "ecg", "blood_pressure", "rate", "rr")
MAX_DURATION_S = 48 * 3600.0
MIN_WAVE_HZ = 4
PLAUSIBLE_BPM = (25.0, 260.0)
MIN_COVERAGE = 0.8
"""The share of a long window that must have a known rate for its mean to count."""


@dataclass(frozen=True, eq=False)
class Reference:
    """One recording's ground truth.

    Attributes:
        kind: `ppg`, `ecg`, `blood_pressure`, `rate` for a device's readings in bpm, or `rr` for
            intervals in ms, each at the time of the beat that ends it.
        times_s: Time of each sample since the video's first frame, at any spacing, shape (samples,).
        values: The samples, NaN where missing, shape (samples,). A single rate holds throughout.
        breathing: What a breathing sensor measured meanwhile, on the same clock.
        missing_share: The share of its file's samples that were a code for "no reading", or an error.
        warnings: What had to be assumed or left out to read its file.
        doubt: What only the video's length can confirm of its file.
        notes: Those of the warnings that call for no change.
    """

    kind: str
    times_s: Array = field(repr=False)
    values: Array = field(repr=False)
    breathing: BreathingReference | None = None
    missing_share: float = 0.0
    warnings: tuple[str, ...] = ()
    doubt: Doubt | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        times_s, values = np.asarray(self.times_s, float), np.asarray(self.values, float)
        if self.kind not in KINDS:
            raise InputError(f"reference kind {self.kind}: choose from {', '.join(KINDS)}")
        if times_s.ndim != 1 or times_s.shape != values.shape:
            raise InputError(f"{times_s.shape} times for {values.shape} values; give one time per value")
        known = np.isfinite(times_s) & np.isfinite(values)
        if self.kind in ("rate", "rr"):
            low, high = PLAUSIBLE_BPM if self.kind == "rate" else beats.PLAUSIBLE_MS
            known &= (values >= low) & (values <= high)
        if not known.any():
            raise InputError(f"the {self.kind} reference has no usable value; check its column and unit")
        order = np.argsort(times_s[known], kind="stable")
        times_s, values = times_s[known][order], values[known][order]
        if np.ptp(times_s) > MAX_DURATION_S:
            raise InputError("the reference lasts over 48 hours, the limit; give its times in seconds")
        if self.kind not in ("rate", "rr"):
            times_s = spread(times_s)
            if len(times_s) < 2 or np.median(np.diff(times_s)) > 1 / MIN_WAVE_HZ:
                raise InputError(
                    f"the {self.kind} has under {MIN_WAVE_HZ} samples a second, too few for a pulse; "
                    "give the whole wave, with its times in seconds and not in milliseconds or frames"
                )
        object.__setattr__(self, "times_s", times_s)
        object.__setattr__(self, "values", values)

    @classmethod
    def sampled(
        cls, kind: str, values: Array, *, sample_hz: float, breathing: BreathingReference | None = None
    ) -> "Reference":
        """Evenly spaced samples that start with the video."""
        return cls(kind, np.arange(len(values)) / sample_hz, values, breathing)

    @classmethod
    def constant(cls, rate_bpm: float) -> "Reference":
        """One rate for a whole recording."""
        return cls("rate", np.zeros(1), np.array([rate_bpm]))

    @classmethod
    def from_beats(cls, beats_s: Array) -> "Reference":
        """The times of single beats."""
        return cls("rr", np.asarray(beats_s)[1:], 1000 * np.diff(beats_s))

    @property
    def is_constant(self) -> bool:
        """Whether this is one rate with no times."""
        return self.kind == "rate" and len(self.values) == 1

    def shifted(self, by_s: float) -> "Reference":
        """The same reference with `by_s` added to its times."""
        breathing = self.breathing and self.breathing.shifted(by_s)
        return replace(self, times_s=self.times_s + by_s, breathing=breathing)

    def between(self, start_s: float, end_s: float) -> "Reference":
        """The part of a wave within two times, counted from the first of them."""
        inside = (self.times_s >= start_s) & (self.times_s <= end_s)
        if not inside.any():
            raise InputError(f"the {self.kind} and the video do not overlap in time; check their files")
        times_s, breathing = (
            self.times_s[inside] - start_s,
            self.breathing and self.breathing.shifted(-start_s),
        )
        return replace(self, times_s=times_s, values=self.values[inside], breathing=breathing)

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

        An ECG or intervals give a cosine that peaks when each beat would reach the face.
        """
        if self.kind == "rate":
            return None
        if self.kind == "ecg":
            return ecg.pulse_from_beats(self._beats_s, np.asarray(times_s))
        if self.kind == "rr":
            return ecg.pulse_from_beats(self._listed.times_s, np.asarray(times_s), self._track.rates)
        wave = np.zeros(np.shape(times_s))
        for even_s, run in self._even_waves:
            wave += np.interp(times_s, even_s, run, left=0.0, right=0.0)
        return wave

    def beats(self, start_s: float, end_s: float) -> Beats | None:
        """The beats between two times; None for rates alone, and for a wave too coarse to time them."""
        if self.kind == "rate":
            return None
        if self.kind == "rr":
            return self._listed.between(start_s, end_s)
        near = slice(*np.searchsorted(self.times_s, [start_s - 5, end_s + 5]))
        times_s, values = self.times_s[near], self.values[near]
        if len(times_s) < 2 or len(times_s) < beats.MIN_SAMPLE_HZ * np.ptp(times_s):
            return None
        if self.kind == "ecg":
            return beats.of_ecg(times_s, values).between(start_s, end_s)
        return beats.of_pulse_wave(times_s, values, self._track).between(start_s, end_s)

    def variability(self, start_s: float, end_s: float) -> dict[str, float]:
        """`beats.MEASURES` between two times; NaN unless sound beats fill 20 s and most of that time."""
        found = self.beats(start_s, end_s)
        if found is None or found.sound_s < max(beats.MIN_SOUND_S, beats.MIN_SOUND_SHARE * (end_s - start_s)):
            return dict.fromkeys(beats.MEASURES, np.nan)
        return found.variability()

    def breathing_rate_per_min(self, start_s: float, end_s: float) -> float:
        """The mean breathing rate between two times; NaN where no sensor tells."""
        return self.breathing.rate_per_min(start_s, end_s) if self.breathing else np.nan

    @cached_property
    def _listed(self) -> Beats:
        return beats.of_intervals(self.times_s, self.values)

    @cached_property
    def _beats_s(self) -> Array:
        return ecg.r_peaks_s(self.times_s, self.values)

    @cached_property
    def _even_waves(self) -> list[tuple[Array, Array]]:
        runs = unbroken(self.times_s, at_least_s=pulse_wave.MIN_DURATION_S - 1)
        return [pulse_wave.cleaned(self.times_s[run], self.values[run]) for run in runs]

    @cached_property
    def _track(self) -> Track:
        start_s, end_s = float(self.times_s[0]), float(self.times_s[-1])
        if self.kind == "ecg":
            return Track(self._beats_s, ecg.beat_rates_bpm(self._beats_s), start_s, end_s)
        if self.kind == "rr":
            beats_s = self._listed.times_s
            return Track(beats_s, 60_000 / self._listed.intervals_ms, float(beats_s[0]), end_s)
        if self.kind == "rate":
            return readings_track(self.times_s, self.values)
        return pulse_wave.track(self._even_waves, start_s, end_s)
