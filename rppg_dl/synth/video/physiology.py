"""The heartbeat and the breathing of a scene, which are the truth that methods are scored against."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.integrate import cumulative_trapezoid

from rppg_dl.synth.traces.breath import breaths
from rppg_dl.synth.traces.noise import bursts, drift
from rppg_dl.synth.traces.pulse import pulse_wave
from rppg_dl.synth.video.motion import smoothstep, stream
from rppg_dl.traces import Array

if TYPE_CHECKING:
    from rppg_dl.synth.video.scene import Scene

_CLOCK_HZ = 100
_MARGIN_S = 2
_UNSEEN_BREATHING_HZ = 0.25
_HARMONICS = np.array([1, 0.35, 0.1])
_CYCLE = np.arange(256) / 256


class Breathing:
    """Breaths that differ in length and depth, and stop while the breath is held."""

    def __init__(self, scene: "Scene", per_min: float) -> None:
        rng, clock_s = stream(scene.seed, "breathing"), _clock_s(scene)
        moving = np.ones(len(clock_s))
        if scene.held_breath_s:
            start_s, end_s = scene.held_breath_s
            moving -= smoothstep((clock_s - start_s) / 0.3 + 1) * smoothstep((end_s - clock_s) / 0.3 + 1)
        self._clock_s = clock_s
        self._wave, self._rates_per_min = breaths(
            rng, clock_s, per_min, uneven=scene.uneven_breaths, moving=moving
        )

    def wave(self, times_s: Array) -> Array:
        """How full the chest is: -1 when empty and 1 after a usual breath."""
        return np.interp(times_s, self._clock_s, self._wave)

    def rates_per_min(self, times_s: Array) -> Array:
        """The rate at these times, which is 0 while the breath is held."""
        return np.interp(times_s, self._clock_s, self._rates_per_min)


class Heart:
    """A rate along a straight line, with a swing at each breath and a wander, and the wave of its beats."""

    def __init__(self, scene: "Scene", rate_bpm: float, breathing: Breathing | None) -> None:
        self._scene, self._rate_bpm, self._breathing = scene, rate_bpm, breathing
        self._slope_bpm_per_s = ((scene.end_rate_bpm or rate_bpm) - rate_bpm) / scene.duration_s
        self._even_swing_bpm = 0.0 if breathing else scene.variability_bpm
        self._clock_s, self._uneven_bpm = np.array([0, scene.duration_s]), np.zeros(2)
        if breathing or scene.rate_wander:
            self._clock_s = _clock_s(scene)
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
        clock_s = _clock_s(self._scene)
        phase = self.phase(clock_s)
        beats_s = np.interp(np.arange(np.ceil(phase[0]), phase[-1]), phase, clock_s)
        return beats_s[(beats_s >= 0) & (beats_s < self._scene.duration_s)]

    def wave(self, times_s: Array) -> Array:
        """Blood volume, with unit variance."""
        angles = 2 * np.pi * np.multiply.outer(self.phase(times_s), np.arange(1, len(self._harmonics) + 1))
        wave = np.sin(angles) @ self._harmonics.real + np.cos(angles) @ self._harmonics.imag
        return wave / np.sqrt(np.sum(np.abs(self._harmonics) ** 2) / 2)

    @cached_property
    def _harmonics(self) -> Array:
        """Sizes of the sines (real) and cosines (imaginary). Sines alone rise fast and fall slowly."""
        scene, harmonics = self._scene, _HARMONICS.astype(complex)
        if scene.person is not None:
            beat = pulse_wave(stream(scene.person, "beat"), _CYCLE, rate_bpm=self._rate_bpm)
            harmonics = 1j * np.fft.rfft(beat)[1:7]
        if scene.second_harmonic is not None:
            harmonics[1] *= scene.second_harmonic * abs(harmonics[0] / harmonics[1])
        orders = np.arange(1, len(harmonics) + 1)
        turns = np.exp(2j * np.pi * np.multiply.outer(_CYCLE, orders))
        return harmonics * turns[(turns @ (orders * harmonics)).real.argmax()]

    def _unevenness_bpm(self) -> Array:
        scene, rng = self._scene, stream(self._scene.seed, "heart")
        since_s = self._clock_s - self._clock_s[0]
        wander = 0.8 * drift(rng, since_s, rng.uniform(3, 10))
        wander += rng.uniform(0.1, 0.5) * drift(rng, since_s, 60 / self._rate_bpm)
        if rng.random() < 0.35:  # a sigh or a swallow holds back a few beats
            coarse_s, length_s = since_s[::10], rng.uniform(0.4, 1.1)
            pauses = bursts(rng, coarse_s, per_s=min(0.1, 30 / since_s[-1]), length_s=length_s)
            wander -= 2 * np.interp(since_s, coarse_s, pauses.clip(max=1.2))
        line_bpm = self._rate_bpm + self._slope_bpm_per_s * self._clock_s.clip(0, scene.duration_s)
        uneven_bpm = line_bpm * np.expm1(scene.rate_wander * wander)
        if self._breathing:  # the heart speeds up on breathing in
            breath = self._breathing.wave(self._clock_s)
            uneven_bpm += scene.variability_bpm * (breath - breath.mean())
        return np.maximum(uneven_bpm, self._even_swing_bpm - 0.8 * line_bpm)


def _clock_s(scene: "Scene") -> Array:
    return np.arange(-_MARGIN_S * _CLOCK_HZ, (scene.duration_s + _MARGIN_S) * _CLOCK_HZ) / _CLOCK_HZ
