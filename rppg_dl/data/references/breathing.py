"""What a breathing sensor measured. Like the pulse's reference, it shares no code with `vitals`."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage, signal

from rppg_dl.data.references.track import readings_track, spread
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

PLAUSIBLE_PER_MIN = (3.0, 90.0)
MIN_WAVE_HZ = 2
MIN_KNOWN_SHARE = 0.5
_EVEN_HZ = 10.0
_BAND_HZ = (0.06, 1.5)
_MIN_WAVE_S = 8.0
_MIN_CONTRAST = 5.0
"""How far the power around the breathing rate must stand above the rest of the band."""


@dataclass(frozen=True, eq=False)
class BreathingReference:
    """One recording's breathing.

    Attributes:
        kind: `wave` for a belt or an airflow sensor, in any unit, or `rate` for breaths a minute.
        times_s: Time of each sample since the video's first frame, at any spacing, shape (samples,).
        values: The samples, NaN where missing, shape (samples,). A single rate holds throughout.
    """

    kind: str
    times_s: Array = field(repr=False)
    values: Array = field(repr=False)

    def __post_init__(self) -> None:
        times_s, values = np.asarray(self.times_s, float), np.asarray(self.values, float)
        if self.kind not in ("wave", "rate"):
            raise InputError(f"breathing kind {self.kind}: choose wave or rate")
        if times_s.ndim != 1 or times_s.shape != values.shape:
            raise InputError(f"{times_s.shape} times for {values.shape} values; give one time per value")
        known = np.isfinite(times_s) & np.isfinite(values)
        if self.kind == "rate":
            known &= (values >= PLAUSIBLE_PER_MIN[0]) & (values <= PLAUSIBLE_PER_MIN[1])
        if not known.any():
            raise InputError(f"the breathing {self.kind} has no usable value; check its column and unit")
        order = np.argsort(times_s[known], kind="stable")
        times_s, values = times_s[known][order], values[known][order]
        if self.kind == "wave":
            times_s = spread(times_s)
            if len(times_s) < 2 or np.median(np.diff(times_s)) > 1 / MIN_WAVE_HZ:
                raise InputError(
                    f"the breathing wave has under {MIN_WAVE_HZ} samples a second; give the whole wave, "
                    "or name a column of rates breathing_rate_per_min"
                )
        object.__setattr__(self, "times_s", times_s)
        object.__setattr__(self, "values", values)

    @classmethod
    def sampled(cls, values: Array, *, sample_hz: float) -> "BreathingReference | None":
        """An evenly sampled wave that starts with the video; None if the sensor gave nothing."""
        if np.isfinite(values).sum() < 2:
            return None
        return cls("wave", np.arange(len(values)) / sample_hz, values)

    @classmethod
    def constant(cls, rate_per_min: float) -> "BreathingReference":
        """One rate for a whole recording."""
        return cls("rate", np.zeros(1), np.array([rate_per_min]))

    def shifted(self, by_s: float) -> "BreathingReference":
        """The same with `by_s` added to its times."""
        return replace(self, times_s=self.times_s + by_s)

    def rate_per_min(self, start_s: float, end_s: float) -> float:
        """The mean rate between two times, without held breath; NaN unless it is known for half of them."""
        if self.kind == "rate" and len(self.values) == 1:
            return float(self.values[0])
        if self.kind == "rate":
            rate, known_share = readings_track(self.times_s, self.values).mean(
                np.array(start_s), np.array(end_s)
            )
            return float(rate) if known_share >= MIN_KNOWN_SHARE else np.nan
        inside = slice(*np.searchsorted(self.times_s, [start_s, end_s]))
        lengths_s = _breath_lengths_s(self.times_s[inside], self.values[inside])
        # Up to a breath at each end is never whole.
        if len(lengths_s) < 2 or lengths_s.sum() + lengths_s.mean() < MIN_KNOWN_SHARE * (end_s - start_s):
            return np.nan
        return float(60 / lengths_s.mean())


Breathing = BreathingReference  # its name in release 2


def _breath_lengths_s(times_s: Array, values: Array) -> Array:
    """From the top of each breath to the next, without pauses; none in a flat wave, drift or noise."""
    if len(times_s) < 2 or np.ptp(times_s) < _MIN_WAVE_S or np.ptp(values) == 0:
        return np.empty(0)
    even_s = np.arange(times_s[0], times_s[-1], 1 / _EVEN_HZ)
    taps = max(round(len(times_s) / len(even_s)), 1) | 1
    even = signal.detrend(np.interp(even_s, times_s, ndimage.uniform_filter1d(values, taps)))
    rates_hz, power = signal.periodogram(_within(even, *_BAND_HZ), _EVEN_HZ, ("tukey", 0.25), 4 * len(even))
    # Weighted by the rate, a belt that slips cannot outweigh the breaths.
    evidence = ndimage.gaussian_filter1d(power * rates_hz, 0.015 / rates_hz[1])
    usual_hz = max(rates_hz[evidence.argmax()], _BAND_HZ[0])
    near = (rates_hz > usual_hz / 1.5) & (rates_hz < usual_hz * 1.5)
    is_noise = power[near].mean() < _MIN_CONTRAST * np.median(power[rates_hz < _BAND_HZ[1]])
    if is_noise or evidence[near].sum() < 0.3 * evidence.sum() or usual_hz > 1.1:
        return np.empty(0)
    wave = _within(even, usual_hz / 4, 2.5 * usual_hz)
    peaks, shape = signal.find_peaks(wave, prominence=0)
    if len(peaks) < 3:
        return np.empty(0)
    peaks = peaks[shape["prominences"] > 0.3 * np.quantile(shape["prominences"], 0.8)]
    lengths_s = np.diff(even_s[peaks])
    if len(lengths_s) < 2:
        return np.empty(0)
    return lengths_s[lengths_s < 1.8 * ndimage.median_filter(lengths_s, 7, mode="mirror")]


def _within(wave: Array, low_hz: float, high_hz: float) -> Array:
    band = signal.butter(2, (low_hz, high_hz), "band", fs=_EVEN_HZ, output="sos")
    return signal.sosfiltfilt(band, wave, padtype="even", padlen=len(wave) - 1)
