"""Paints one flat picture of a face, by the skin reflection model of
Zhu et al. 2025 (doi:10.1109/TBME.2024.3442785):

    C(t) = I(t) [u_s (s0 + s(t)) + u_d d0 + u_p p(t)] + noise

The picture is split into a white specular part and a diffuse part, which alone holds melanin and the
pulse. As in their equation 4 there are two lights, of different colours. Motion changes the second, so
its shading is not a plain change of brightness, which a projection of RGB would remove.
"""

import cv2
import numpy as np

from rppg_dl.synth.video.motion import SHADING_COLOUR, Stride
from rppg_dl.synth.video.portrait import MELANIN_ABSORPTION, Portrait, load_portrait
from rppg_dl.synth.video.scene import Scene
from rppg_dl.synth.video.surroundings import hold_card
from rppg_dl.traces import Array

_PULSE_COLOUR = np.array([0.43, 1, 0.69], np.float32)
_WALL_RGB = (95, 125, 150)


class FlatPainter:
    """Lays the picture's head and shoulders over a plain wall."""

    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        portrait = load_portrait(scene.picture, scene.size, scene.face_px)
        self._scene, self._layers = scene, _reflection_layers(scene, portrait)
        self._wall = _wall(rng, scene.size)
        self._stride = Stride(rng, scene.stride_hz or 0)
        self._uncovered = np.dstack([1 - portrait.person] * 3)
        self._still_wall = self._wall * self._uncovered

    def paint(self, index: int, shift: Array, light_change: float) -> Array:
        """The frame's light as float32 RGB, seen by a camera that has moved the picture by `shift` pixels."""
        scene, stride, time_s = self._scene, self._stride, index / self._scene.fps
        swing = (stride.light(time_s), stride.sway(time_s)) if scene.stride_hz else (0, 0)
        amounts = np.array([1, scene.pulse(np.array(time_s)), *swing], np.float32)
        image = (amounts @ self._layers).reshape(self._wall.shape)
        if scene.stride_hz:
            bounce_px = scene.motion * scene.face_px
            placement = stride.placement(time_s, scene.face_centre, bounce_px, scene.motion / 3)
            image = _moved(image, placement) + self._wall * _moved(self._uncovered, placement)
        else:
            image += self._still_wall
        hold_card(image, scene, time_s)
        return _moved(image, np.column_stack([np.eye(2), shift])) if shift.any() else image


def _reflection_layers(scene: Scene, portrait: Portrait) -> Array:
    """The person at rest, and what the pulse, the stride's light and its sway add; shape (4, values)."""
    skin, across, down = portrait.skin[..., None], portrait.across[..., None], portrait.down[..., None]
    darkest = portrait.rgb.min(axis=2, keepdims=True)
    shine = skin * (darkest / 255) ** 2  # highlights are where even the darkest channel is bright
    specular = 0.15 * shine * darkest
    diffuse = (portrait.rgb - specular) * np.exp(-MELANIN_ABSORPTION * (scene.skin_tone - 1) * skin)
    layers = (
        specular + diffuse,
        # More blood absorbs more light.
        -scene.pulse_strength * _PULSE_COLOUR * skin * diffuse,
        scene.shading * SHADING_COLOUR * (1 - down.clip(-1, 1)) * diffuse + 255 * scene.specular * shine,
        scene.shading * across.clip(-1, 1) * diffuse + 255 * scene.specular * across * shine,
    )
    return np.stack([(layer * portrait.person[..., None]).ravel() for layer in layers], dtype=np.float32)


def _wall(rng: np.random.Generator, size: tuple[int, int]) -> Array:
    mottle = cv2.resize(rng.standard_normal((9, 12), np.float32), size, interpolation=cv2.INTER_CUBIC)
    return np.array(_WALL_RGB, np.float32) * (1 + 0.06 * mottle[..., None])


def _moved(image: Array, transform: Array) -> Array:
    return cv2.warpAffine(image, transform, image.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)
