"""Seeded time courses: slow wander, unrest, moves between rests, and the stride of exercise."""

import zlib

import cv2
import numpy as np

from rppg_dl.synth.traces.noise import drift
from rppg_dl.traces import Array

SHADING_COLOUR = np.array([0.6, 1, 0.75], np.float32)
"""Relative change of red, green and blue under motion. It is near the colour of the pulse: the hard case."""
_STRIDE_DRIFT = 0.03
"""Standard deviation of the stride rate, as a share of its mean."""


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Random numbers for one purpose, so that changing one part of a scene leaves the others as they are."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def smoothstep(share: Array) -> Array:
    """From 0 at 0 to 1 at 1, starting and stopping gently."""
    share = np.clip(share, 0, 1)
    return share * share * (3 - 2 * share)


def holds(rng: np.random.Generator, times_s: Array, *, every_s: float, move_s: float, columns: int) -> Array:
    """Levels in -1 to 1 that last about `every_s` and change over `move_s`, shape (frames, columns)."""
    count = int(4 * times_s[-1] / every_s) + 2
    starts_s = np.cumsum(move_s + every_s * (0.25 + rng.exponential(0.75, count))) - every_s * rng.random()
    starts_s = np.append(-np.inf, starts_s)
    levels = rng.uniform(-1, 1, (count + 2, columns))
    move = np.searchsorted(starts_s, times_s, "right") - 1
    done = smoothstep((times_s - starts_s[move]) / move_s)[:, None]
    return levels[move] + done * (levels[move + 1] - levels[move])


def restless(rng: np.random.Generator, times_s: Array, unrest: Array | float) -> Array:
    """How a body or a hand that is kept still moves: about 1 over seconds, and far less within one."""
    quick = sum(
        size * drift(rng, times_s, scale_s) for size, scale_s in ((0.25, 1), (0.06, 0.3), (0.015, 0.1))
    )
    return float(np.mean(unrest)) * drift(rng, times_s, 4) + unrest * quick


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
        transform[:, 2] += bounce_px * np.array([0.6 * sway, self.bounce(time_s)])
        return transform

    def bounce(self, time_s: float) -> float:
        """Position downwards."""
        return self._harmonics(time_s, (1, 0.25, 0.08), self._bounce_phases)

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
