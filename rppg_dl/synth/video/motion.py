"""Seeded time courses that can be read at any moment: slow wander, and the stride of exercise."""

import cv2
import numpy as np

from rppg_dl.traces import Array

SHADING_COLOUR = np.array([0.6, 1, 0.75], np.float32)
"""Relative change of red, green and blue under motion. It is near the colour of the pulse: the hard case."""
_STRIDE_DRIFT = 0.03
"""Standard deviation of the stride rate, as a share of its mean."""


class Wander:
    """Smooth noise of unit variance between two frequencies, as a sum of sinusoids."""

    def __init__(self, rng: np.random.Generator, low_hz: float, high_hz: float, waves: int = 12) -> None:
        self._speeds = 2 * np.pi * np.exp(rng.uniform(np.log(low_hz), np.log(high_hz), waves))
        self._phases = rng.uniform(0, 2 * np.pi, waves)
        self._size = np.sqrt(2 / waves)

    def __call__(self, time_s: float | Array) -> Array:
        return self._size * np.sin(self._angles(time_s)).sum(axis=-1)

    def integral(self, time_s: float | Array) -> Array:
        """The area under the curve from time 0."""
        areas = (np.cos(self._phases) - np.cos(self._angles(time_s))) / self._speeds
        return self._size * areas.sum(axis=-1)

    def _angles(self, time_s: float | Array) -> Array:
        return np.multiply.outer(time_s, self._speeds) + self._phases


class Stride:
    """How a head moves in exercise, and how the light on it follows.

    The head bounces at `stride_hz`, with two harmonics, and sways and rolls at half that rate, from one
    foot to the other. Pace and vigour drift. The light follows with a lag and harmonics of its own, so
    it is not a plain copy of the position. Every fundamental has an amplitude near 1.
    """

    def __init__(self, rng: np.random.Generator, stride_hz: float) -> None:
        self._stride_hz = stride_hz
        self._pace = Wander(rng, 0.01, 0.1)
        self._vigour = Wander(rng, 0.03, 0.3)
        self._bounce_phases = rng.uniform(0, 2 * np.pi, 3)
        self._light_phases = self._bounce_phases - rng.uniform(0.2, 1.2) * np.arange(1, 4)

    def placement(
        self, time_s: float, centre: tuple[float, float], bounce_px: float, roll_rad: float
    ) -> Array:
        """The 2x3 transform that moves a head resting at `centre` (x, y) to where it is at this moment."""
        sway = self.sway(time_s)
        transform = cv2.getRotationMatrix2D(centre, -sway * np.degrees(roll_rad), 1)
        bounce = self._harmonics(time_s, (1, 0.25, 0.08), self._bounce_phases)
        transform[:, 2] += bounce_px * np.array([0.6 * sway, bounce])
        return transform

    def sway(self, time_s: float) -> float:
        """Sideways position."""
        return float(np.sin(self._angle(time_s) / 2) * (1 + 0.1 * self._vigour(time_s)))

    def light(self, time_s: float) -> float:
        """Change of the light that falls on the face."""
        return self._harmonics(time_s, (1, 0.2, 0.04), self._light_phases)

    def _angle(self, time_s: float) -> float:
        return float(2 * np.pi * self._stride_hz * (time_s + _STRIDE_DRIFT * self._pace.integral(time_s)))

    def _harmonics(self, time_s: float, sizes: tuple[float, ...], phases: Array) -> float:
        waves = np.sin(self._angle(time_s) * np.arange(1, len(sizes) + 1) + phases)
        return float(np.dot(sizes, waves) * (1 + 0.1 * self._vigour(time_s)))
