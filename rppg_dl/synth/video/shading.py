"""The light that a head with depth sends to the camera, and the pulse in it.

The diffuse part follows Lambert's law with a shadowed side, and the shine is a Blinn-Phong highlight,
so neither is linear in the head's angles. Both are smooth, and are worked out on a coarse canvas.
"""

import cv2
import numpy as np

from rppg_dl.synth.traces.noise import drift, log_uniform
from rppg_dl.synth.video.behaviour import Behaviour
from rppg_dl.synth.video.drawing import Canvas
from rppg_dl.synth.video.head import BOUNDS, EYES, MOUTH, Head
from rppg_dl.synth.video.motion import SHADING_COLOUR, holds, stream
from rppg_dl.synth.video.scene import Scene
from rppg_dl.traces import Array

_COARSE_PX = 30
_PULSE_LOSS = 0.13
"""Loss of the pulse's log size, as a share of the diffuse light, for each step of skin tone."""


def relief(canvas: Canvas) -> Array:
    """How far the nose, cheeks, chin and eye sockets stand out from a round head, in face widths."""
    depth = 0.13 * canvas.spot((0, 0.07), (0.065, 0.12)) + 0.04 * canvas.spot((-0.02, 0.52), (0.14, 0.1))
    for x, y in EYES:
        depth += 0.035 * canvas.spot((1.1 * x, 0.08), (0.11, 0.1)) - 0.04 * canvas.spot((x, y), (0.11, 0.07))
    return depth


