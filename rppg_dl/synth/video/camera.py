"""What changes the whole picture: the room's light, and the camera's own movement and adjustments."""

import math

import cv2
import numpy as np

from rppg_dl.synth.traces.noise import drift
from rppg_dl.synth.video.motion import Wander, holds, restless, stream
from rppg_dl.synth.video.scene import Scene
from rppg_dl.traces import Array

_STEP_EVERY_S = 3.0


class Camera:
    """Where the camera points in each frame, and how much light of each colour it takes."""

    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        self._scene, self._times_s = scene, scene.times_s
        self._lamp = Wander(rng, 0.05, 2)
        self._shake = Wander(rng, 0.3, 6), Wander(rng, 0.3, 6)
        own = stream(scene.seed, "camera")
        heading, self._flicker_phase, self._tremor_phase = own.uniform(0, 2 * np.pi, 3)
        self._tremor_px = scene.tremor_px * np.array([np.cos(heading), np.sin(heading)])
        self._flicker_rgb = np.exp(own.normal(0, 0.12) * np.array([1, 0, -1]))
        self._sway = self._sway_px(own) if scene.sway else None
        self._gains = self._adjustments(own) if scene.exposure_steps or scene.white_balance else None
        self._metered: tuple[float, float] | None = None

    def shift(self, index: int) -> Array:
        """How far the picture is moved (x, y), in pixels."""
        scene, time_s = self._scene, self._times_s[index]
        shift = self._tremor_px * math.sin(2 * math.pi * scene.tremor_hz * time_s + self._tremor_phase)
        if scene.shake:
            shift += [scene.shake * scene.face_px * wander(time_s) for wander in self._shake]
        return shift if self._sway is None else shift + self._sway[index]

    def light_change(self, index: int) -> float:
        """By what share the room's light differs from its mean."""
        scene, time_s = self._scene, self._times_s[index]
        if not scene.light_change:
            return 0.0
        swing = np.sin(2 * np.pi * scene.light_hz * time_s) if scene.light_hz else self._lamp(time_s) / 2**0.5
        return float(scene.light_change * swing)

    def expose(self, index: int, image: Array) -> Array:
        """Apply the light and the camera's gains to a float32 picture, in place."""
        scene = self._scene
        gains = np.full(3, scene.light * (1 + self.light_change(index)))
        if scene.flicker:
            # A rolling shutter reads each row later than the one above, so fast flicker shows as bands.
            lags = np.arange(len(image)) * scene.flicker_bands / len(image) if scene.flicker_bands else 0
            angles = 2 * np.pi * (scene.flicker_hz * self._times_s[index] + lags) + self._flicker_phase
            gains = gains * (1 + scene.flicker * np.outer(np.sin(angles), self._flicker_rgb))
        if scene.auto_exposure_s:
            gains *= self._auto_gain(image, float(gains.mean()), scene.auto_exposure_s)
        if self._gains is not None:
            gains *= self._gains[index]
        rows = image.reshape(len(image), -1)
        rows *= np.tile(gains.astype(np.float32), image.shape[1])
        return image

    def _auto_gain(self, image: Array, light: float, lag_s: float) -> float:
        """Hold the middle of the picture at its first brightness, always a little late."""
        height, width = image.shape[:2]
        level = light * sum(cv2.mean(image[height // 4 : -height // 4 : 4, width // 4 : -width // 4])) + 1
        target, seen = self._metered or (level, level)
        self._metered = target, seen + (level - seen) * -math.expm1(-1 / (self._scene.fps * lag_s))
        return target / seen

    def _sway_px(self, rng: np.random.Generator) -> Array:
        hand = [restless(rng, self._times_s, 1.0) for _ in range(2)]
        return self._scene.sway * self._scene.face_px * np.column_stack(hand)

    def _adjustments(self, rng: np.random.Generator) -> Array:
        """Gains of red, green and blue, shape (frames, 3). The colour drifts, and jumps with the exposure."""
        scene, times_s = self._scene, self._times_s
        move_s = rng.choice([0.001, 0.15])
        steps = holds(rng, times_s, every_s=_STEP_EVERY_S, move_s=move_s, columns=3)
        colour = np.column_stack([drift(rng, times_s, 3) for _ in range(2)])
        colour += steps[:, 1:] * bool(scene.exposure_steps)
        return np.exp(scene.exposure_steps * steps[:, :1] + scene.white_balance * np.insert(colour, 1, 0, 1))
