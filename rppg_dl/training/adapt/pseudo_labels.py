"""Labels that come from a video itself, in place of a contact sensor's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from rppg_dl.classical.filters import trend
from rppg_dl.classical.options import NoPulseError
from rppg_dl.classical.projections import pos
from rppg_dl.evaluation.toolbox import FPS, TREND_CUTOFF_HZ
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.estimate import Estimate

_POS_BAND_HZ = (0.7, 3.0)


@dataclass(frozen=True, eq=False)
class PseudoLabel:
    """A pulse and its rate at ascending times, each of shape (samples,).

    Attributes:
        rate_bpm: NaN where the label is not to be trusted.
        pulse: None from a network that gives rates alone.
    """

    times_s: Array
    rate_bpm: Array
    pulse: Array | None

    @property
    def trusted_s(self) -> float:
        """For how long it has a rate."""
        return float(np.isfinite(self.rate_bpm).sum()) / FPS

    def rates_bpm(self, start_s: Array | float, end_s: Array | float) -> Array:
        """The mean rate of each window; NaN unless all of it is trusted."""
        first, stop = np.searchsorted(self.times_s, start_s), np.searchsorted(self.times_s, end_s)
        total_bpm, doubts = self._sums[:, stop] - self._sums[:, first]
        is_covered = stop - first >= (np.asarray(end_s) - start_s) * FPS - 3
        return np.where(is_covered & (doubts <= 1), total_bpm / np.maximum(stop - first - doubts, 1), np.nan)

    def wave(self, times_s: Array) -> Array | None:
        return None if self.pulse is None else np.interp(times_s, self.times_s, self.pulse)

    @cached_property
    def _sums(self) -> Array:
        """Running sums of the rate and of the samples without one, shape (2, samples + 1)."""
        sums = np.cumsum([np.nan_to_num(self.rate_bpm), np.isnan(self.rate_bpm)], axis=1)
        return np.pad(sums, [(0, 0), (1, 0)])


def of_reliable_windows(estimate: Estimate) -> PseudoLabel:
    """A model's own reading, trusted only inside its reliable windows. Else it would learn its mistakes."""
    starts_s, ends_s = estimate.start_s[estimate.reliable], estimate.end_s[estimate.reliable]
    if not len(starts_s):
        return PseudoLabel(np.empty(0), np.empty(0), None)
    ticks = [np.arange(np.ceil(start * FPS), end * FPS) for start, end in zip(starts_s, ends_s, strict=True)]
    times_s = np.unique(np.concatenate(ticks)) / FPS
    rate_bpm = np.interp(times_s, (starts_s + ends_s) / 2, estimate.rate_bpm[estimate.reliable])
    if estimate.pulse is None or estimate.pulse_times_s is None:
        return PseudoLabel(times_s, rate_bpm, None)
    return PseudoLabel(
        times_s, rate_bpm, np.interp(times_s, estimate.pulse_times_s, np.nan_to_num(estimate.pulse))
    )


def of_pos(traces: Traces) -> PseudoLabel:
    """POS as rPPG-Toolbox makes labels of it (Liu et al., NeurIPS 2023), trusted throughout.

    The wave is detrended, band-passed and divided by its envelope.
    """
    band = signal.butter(2, _POS_BAND_HZ, "bandpass", fs=FPS, output="sos")
    parts = [np.empty((3, 0))]
    for segment in traces.segments():
        even = segment.resampled(FPS)
        if len(even) < 2 * FPS:
            continue
        try:
            wave = pos(even, fps=FPS, window_s=1.6, band_pass=False)
        except NoPulseError:  # grey video
            continue
        analytic = signal.hilbert(
            signal.sosfiltfilt(band, wave - trend(wave, fps=FPS, cutoff_hz=TREND_CUTOFF_HZ))
        )
        phase = np.unwrap(np.angle(analytic))
        parts.append(np.array([even.times_s, np.gradient(phase) * FPS * 60 / (2 * np.pi), np.cos(phase)]))
    return PseudoLabel(*np.concatenate(parts, axis=1))