class Shading:
    """For each frame, what the head's colours are multiplied by.

    Attributes:
        volume: The blood in the skin, with its slow changes, shape (frames,).
        blood_rgb: Relative change of red, green and blue for each unit of it, shape (3,).
    """

    def __init__(self, scene: Scene, head: Head, behaviour: Behaviour, person: int) -> None:
        rng, canvas = stream(person, "shading"), Canvas(BOUNDS, _COARSE_PX)
        self._shape = canvas.x.shape
        skin = canvas.sample(head.skin, head.canvas)
        down, across = np.gradient(relief(canvas), 1 / _COARSE_PX)
        x, y = (canvas.x - 0.02) / 0.6, (canvas.y + 0.1) / 0.95
        normals = np.dstack([x - 0.7 * across, y - 0.7 * down, np.sqrt(np.maximum(1 - x**2 - y**2, 0.05))])
        self._normals = _unit(normals + 0.04 * np.dstack([canvas.noise(rng, 0.05) for _ in range(3)]))
        self._normals = self._normals.reshape(-1, 3).T.astype(np.float32, order="C")
        self._gloss = (log_uniform(rng, 6, 40) * skin * np.exp(0.3 * canvas.noise(rng, 0.06))).ravel()
        self._sharpness = int(rng.integers(8, 40))
        self._light(scene, behaviour, rng)
        self._shines[..., :3] /= head.skin_rgb  # the shine has the colour of the lamp, whatever the skin
        self._tint(scene, behaviour, rng, canvas, skin)

    def at(self, index: int) -> Array:
        """The gain, shape (rows, columns, 4). The fourth channel is left as it is."""
        facing = np.maximum(self._directions[index] @ self._normals, 0)
        shine = cv2.pow(np.maximum(facing[2], 0.3), self._sharpness).ravel() * self._gloss
        facing[2] = 1
        gain = facing.T @ self._colours[index]
        gain *= self._patterns @ self._tints[index]
        gain += np.dot(shine[:, None], self._shines[index])
        return gain.reshape(*self._shape, 4)

    def _light(self, scene: Scene, behaviour: Behaviour, rng: np.random.Generator) -> None:
        """A lamp to one side, a screen below the camera, and the room's light from everywhere."""
        times_s, chance = scene.times_s, stream(scene.seed, "lamp")
        lamp = np.tile([rng.uniform(-1, 1), rng.uniform(-0.9, 0.1), 1], (len(times_s), 1))
        lamp[:, :2] -= rng.uniform(0.05, 0.25) * behaviour.head  # it is only a few steps away
        if not scene.photograph:
            lamp[:, :2] += scene.travel * np.column_stack([drift(chance, times_s, 2.5) for _ in range(2)])
        lamp = _unit(lamp)
        screen = np.broadcast_to(_unit(np.array([0, 0.35, 1])), lamp.shape)
        towards = np.stack([lamp, screen, _unit(lamp + np.array([0, 0, 1]))], axis=1)
        self._directions = (towards @ _rotations(behaviour.angles)).astype(np.float32)

        share, warmth = rng.uniform(0.2, 0.65), rng.normal(0, 0.1) * np.array([1, 0, -1.3])
        lamp_rgb = 1.25 * share * np.exp((1 - share) * warmth + rng.normal(0, 0.02, 3))
        pictures = holds(chance, times_s, every_s=log_uniform(chance, 0.7, 4), move_s=0.08, columns=4)
        pictures += 0.25 * np.column_stack([drift(chance, times_s, 0.4) for _ in range(4)])
        self._colours = np.zeros((len(times_s), 3, 4), np.float32)
        self._colours[:, 0, :3] = lamp_rgb
        self._colours[:, 1, :3] = scene.screen_light * (1 + pictures[:, :1] + 0.35 * pictures[:, 1:])
        self._colours[:, 2] = *((1 - share) * np.exp(-share * warmth)), 1
        glint = 1 + 12 * scene.specular * behaviour.stride_light[:, 0]
        self._shines = np.outer(glint, [*lamp_rgb / lamp_rgb[1], 0])[:, None].astype(np.float32)

    def _tint(
        self, scene: Scene, behaviour: Behaviour, rng: np.random.Generator, canvas: Canvas, skin: Array
    ) -> None:
        """Patterns over the head, and how much each changes red, green and blue in each frame."""
        times_s = scene.times_s
        blood = np.exp(rng.uniform(0.15, 0.45) * canvas.noise(rng, 0.12))
        blood *= 0.7 + sum(0.6 * canvas.spot((1.1 * x, 0.08), (0.16, 0.15)) for x, _ in EYES)
        blood *= 1 + rng.uniform(0, 0.7) * canvas.spot((0, -0.45), (0.3, 0.15))
        blood *= skin / np.average(blood, weights=skin + 1e-6)
        colour = np.array([rng.uniform(0.25, 0.58), 1, rng.uniform(0.5, 0.85)])
        colour *= -scene.pulse_strength * np.exp(-_PULSE_LOSS * (scene.skin_tone - 1))
        pulse, breath = scene.pulse(times_s), scene.breathing(times_s)
        slow = rng.uniform(0, 0.6) * breath + rng.uniform(0.3, 1.5) * drift(rng, times_s, 4)
        swell = 1 - rng.uniform(0, 0.2) * breath + 0.1 * drift(rng, times_s, 3)
        self.volume, self.blood_rgb = pulse * swell + slow * (not scene.photograph), colour
        late = scene.pulse(times_s - 0.02) - pulse

        jaw, smile, brows, _ = behaviour.expression.T
        light, sway = scene.shading * behaviour.stride_light.T
        folds = sum(
            canvas.spot((x, 0.02), (0.12, 0.08)) - canvas.spot((x, 0.2), (0.08, 0.08)) for x, _ in EYES
        )
        grey, stretched = np.ones(3), 1 + rng.normal(0, 0.15, 3)
        layers = (
            (np.ones_like(skin), np.outer(np.ones_like(pulse), grey)),
            (blood, np.outer(self.volume, colour)),
            (blood * (canvas.noise(rng, 0.2) - canvas.y), np.outer(late, colour)),
            (canvas.spot((MOUTH[0], MOUTH[1] + 0.03), (0.11, 0.035)), np.outer(-0.7 * jaw.clip(0, 1), grey)),
            (skin * canvas.noise(rng, 0.12) * canvas.edge(canvas.y, 0.4), np.outer(0.025 * jaw, stretched)),
            (folds + 0.3 * skin * canvas.noise(rng, 0.12), np.outer(0.06 * smile, stretched)),
            (canvas.spot((0, -0.45), (0.3, 0.1)) * np.sin(50 * canvas.y), np.outer(0.05 * brows, grey)),
            (1 - canvas.y.clip(-1, 1), np.outer(light, SHADING_COLOUR)),
            (canvas.x, np.outer(sway, grey)),
        )
        self._patterns = np.column_stack([pattern.ravel() for pattern, _ in layers]).astype(np.float32)
        self._tints = np.zeros((len(times_s), len(layers), 4), np.float32)
        self._tints[..., :3] = np.stack([course for _, course in layers], axis=1)
        self._tints[:, 0, 3] = 1


def _rotations(angles: Array) -> Array:
    """From the head's axes to the camera's (right, down, towards it), shape (frames, 3, 3)."""
    return np.array([cv2.Rodrigues(np.array([-pitch, yaw, roll]))[0] for yaw, pitch, roll in angles])


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
