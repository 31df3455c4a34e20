"""The heartbeat and the breathing of a scene, which are the truth that methods are scored against."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

from rppg_dl.synth.traces.breath import breaths
from rppg_dl.synth.traces.noise import bursts, drift
from rppg_dl.synth.traces.pulse import pulse_wave
from rppg_dl.synth.video.motion import smoothstep, stream
from rppg_dl.traces import Array

_CLOCK_HZ = 100
_MARGIN_S = 2
_UNSEEN_BREATHING_HZ = 0.25
_HARMONICS = np.array([1, 0.35, 0.1])
_CYCLE = np.arange(256) / 256


@dataclass(frozen=True)
class Physiology:
    """The fields of a `Scene` that shape its beats and breaths, under the same names."""

    seed: int
    person: int | None
    duration_s: float
    end_rate_bpm: float | None
    variability_bpm: float
    rate_wander: float
    second_harmonic: float | None
    uneven_breaths: float
    held_breath_s: tuple[float, float] | None


class Lungs:
    """Breaths that differ in length and depth, and stop while the breath is held."""

    def __init__(self, body: Physiology, per_min: float) -> None:
        rng, clock_s = stream(body.seed, "breathing"), _clock_s(body)
        moving = np.ones(len(clock_s))
        if body.held_breath_s:
            start_s, end_s = body.held_breath_s
            moving -= smoothstep((clock_s - start_s) / 0.3 + 1) * smoothstep((end_s - clock_s) / 0.3 + 1)
        self._clock_s = clock_s
        self._wave, self._rates_per_min = breaths(
            rng, clock_s, per_min, uneven=body.uneven_breaths, moving=moving
        )

    def wave(self, times_s: Array) -> Array:
        """How full the chest is: -1 when empty and 1 after a usual breath."""
        return np.interp(times_s, self._clock_s, self._wave)

    def rates_per_min(self, times_s: Array) -> Array:
        """The rate at these times, which is 0 while the breath is held."""
        return np.interp(times_s, self._clock_s, self._rates_per_min)


class Heart:
    """A rate along a straight line, with a swing at each breath and a wander, and the wave of its beats."""

    def __init__(self, body: Physiology, rate_bpm: float, lungs: Lungs | None) -> None:
        self._body, self._rate_bpm, self._lungs = body, rate_bpm, lungs
        self._slope_bpm_per_s = ((body.end_rate_bpm or rate_bpm) - rate_bpm) / body.duration_s
        self._even_swing_bpm = 0.0 if lungs else body.variability_bpm
        self._clock_s, self._uneven_bpm = np.array([0, body.duration_s]), np.zeros(2)
        if lungs or body.rate_wander:
            self._clock_s = _clock_s(body)
            self._uneven_bpm = self._unevenness_bpm()
        self._uneven_beats = cumulative_trapezoid(self._uneven_bpm / 60, self._clock_s, initial=0)

    def rates_bpm(self, times_s: Array) -> Array:
        """The rate at these times."""
        swing = self._even_swing_bpm * np.sin(2 * np.pi * _UNSEEN_BREATHING_HZ * times_s)
        uneven = np.interp(times_s, self._clock_s, self._uneven_bpm)
        return self._rate_bpm + self._slope_bpm_per_s * times_s + swing + uneven

    def phase(self, times_s: Array) -> Array:
        """Beats elapsed. It is a whole number at the steepest rise of each."""
        speed = 2 * np.pi * _UNSEEN_BREATHING_HZ
        swing = self._even_swing_bpm * (1 - np.cos(speed * times_s)) / speed
        even = (self._rate_bpm * times_s + self._slope_bpm_per_s * times_s**2 / 2 + swing) / 60
        return even + np.interp(times_s, self._clock_s, self._uneven_beats)

    def beats_s(self) -> Array:
        """When each beat rises most steeply."""
        clock_s = _clock_s(self._body)
        phase = self.phase(clock_s)
        beats_s = np.interp(np.arange(np.ceil(phase[0]), phase[-1]), phase, clock_s)
        return beats_s[(beats_s >= 0) & (beats_s < self._body.duration_s)]

    def wave(self, times_s: Array) -> Array:
        """Blood volume, with unit variance."""
        angles = 2 * np.pi * np.multiply.outer(self.phase(times_s), np.arange(1, len(self._harmonics) + 1))
        wave = np.sin(angles) @ self._harmonics.real + np.cos(angles) @ self._harmonics.imag
        return wave / np.sqrt(np.sum(np.abs(self._harmonics) ** 2) / 2)

    @cached_property
    def _harmonics(self) -> Array:
        """Sizes of the sines (real) and cosines (imaginary). Sines alone rise fast and fall slowly."""
        body, harmonics = self._body, _HARMONICS.astype(complex)
        if body.person is not None:
            beat = pulse_wave(stream(body.person, "beat"), _CYCLE, rate_bpm=self._rate_bpm)
            harmonics = 1j * np.fft.rfft(beat)[1:7]
        if body.second_harmonic is not None:
            harmonics[1] *= body.second_harmonic * abs(harmonics[0] / harmonics[1])
        orders = np.arange(1, len(harmonics) + 1)
        turns = np.exp(2j * np.pi * np.multiply.outer(_CYCLE, orders))
        return harmonics * turns[(turns @ (orders * harmonics)).real.argmax()]

    def _unevenness_bpm(self) -> Array:
        body, rng = self._body, stream(self._body.seed, "heart")
        since_s = self._clock_s - self._clock_s[0]
        wander = 0.8 * drift(rng, since_s, rng.uniform(3, 10))
        wander += rng.uniform(0.1, 0.5) * drift(rng, since_s, 60 / self._rate_bpm)
        if rng.random() < 0.35:  # a sigh or a swallow holds back a few beats
            coarse_s, length_s = since_s[::10], rng.uniform(0.4, 1.1)
            pauses = bursts(rng, coarse_s, per_s=min(0.1, 30 / since_s[-1]), length_s=length_s)
            wander -= 2 * np.interp(since_s, coarse_s, pauses.clip(max=1.2))
        line_bpm = self._rate_bpm + self._slope_bpm_per_s * self._clock_s.clip(0, body.duration_s)
        uneven_bpm = line_bpm * np.expm1(body.rate_wander * wander)
        if self._lungs:  # the heart speeds up on breathing in
            breath = self._lungs.wave(self._clock_s)
            uneven_bpm += body.variability_bpm * (breath - breath.mean())
        return np.maximum(uneven_bpm, self._even_swing_bpm - 0.8 * line_bpm)


def _clock_s(body: Physiology) -> Array:
    return np.arange(-_MARGIN_S * _CLOCK_HZ, (body.duration_s + _MARGIN_S) * _CLOCK_HZ) / _CLOCK_HZ
