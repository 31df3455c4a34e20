"""Many heads from one portrait: other proportions, skin, hair, beards and glasses.

Positions are (x, y) in face widths from the middle of the astronaut's face.
"""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from rppg_dl.synth.traces.noise import log_uniform
from rppg_dl.synth.video.drawing import Canvas
from rppg_dl.synth.video.motion import stream
from rppg_dl.synth.video.portrait import MELANIN_ABSORPTION, load_portrait
from rppg_dl.traces import Array

BOUNDS = (-0.77, -1.1, 0.83, 0.8)
"""Left, top, right and bottom of a head's picture."""
EYES = ((-0.225, -0.17), (0.24, -0.145))
MOUTH = (0.0, 0.3)
_PORTRAIT_PX = 160
# fmt: off
_FACE = ((-.40, -.41), (-.43, -.2), (-.45, -.02), (-.56, .02), (-.5, .14), (-.44, .16), (-.42, .36),
         (-.33, .5), (-.2, .61), (-.03, .655), (.13, .63), (.28, .52), (.39, .38), (.46, .2), (.53, .19),
         (.58, .13), (.49, .12), (.48, -.15), (.45, -.29), (.25, -.33), (.05, -.37), (-.2, -.39))
_HAIR = ((-.56, 0), (-.69, -.17), (-.73, -.5), (-.61, -.69), (-.37, -.84), (-.25, -.96), (.08, -1.05),
         (.4, -.96), (.67, -.77), (.79, -.4), (.77, -.12), (.58, .12), (0, .2))
# fmt: on
_HAIR_RGB = ((28, 25, 25), (45, 35, 30), (75, 52, 38), (125, 95, 58), (170, 140, 95), (140, 138, 135))


@dataclass(frozen=True, eq=False)
class Head:
    """A head seen from the front, on `canvas`. Arrays are float32.

    Attributes:
        rgb: Colour under even white light, shape (height, width, 3).
        cover: How far each pixel belongs to the head in 0-1, shape (height, width).
        skin: How far each pixel is bare skin in 0-1, shape (height, width).
        skin_rgb: The skin's usual colour, shape (3,).
    """

    canvas: Canvas
    rgb: Array
    cover: Array
    skin: Array
    skin_rgb: Array


def make_head(person: int, skin_tone: int, face_px: float) -> Head:
    """The head of this person. The skin tone changes nothing but its colours."""
    rng, canvas = stream(person, "head"), Canvas(BOUNDS, face_px)
    x, y = canvas.x, canvas.y
    rgb = canvas.sample(*_astronaut())
    face = canvas.polygon(_FACE)
    features = np.maximum.reduce([canvas.oval(eye, (0.1, 0.042), 0.015) for eye in EYES])
    features = np.maximum(features, canvas.oval(MOUTH, (0.19, 0.042), 0.015))

    # The portrait's own light is partly taken out, and its skin carried up to a new hairline.
    plain = canvas.oval((0.02, 0.1), (0.42, 0.46), 0.02) * (1 - features)
    broad = canvas.blur(rgb * plain[..., None], 0.16) + 1e-4 * np.array([225, 190, 165], np.float32)
    broad /= canvas.blur(plain, 0.16)[..., None] + 1e-4
    usual = np.average(rgb, axis=(0, 1), weights=plain).astype(np.float32)
    detail = (rgb / broad) ** rng.uniform(0.8, 1.15) * (broad / usual) ** rng.uniform(0.2, 0.8)
    hairline = rng.uniform(-0.78, -0.45) + rng.normal(0, 0.15) * x + 0.015 * canvas.noise(rng, 0.03)
    brow = canvas.oval((0.025, -0.25), (0.46, 0.58), 0.03) * canvas.edge(y - hairline, 0.05)
    brow *= canvas.edge(-0.31 + 0.07 * x - y, 0.05) * (rng.random() < 0.8)
    detail = _mixed(detail, (1.04 - 0.9 * x**2)[..., None], brow)
    face = np.maximum(face, brow)
    detail *= 1 + rng.uniform(0.005, 0.03) * canvas.noise(rng, 0.008)[..., None]
    detail *= 1 + rng.uniform(0.005, 0.025) * canvas.noise(rng, 0.05)[..., None] * np.array(
        [0.5, 1, 1], np.float32
    )

    fair = rng.uniform(185, 220) * np.array([1, rng.uniform(0.76, 0.85), rng.uniform(0.66, 0.8)])
    skin_rgb = (fair * np.exp(-MELANIN_ABSORPTION * (skin_tone - 1))).astype(np.float32)
    shade = rng.random() * (len(_HAIR_RGB) if skin_tone < 4 else 2)
    hair_rgb = np.array(_HAIR_RGB[int(shade)], np.float32)
    strands = (rgb[..., 1:2] / 95).clip(0.15, 2) ** rng.uniform(0.4, 0.9)
    coloured = _mixed(hair_rgb * strands, detail * skin_rgb, face)
    coloured = _mixed(coloured, rgb * np.float32(0.85 - 0.05 * skin_tone), features)

    brows = sum(canvas.oval((ex, ey - 0.115), (0.12, rng.uniform(0.012, 0.03)), 0.02) for ex, ey in EYES)
    hairy = np.clip(rng.uniform(0.2, 0.9) * brows + _beard(rng, canvas), 0, 1)
    coloured = _mixed(coloured, 0.7 * hair_rgb, hairy)
    frames = _glasses(rng, canvas)
    coloured = _mixed(coloured, np.full(3, log_uniform(rng, 15, 120), np.float32), frames)

    cut = rng.uniform(0, 0.25)
    hair = canvas.polygon(_HAIR) * canvas.oval((0.025, -0.28), (0.56 + cut, 0.64 + cut), 0.03)
    skin = face * (1 - features) * (1 - hairy) * (1 - frames)
    return Head(canvas, coloured, np.maximum(face, hair), skin, skin_rgb)


@cache
def _astronaut() -> tuple[Array, Canvas]:
    side = 3 * _PORTRAIT_PX
    return load_portrait(None, (side, side), _PORTRAIT_PX).rgb, Canvas((-1.5, -1.5, 1.5, 1.5), _PORTRAIT_PX)


def _beard(rng: np.random.Generator, canvas: Canvas) -> Array:
    thickness = rng.uniform(0.3, 1) * (rng.random() < 0.25)
    jaw = canvas.edge(canvas.y - rng.uniform(0.17, 0.3) + rng.uniform(0, 0.9) * canvas.x**2, 0.1)
    lips = canvas.oval((MOUTH[0], MOUTH[1] + 0.015), (0.22, 0.085), 0.03)
    return thickness * jaw * (1 - lips) * (0.85 + 0.15 * canvas.noise(rng, 0.007))


def _glasses(rng: np.random.Generator, canvas: Canvas) -> Array:
    worn, rim, height = rng.random() < 0.3, rng.uniform(0.008, 0.028), rng.uniform(0.09, 0.14)
    frames = canvas.oval((0.008, -0.18), (0.06, rim / 1.5), 0.01)
    for eye in EYES:
        outer, inner = (canvas.oval(eye, (0.17 + r, height + r), 0.01, power=3) for r in (rim, 0))
        frames = np.maximum(frames, outer - inner)
    return frames * worn


def _mixed(under: Array, over: Array, share: Array) -> Array:
    return cv2.add(under, ((over - under) * share[..., None]).astype(np.float32))
