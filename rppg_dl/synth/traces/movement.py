"""Movements of the head or the camera, and the changes of colour that they make."""

from typing import NamedTuple

import numpy as np

from rppg_dl.synth.traces.noise import bursts, drift, field, log_uniform
from rppg_dl.synth.traces.sources import Component, Face
from rppg_dl.traces import Array


class Movement(NamedTuple):
    """What a movement does to the regions, and the head's (x, y) in face widths, shape (frames, 2)."""

    sources: list[Component]
    position: Array


def sway(rng: np.random.Generator, face: Face, *, size: float) -> tuple[Movement, Array]:
    """Sway and sudden turns. Also how busy each frame is, shape (frames,)."""
    turns = bursts(rng, face.times_s, per_s=rng.uniform(0, 0.5), length_s=log_uniform(rng, 0.15, 0.8))
    activity = log_uniform(rng, 0.7, 7) * turns
    courses = face.wander(rng, 8) * (1 + activity)
    if rng.random() < 0.25:  # nodding and laughing repeat, for a while, at a heart's rate
        hz = rng.uniform(0.7, 2.8) * np.exp(rng.uniform(0.03, 0.2) * drift(rng, face.times_s, 1.5))
        loudness = bursts(rng, face.times_s, per_s=0.25, length_s=rng.uniform(0.7, 2.5))
        for course in courses[:3]:
            course += 2 * loudness * np.sin(2 * np.pi * (np.cumsum(hz) / face.fps + rng.random()))
    # What a movement does depends on where the head is, so no fixed filter on the movement removes it.
    bent = courses[:3] * np.array([drift(rng, face.times_s, rng.uniform(0.7, 4)) for _ in range(3)])
    weights = size * np.append(0.8 ** np.arange(len(courses)), rng.uniform(0, 0.8, len(bent)))
    pairs = zip([*courses, *bent], weights, strict=True)
    found = [Component(course, weight * face.slip(rng)) for course, weight in pairs]
    return Movement(found, log_uniform(rng, 5e-4, 6e-3) * size * courses[:2].T), activity


def stride(rng: np.random.Generator, face: Face, *, size: float) -> Movement:
    """Walking or running, whose shading has harmonics that the movement lacks, and may be blood's colour."""
    angle = _angle(rng, face, wander=log_uniform(rng, 0.003, 0.05))
    like_blood = rng.random() < 0.5
    colour = np.array([rng.uniform(0.4, 0.9), 1, rng.uniform(0.55, 0.95)]) if like_blood else 1.0
    edges, unsteady = log_uniform(rng, 0.03, 1.5), rng.uniform(0, 0.4)
    parts = [(1, 1), (0.5, rng.uniform(0, 1)), (1, 0.5 * rng.random()), (2, rng.uniform(0, 0.6))]
    parts += [(multiple, 0.4 * rng.random() ** 2) for multiple in (1.5, 2, 2.5, 3)]
    found, courses = [], []
    for multiple, weight in parts:
        courses.append(weight * np.sin(multiple * angle + rng.uniform(0, 2 * np.pi)))
        shading = face.shading(rng)
        if like_blood:
            evenness = 1 + rng.uniform(0.1, 0.7) * field(rng, face.grid, 0.4)
            shading = (face.skin**0.5 * evenness)[:, None] * colour
        strength = 1 + unsteady * drift(rng, face.times_s, rng.uniform(1, 4))
        found.append(Component(strength * courses[-1], size * (shading + edges * face.slip(rng))))
    position = np.stack([courses[1], courses[0] + rng.random() * courses[3]], axis=1)
    position += log_uniform(rng, 0.02, 0.3) * face.wander(rng, 2).T
    return Movement(found, log_uniform(rng, 0.01, 0.15) * position)


def heave(rng: np.random.Generator, face: Face, breath: Array, *, size: float) -> Movement:
    """Each breath tilts the head. The harmonics of quick breathing lie where a slow pulse would."""
    breath = breath - breath.mean()
    speed = np.gradient(breath)
    speed /= speed.std() + 1e-9
    found = [
        Component(
            course, size * rng.random() * (face.shading(rng) + log_uniform(rng, 0.1, 1.5) * face.slip(rng))
        )
        for course in (2 * breath, speed, breath**2, np.abs(speed), breath * speed)
    ]
    return Movement(found, np.outer(breath, log_uniform(rng, 5e-4, 6e-3) * rng.normal(0, (0.3, 1))))


def tremor(rng: np.random.Generator, face: Face) -> Movement:
    """A shaking camera or photograph. The tracker leaves a residue that changes sign at edges."""
    angle = _angle(rng, face, wander=0.0 if rng.random() < 0.5 else log_uniform(rng, 0.003, 0.06))
    size = log_uniform(rng, 0.3, 25)
    found = [
        Component(np.sin(multiple * angle + rng.uniform(0, 2 * np.pi)), size * weight * face.slip(rng))
        for multiple, weight in ((1, 1), (1, rng.random()), (2, rng.random()), (3, 0.5 * rng.random()))
    ]
    position = np.sin(angle[:, None] + rng.uniform(0, 2 * np.pi, 2)) * rng.permutation([1, rng.random() ** 2])
    return Movement(found, log_uniform(rng, 0.0015, 0.03) * position)


def _angle(rng: np.random.Generator, face: Face, *, wander: float) -> Array:
    """The phase of a rhythm within the pulse band."""
    hz = rng.uniform(0.7, 3.3) * np.exp(wander * drift(rng, face.times_s, 3))
    return 2 * np.pi * np.cumsum(hz) / face.fps
