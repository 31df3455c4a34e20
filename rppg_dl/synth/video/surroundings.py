"""What is around a head: the neck and clothed shoulders below it, the room behind, a card in front."""

import numpy as np

from rppg_dl.synth.traces.noise import log_uniform
from rppg_dl.synth.video.drawing import Canvas
from rppg_dl.synth.video.scene import Scene
from rppg_dl.traces import Array

TORSO_TOP = 0.25
"""Face widths from the middle of the face down to where the neck starts, behind the chin."""
_CARD_RGB = (70, 75, 85)


def torso(rng: np.random.Generator, canvas: Canvas, skin_rgb: Array) -> tuple[Array, Array, Array]:
    """Colour (height, width, 3), how far each pixel is the body, and how far it is bare skin."""
    x, y = np.abs(canvas.x), canvas.y
    neck_width, half_width = rng.uniform(0.29, 0.36), rng.uniform(1.25, 1.55)
    shoulder = rng.uniform(0.6, 0.74) + rng.uniform(0.2, 0.35) * x + 0.55 * (x / half_width) ** 8
    clothed = canvas.edge(y - shoulder, 0.02) * canvas.edge(half_width + 0.08 * y - x, 0.02)
    neck = canvas.edge(neck_width - x - 2 * np.maximum(0.5 - y, 0) ** 2, 0.02) * canvas.edge(1 - y, 0.02)
    collar = canvas.oval((0, 0.7), (neck_width + 0.03, rng.uniform(0.2, 0.6)), 0.02)
    cover = np.maximum(clothed, neck)
    skin = cover * np.maximum(1 - clothed, collar)

    stripes = np.sin((y + rng.normal(0, 0.6) * canvas.x) * rng.uniform(12, 45) + canvas.noise(rng, 0.3))
    prints = np.tanh(3 * canvas.noise(rng, rng.uniform(0.03, 0.1)))
    pattern = (0.0, stripes, prints)[rng.choice(3, p=(0.5, 0.25, 0.25))] * rng.uniform(0.1, 0.45)
    folds = rng.uniform(0.04, 0.12) * canvas.noise(rng, 0.12) + 0.025 * canvas.noise(rng, 0.015)
    cloth = _paint(rng, 30, 190) * (1 + pattern + folds)[..., None]
    under_chin = 0.9 - 0.3 * canvas.spot((0, 0.6), (0.4, 0.15))
    rgb = cloth + (skin_rgb * under_chin[..., None] - cloth) * skin[..., None]
    return rgb.astype(np.float32), cover, skin


def room(rng: np.random.Generator, canvas: Canvas) -> Array:
    """A wall, bare or with things in front of it, some as brown as skin; shape (height, width, 3)."""
    rgb = _paint(rng, 60, 215) * (1 + 0.06 * canvas.noise(rng, 0.8))[..., None]
    for _ in range(rng.choice([0, 2, 5, 9])):
        centre = rng.uniform(canvas.left, -canvas.left), rng.uniform(canvas.top, 1.5)
        radii = log_uniform(rng, 0.05, 0.8), log_uniform(rng, 0.1, 1.5)
        wood = rng.uniform(90, 200) * np.array([1, 0.75, 0.55], np.float32)
        colour = wood if rng.random() < 0.25 else _paint(rng, 25, 235)
        grain = 1 + log_uniform(rng, 0.01, 0.2) * canvas.noise(rng, log_uniform(rng, 0.03, 0.2))
        inside = canvas.edge(radii[0] - np.abs(canvas.x - centre[0]), 0.03)
        inside *= canvas.edge(radii[1] - np.abs(canvas.y - centre[1]), 0.03)
        rgb += (colour * grain[..., None] - rgb) * inside[..., None]
    return rgb.astype(np.float32)


def hold_card(image: Array, scene: Scene, time_s: float) -> None:
    """While the scene's occlusion lasts, hold a plain card over the head, from its left edge."""
    if scene.occlusion_s and scene.occlusion_s[0] <= time_s < scene.occlusion_s[1]:
        x, y = scene.face_centre
        edges = [y, y, x, x] + scene.face_px * np.array([-0.8, 0.8, -0.6, 0.6])
        edges[3] = edges[2] + scene.occlusion * (edges[3] - edges[2])
        top, bottom, left, right = edges.clip(0).round().astype(int)
        image[top:bottom, left:right] = _CARD_RGB


def _paint(rng: np.random.Generator, darkest: float, lightest: float) -> Array:
    tint = np.exp(rng.normal(0, log_uniform(rng, 0.04, 0.4), 3))
    return (rng.uniform(darkest, lightest) * tint / tint.max()).astype(np.float32)
