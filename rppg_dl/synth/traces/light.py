"""Changes of the light and of the camera's gains, which the background shares with the face."""

from typing import NamedTuple

import numpy as np

from rppg_dl.synth.traces.noise import drift, log_uniform
from rppg_dl.synth.traces.sources import Component, Face
from rppg_dl.traces import Array


class Lighting(NamedTuple):
    """What the light does to the regions, and the background's relative change, shape (frames, 3)."""

    sources: list[Component]
    background: Array


def room(rng: np.random.Generator, face: Face) -> Lighting:
    """Lamps, a screen's glow, auto-exposure and white balance."""
    everywhere = _response(rng, face)
    lamp, screen, *gains = face.wander(rng, 5, slopes=(0.3, 1.8))
    size = log_uniform(rng, 0.04, 1.2) if rng.random() < 0.85 else log_uniform(rng, 1, 12)
    found = [Component(lamp, size * everywhere * rng.normal(1, 0.04, 3))]
    gain_noise = log_uniform(rng, 0.02, 0.25)
    found += [
        Component(gain, gain_noise * everywhere * axis) for gain, axis in zip(gains, np.eye(3), strict=True)
    ]
    for tint, most in ((np.ones(3), 80), (np.array([1, 0, 0]), 12), (np.array([0, 0, 1]), 12)):
        if rng.random() < 0.2:  # exposure and the red and blue gains move in steps
            stepped = rng.random(len(face.times_s)) < log_uniform(rng, 0.1, 2) / face.fps
            steps = np.cumsum(stepped * rng.standard_normal(len(stepped)))
            found.append(Component(steps - steps.mean(), log_uniform(rng, 0.3, most) * everywhere * tint))
    background = sum(np.outer(course, pattern.mean(axis=0)) for course, pattern in found)
    if rng.random() < 0.25:  # a screen lights the face and hardly the wall
        found.append(Component(screen, log_uniform(rng, 0.1, 2) * face.shading(rng) * rng.normal(1, 0.5, 3)))
    return Lighting(found, rng.uniform(0.7, 1.3) * np.asarray(background))


def flicker(rng: np.random.Generator, face: Face, *, size: float) -> Lighting:
    """A lamp that pulses, or mains flicker aliased by the frame rate and spread over rows by the shutter."""
    hz = rng.uniform(0.65, 3.2) if rng.random() < 0.85 else rng.uniform(0.3, 8)
    wander = 0.0 if rng.random() < 0.6 else log_uniform(rng, 0.002, 0.05)
    angle = (
        2 * np.pi * (np.cumsum(hz * np.exp(wander * drift(rng, face.times_s, 3))) / face.fps + rng.random())
    )
    rolling = rng.random() < 0.55
    bands = np.repeat(np.linspace(-0.5, 0.5, face.grid[0]), face.grid[1])[:, None]
    bands = bands * rolling * rng.triangular(-18, 0, 18)
    colour = np.exp(rng.normal(0, 0.02 if rng.random() < 0.6 else 0.3, 3))
    pattern = size * _response(rng, face) * colour
    # Bands partly cancel over the background, and a lamp may light it less than the face.
    on_wall = log_uniform(rng, 0.05, 1) if rolling or rng.random() < 0.3 else rng.uniform(0.8, 1.2)
    found, background = [], np.zeros((len(angle), 3))
    for multiple, weight in ((1, 1), (2, 0.6 * rng.random() ** 3), (3, 0.4 * rng.random() ** 3)):
        turned = multiple * angle + rng.uniform(0, 2 * np.pi)
        found += [
            Component(wave(turned), weight * pattern * wave(multiple * bands)) for wave in (np.sin, np.cos)
        ]
        background += np.outer(np.cos(turned + rolling * rng.normal(0, 1)), size * weight * on_wall * colour)
    return Lighting(found, background)


def _response(rng: np.random.Generator, face: Face) -> Array:
    """The relative change under more light, shape (regions, 3). A camera's curve makes it uneven."""
    darkness = np.log(face.brightness / face.colour)
    return 1 + rng.normal(0, 0.06) * darkness + rng.normal(0, log_uniform(rng, 0.002, 0.04), darkness.shape)
