"""Scoring as rPPG-Toolbox does (Liu et al. 2023, commit d807b01), to set figures beside the literature."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import signal

from rppg_dl.classical.filters import trend
from rppg_dl.errors import InputError
from rppg_dl.evaluation.metrics import known_mean
from rppg_dl.evaluation.results import RecordingResult
from rppg_dl.evaluation.snr import HARMONIC_BPM, decibels
from rppg_dl.traces import Array

if TYPE_CHECKING:
    from rppg_dl.data.dataset import Item
    from rppg_dl.pipeline import Estimate

FPS = 30.0
TREND_CUTOFF_HZ = FPS / np.pi * np.arcsin(0.05)
"""What the toolbox's smoothness of lambda = 100 amounts to."""
_MIN_FRAMES = 9


@dataclass(frozen=True)
class Toolbox:
    """A protocol that reads the pulse and the reference wave alike, and ignores the method's tracker.

    Attributes:
        window_s: Length of windows that do not overlap; None takes each recording whole.
        band_hz: Where rates are looked for.
    """

    window_s: float | None
    band_hz: Sequence[float]

    def __post_init__(self) -> None:
        if self.window_s is not None and not (_is_number(self.window_s) and 1 <= self.window_s < np.inf):
            raise InputError(f"toolbox.window_s={self.window_s}: give 1 second or more, or null")
        band = self.band_hz if isinstance(self.band_hz, Sequence) else []
        if len(band) != 2 or not all(map(_is_number, band)) or not 0 < band[0] < band[1] < FPS / 2:
            raise InputError(f"toolbox.band_hz={self.band_hz}: not a band below 15 Hz; write it as [0.6,3.3]")

    def __call__(self, blank: RecordingResult, estimate: Estimate, item: Item) -> RecordingResult:
        times_s = np.arange(round(item.duration_s * FPS)) / FPS
        label = item.reference.wave(times_s)
        if label is None:
            return replace(blank, failure="this protocol needs a reference wave, and it has only rates")
        if estimate.pulse is None or estimate.pulse_times_s is None:
            return replace(blank, failure=estimate.reason)
        pulse = np.nan_to_num(np.interp(times_s, estimate.pulse_times_s, estimate.pulse))
        length = round(self.window_s * FPS) if self.window_s else len(times_s)
        starts = np.arange(0, len(times_s) - _MIN_FRAMES + 1, length)
        ends = np.minimum(starts + length, len(times_s))
        rows = [self.read(pulse[a:b], label[a:b]) for a, b in zip(starts, ends, strict=True)]
        predicted_bpm, reference_bpm, snr_db, macc = np.transpose(rows)
        return replace(
            blank,
            start_s=starts / FPS,
            end_s=ends / FPS,
            reference_bpm=reference_bpm,
            predicted_bpm=predicted_bpm,
            reliable=np.full(len(starts), np.nan),
            snr_db=snr_db,
            macc=macc,
            mean_reference_bpm=known_mean(reference_bpm),
            mean_predicted_bpm=known_mean(predicted_bpm),
        )

    def read(self, pulse: Array, label: Array) -> tuple[float, float, float, float]:
        """Predicted rate, reference rate, SNR and MACC of one window of two waves at `FPS`."""
        pulse, label = self._filtered(pulse), self._filtered(label)
        padded = 1 << (len(pulse) - 1).bit_length()
        frequencies_hz, power = signal.periodogram([pulse, label], FPS, nfft=padded, detrend=False)
        in_band = (frequencies_hz >= self.band_hz[0]) & (frequencies_hz <= self.band_hz[1])
        rates_bpm, banded = 60 * frequencies_hz, power * in_band
        predicted_bpm, reference_bpm = np.where(banded.any(axis=1), rates_bpm[banded.argmax(axis=1)], np.nan)
        distance_bpm = np.minimum(np.abs(rates_bpm - reference_bpm), np.abs(rates_bpm - 2 * reference_bpm))
        is_pulse = distance_bpm <= HARMONIC_BPM
        snr_db = decibels(power[0, is_pulse].sum(), banded[0, ~is_pulse].sum())
        return predicted_bpm, reference_bpm, float(snr_db), _macc(pulse, label)

    def _filtered(self, wave: Array) -> Array:
        """Smoothness-priors detrending, then a first-order Butterworth band-pass in both directions."""
        level = wave - trend(wave, fps=FPS, cutoff_hz=TREND_CUTOFF_HZ)
        numerator, denominator = signal.butter(1, self.band_hz, "bandpass", fs=FPS)
        return signal.filtfilt(numerator, denominator, level, padlen=min(9, len(wave) - 1))


def _macc(pulse: Array, label: Array) -> float:
    """The largest absolute correlation of two waves over circular shifts of 0 to N - 2 samples."""
    scale = len(pulse) * pulse.std() * label.std()
    spectrum = np.fft.rfft(pulse - pulse.mean()) * np.fft.rfft(label - label.mean()).conj()
    return float(np.abs(np.fft.irfft(spectrum, len(pulse))[:-1]).max() / scale) if scale else np.nan


def _is_number(value: object) -> bool:
    return isinstance(value, int | float)
