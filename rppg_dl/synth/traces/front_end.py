"""What a face tracker makes of a scene: skin weights, a noisy position, the background and gaps."""

from dataclasses import replace

import numpy as np

from rppg_dl.synth.traces.noise import bursts, drift, field, log_uniform
from rppg_dl.synth.traces.sources import Face
from rppg_dl.traces import Array, Traces


def skin_weighted(rng: np.random.Generator, face: Face, traces: Traces) -> Traces:
    """Traces with an imperfect share of skin for each region, which changes as the head turns."""
    believed = face.skin + rng.uniform(0.05, 0.3) * field(rng, face.grid, 0.08) + rng.uniform(0, 0.5)
    turning = np.outer(drift(rng, face.times_s, 2), log_uniform(rng, 0.01, 0.3) * field(rng, face.grid, 0.3))
    weight = np.clip(believed + turning, 0.01, 1).astype(np.float32).reshape(traces.weight.shape)
    # A region with next to no skin follows the face's mean.
    share, rgb = weight.mean(axis=0), traces.rgb.copy()
    face_rgb = (share / share.sum()).ravel() @ rgb.reshape(len(rgb), -1, 3)
    for row, column in np.argwhere(8 * share < 1):
        rgb[:, row, column] += (1 - 8 * share[row, column]) * (face_rgb - rgb[:, row, column])
    return replace(traces, rgb=rgb, weight=weight)


def position(rng: np.random.Generator, face: Face, motion: Array, pulse: Array) -> Array:
    """The head's measured (x, y) in face widths, with the tracker's jitter and the nod of each beat."""
    if rng.random() < 0.04 and np.ptp(motion, axis=0).max() < 0.01:
        return np.zeros_like(motion)
    nod = np.outer(np.roll(pulse, rng.integers(-5, 6)), rng.normal(0, (0.4, 1)))
    jitter = face.wander(rng, 2, slopes=(0, 1)).T
    return motion + log_uniform(rng, 3e-5, 1.2e-3) * nod + log_uniform(rng, 3e-5, 1.5e-3) * jitter


def background(
    rng: np.random.Generator,
    face: Face,
    light: Array,
    motion: Array,
    face_change: Array,
    *,
    noise_level: float,
) -> Array:
    """The background's colour in 0-255, shape (frames, 3).

    Args:
        light: Its relative change under the light, shape (frames, 3).
        face_change: The face's own relative change, of which a neck or an arm in view adds a little.
    """
    if rng.random() < 0.05:  # traces that come without one
        return np.full(light.shape, 128.0)
    noise = face.wander(rng, 3, slopes=(0, 1.3)).T @ (1 + rng.normal(0, 0.5, (3, 3))) / 2
    change = light + log_uniform(rng, 0.03, 2) * noise_level * noise
    if rng.random() < 0.4:  # a moving camera, or the person's shadow
        change += (motion - motion.mean(axis=0)) @ (rng.normal(0, 0.03, (2, 1)) * rng.normal(1, 0.15, (2, 3)))
    if rng.random() < 0.1:  # somebody passes
        passing = bursts(rng, face.times_s, per_s=0.2, length_s=0.7) * face.wander(rng, 1)[0]
        change += np.outer(passing, log_uniform(rng, 1e-3, 1e-2) * rng.normal(1, 0.3, 3))
    if rng.random() < 0.25:  # auto-exposure answers the face with the opposite sign
        change += log_uniform(rng, 0.02, 0.5) * rng.choice([-1, 1, 1]) * face_change
    return np.clip(rng.uniform(30, 200, 3) * np.exp(change), 0, 255)


def with_gap(rng: np.random.Generator, traces: Traces) -> Traces:
    """Even traces in which the face was lost for up to two seconds, and bridged by a straight line."""
    frames = min(round(rng.uniform(0.5, 2) * traces.fps), len(traces) // 4)
    first = rng.integers(1, len(traces) - frames - 1)
    gap = slice(first, first + frames)
    rgb, weight = traces.rgb.copy(), traces.weight.copy()
    rgb[gap], weight[gap] = np.linspace(rgb[first - 1], rgb[first + frames], frames), 0
    return replace(traces, rgb=rgb, weight=weight)
