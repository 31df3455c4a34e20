"""From light to 8-bit pixels."""

import cv2
import numpy as np

from rppg_dl.traces import Array


class Sensor:
    """Adds Gaussian noise and only then rounds, as a camera does.

    Rounding a clean picture would erase changes below one level, or turn them into harmonics.
    """

    def __init__(self, rng: np.random.Generator, noise: float) -> None:
        self._rng = rng
        self._noise = noise
        self._pool = np.empty(0, np.float32)

    def expose(self, light: Array) -> Array:
        """uint8 pixels from float32 levels in 0-255."""
        # Drawing afresh would cost more than the rest of a frame, so each takes a random run of a pool.
        if len(self._pool) < 4 * light.size:
            self._pool = self._rng.standard_normal(4 * light.size + 2**18, np.float32)
            self._pool *= self._noise
        start = self._rng.integers(len(self._pool) - light.size)
        return cv2.add(light, self._pool[start : start + light.size].reshape(light.shape), dtype=cv2.CV_8U)
