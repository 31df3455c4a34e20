"""From light to 8-bit pixels."""

import cv2
import numpy as np

from rppg_dl.traces import Array


class Sensor:
    """Adds Gaussian noise and only then rounds, as a camera does.

    Rounding a clean picture would erase changes below one level, or turn them into harmonics.

    Args:
        grain_px: Radius of the blotches, mostly in brightness, that demosaicing makes of the noise.
    """

    def __init__(self, rng: np.random.Generator, noise: float, grain_px: float = 0.0) -> None:
        self._rng = rng
        self._noise = noise
        self._grain_px = grain_px
        self._pool = np.empty(0, np.float32)

    def expose(self, light: Array) -> Array:
        """uint8 pixels from float32 levels in 0-255."""
        # Drawing afresh would cost more than the rest of a frame, so each takes a random run of a pool.
        if len(self._pool) < 4 * light.size:
            self._pool = self._rng.standard_normal(4 * light.size + 2**18, np.float32)
            if self._grain_px:
                self._pool = self._grainy(self._pool, light.shape[1])
            self._pool *= self._noise
        start = self._rng.integers(len(self._pool) - light.size)
        start -= start % 3 if self._grain_px else 0
        return cv2.add(light, self._pool[start : start + light.size].reshape(light.shape), dtype=cv2.CV_8U)

    def _grainy(self, white: Array, width: int) -> Array:
        """Rows as wide as the picture, so that any run of them keeps its blotches."""
        rows = white[: len(white) // (3 * width) * 3 * width].reshape(-1, width, 3)
        rows = cv2.GaussianBlur(rows, (0, 0), self._grain_px)
        rows = cv2.transform(rows, 0.55 * np.eye(3) + 0.45)
        return rows.ravel() / rows.std()
