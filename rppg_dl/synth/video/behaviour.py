"""What a person does in each frame: where the head and shoulders are, and the expression."""

from dataclasses import dataclass

import numpy as np

from rppg_dl.synth.traces.noise import drift, log_uniform
from rppg_dl.synth.video.motion import Stride, holds, restless, smoothstep, stream
from rppg_dl.synth.video.scene import Scene
from rppg_dl.traces import Array

_NECK = 0.55
"""Face widths from the middle of the head to the point that it nods and rolls about."""


@dataclass(frozen=True, eq=False)
class Behaviour:
    """Courses over the frames. Lengths are in face widths, with y downwards.

    Attributes:
        angles: Yaw, pitch and roll of the head in radians, shape (frames, 3).
        head, shoulders: Position (x, y) from rest, shape (frames, 2).
        scale: Size of the person, which changes with the distance, shape (frames,).
        expression: Open jaw, smile, raised brows and closed eyes, each in about 0-1, shape (frames, 4).
        stride_light: The stride's change of light, and its sway, shape (frames, 2).
    """

    angles: Array
    head: Array
    shoulders: Array
    scale: Array
    expression: Array
    stride_light: Array


def behave(scene: Scene) -> Behaviour:
    """The behaviour of the scene's person. A photograph keeps the first moment."""
    times_s = np.zeros(len(scene.times_s)) if scene.photograph else scene.times_s
    expression, speaking = _expression(scene, times_s)
    angles, body, scale = _posture(scene, times_s, speaking)
    stride_light = np.zeros((len(times_s), 2))
    if scene.stride_hz:
        stride = Stride(stream(scene.seed, "stride"), scene.stride_hz)
        bounce, sway, light = np.array(
            [(stride.bounce(t), stride.sway(t), stride.light(t)) for t in times_s]
        ).T
        body += scene.motion * np.column_stack([0.6 * sway, bounce])
        # The head nods against the bounce, a little late.
        angles += scene.motion * np.column_stack([0.5 * sway, 0.5 * light, sway / 3])
        stride_light = np.column_stack([light, sway])

    rng = stream(scene.seed, "recoil")
    breath = scene.breath_depth / 2 * scene.breathing(times_s)
    shoulders = body - np.outer(breath, (rng.normal(0, 0.08), 1))
    angles[:, 1] -= rng.uniform(-0.1, 0.4) * breath
    head = body + _NECK * np.sin(angles[:, [2, 1]]) * (1, 0.3)
    head[:, 1] -= rng.uniform(0.1, 0.45) * breath
    # Each beat throws blood at the head, which recoils before the skin flushes.
    lead_s = rng.uniform(0.05, 0.2)
    recoil = scene.pulse(times_s + lead_s) - scene.pulse(times_s + lead_s - rng.uniform(0.08, 0.2))
    head += scene.recoil * np.outer(recoil, (rng.normal(0, 0.3), -1))
    angles[:, 1] += scene.recoil * rng.normal(0, 1) * recoil
    return Behaviour(angles, head, shoulders, scale, expression, stride_light)


def _posture(scene: Scene, times_s: Array, speaking: Array) -> tuple[Array, Array, Array]:
    rng = stream(scene.seed, "posture")
    unrest = scene.fidget * np.exp(0.6 * drift(rng, times_s, 2.5))
    small = np.column_stack([restless(rng, times_s, unrest) for _ in range(6)])
    angles = np.radians(rng.normal(0, (4, 3, 2.5)) + small[:, :3] * (0.8, 0.7, 0.4))
    body, scale = small[:, 3:5] * (0.008, 0.002), 1 + 0.003 * small[:, 5]

    nods = np.column_stack([drift(rng, times_s, rng.uniform(0.25, 0.6)) for _ in range(3)])
    angles += np.radians(speaking[:, None] * nods * rng.uniform(0.3, 1) * (1.5, 2, 1))
    if rng.random() < 0.6:  # glances, with rests between them
        turns = holds(rng, times_s, every_s=rng.uniform(1.5, 4), move_s=rng.uniform(0.35, 1.1), columns=3)
    else:  # the head swings to and fro
        pace = 2 * np.pi * log_uniform(rng, 0.12, 0.6) * times_s + 1.2 * drift(rng, times_s, 4)
        turns = np.column_stack([np.sin(pace), *(0.5 * drift(rng, times_s, 1.5) for _ in range(2))])
    turns *= np.radians(scene.turn_deg)
    angles += turns * (1, 0.4, 0.25)
    body[:, 0] += 0.2 * turns[:, 0]

    body += scene.travel * np.column_stack([0.6 * drift(rng, times_s, 4), 0.15 * drift(rng, times_s, 3)])
    return angles, body, scale * np.exp(0.35 * scene.travel * drift(rng, times_s, 5))


def _expression(scene: Scene, times_s: Array) -> tuple[Array, Array]:
    """The expression, and how far the person is speaking."""
    rng = stream(scene.seed, "expression")

    def spells(share: float, every_s: float, move_s: float) -> Array:
        levels = holds(rng, times_s, every_s=every_s, move_s=move_s, columns=1)[:, 0]
        return smoothstep((2.4 * share - 1 - levels) / 0.4)

    speaking, smile = spells(scene.talking, 2, 0.5), spells(scene.smiling, 2.5, 0.8)
    jaw = speaking * np.clip(0.4 + 0.35 * drift(rng, times_s, rng.uniform(0.1, 0.18)), 0, 1.2)
    jaw += smile * np.clip(0.3 * drift(rng, times_s, 1.5), 0, None)
    smile = smile * (0.85 + 0.15 * drift(rng, times_s, 1)) + 0.15 * speaking * drift(rng, times_s, 0.25)
    brows = np.maximum(speaking, smile) * np.clip(0.5 * drift(rng, times_s, 0.8), -0.5, 1)

    gaps_s = 0.4 + rng.exponential(log_uniform(rng, 1.5, 7), int(scene.duration_s / 0.4) + 2)
    blinks_s = np.append(-1, np.cumsum(gaps_s))
    since_s = times_s - blinks_s[np.searchsorted(blinks_s, times_s, "right") - 1]
    closed = smoothstep(since_s / 0.08) * smoothstep((0.3 - since_s) / 0.18)
    return np.column_stack([jaw, smile, brows, closed]), speaking
