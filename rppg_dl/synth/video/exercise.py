"""Simulated exercise on top of real video, whose pulse and reference stay real."""

from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.synth.video.motion import SHADING_COLOUR, Stride, Wander, stream
from rppg_dl.synth.video.sensor import Sensor
from rppg_dl.traces import Array
from rppg_dl.video import Frame

_BOUNCE = 0.015
"""Amplitude of the bounce as a share of the frame's height."""
_ROLL_RAD = 0.015
_NOISE = 0.7
_COARSE_SIZE = (80, 60)


def add_exercise(
    frames: Iterable[Frame], *, stride_hz: float, shading: float, seed: int, bend: float = 0.0
) -> Iterator[Frame]:
    """Move each frame as a runner's head moves, and shade its skin in step.

    The whole picture bounces, sways and rolls (see `Stride`). The shading is coloured much like the pulse,
    lags the bounce, is stronger towards the top, and tilts from side to side with the sway. It falls only
    on skin-coloured pixels, so the background does not give it away; in grey video it falls on all.

    Args:
        stride_hz: Mean rate of the bounce.
        shading: Amplitude of the shading's fundamental in green, as a share of the light: 0.005 is 0.5%.
        bend: How far the shading departs from any fixed linear function of the movement, in 0-1.
    """
    if not 0.1 <= stride_hz <= 6:
        raise InputError(f"stride_hz={stride_hz}: out of range; choose from 0.1 to 6")
    if not 0 <= shading <= 0.5:
        raise InputError(f"shading={shading}: out of range; give a share from 0 to 0.5, such as 0.005")
    return _exercised(frames, stride_hz, shading, bend, seed)


def _exercised(
    frames: Iterable[Frame], stride_hz: float, shading: float, bend: float, seed: int
) -> Iterator[Frame]:
    rng, posture = np.random.default_rng(seed), stream(seed, "posture")
    facing, leaning = (Wander(posture, 0.03, 0.3) for _ in range(2))
    stride = Stride(rng, stride_hz)
    sensor = Sensor(rng, _NOISE)
    colour = (shading * SHADING_COLOUR * (1 + rng.uniform(-0.1, 0.1, 3) * [1, 0, 1])).astype(np.float32)
    across, down = np.meshgrid(*(np.linspace(-1, 1, side, dtype=np.float32) for side in _COARSE_SIZE))
    for frame in frames:
        time_s, (width, height) = frame.time_s, frame.size
        placement = stride.placement(time_s, (width / 2, height / 2), _BOUNCE * height, _ROLL_RAD)
        rgb = frame.warp(np.linalg.inv(np.vstack([placement, [0, 0, 1]])), frame.size)
        # The shading is smooth, so it is worked out on a coarse picture.
        bounce, sway = stride.light(time_s), stride.sway(time_s)
        light = bounce * (1 - 0.6 * down) + 2 * sway * across
        if bend:  # a curved face answers with squares and products, and by how it is turned just now
            bent = bounce**2 - 0.5 + (sway * bounce + abs(sway) - 0.6) * across - 0.3 * bounce**3
            light = light + bend * (0.5 * bent + 0.1 * bounce * (facing(time_s) + leaning(time_s) * across))
        light = (_skin(rgb) * light).astype(np.float32)
        rgb *= cv2.resize(1 + light[..., None] * colour, frame.size)
        yield Frame(time_s, sensor.expose(rgb))


def _skin(rgb: Array) -> Array:
    """How skin-like each part of the picture is, in 0-1: skin of every tone is redder than it is green."""
    red, green, _ = cv2.split(cv2.resize(rgb, _COARSE_SIZE).clip(0))
    redness = cv2.blur((red - green) / (red + green + 16), (3, 3))
    return np.clip(redness * 50, 0, 1) if redness.max() > 0.01 else np.ones_like(redness)
