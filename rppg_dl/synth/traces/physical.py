"""Traces from a physical model of a face, its light and the camera.

Each region's colour is its resting colour times one plus a sum of sources, and each source is a
time course times a pattern over the face. The camera then adds its own faults. Amplitudes are drawn
relative to the camera's noise, because that ratio is what makes a clip easy or hard.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.synth.traces import camera, sources
from rppg_dl.synth.traces.noise import log_uniform
from rppg_dl.synth.traces.pulse import beat_phase, heart_rate_bpm, pulse_wave
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.synth.traces.sources import Face, Source
from rppg_dl.traces import Array, Traces

PARTS = (
    "variability",
    "pulse_shape",
    "weak_pulse",
    "head_motion",
    "expressions",
    "exercise",
    "light",
    "compression",
    "occlusion",
    "frame_rates",
    "grey",
)


def generate(
    rng: np.random.Generator,
    *,
    fps: float,
    frames: int,
    grid: Sequence[int],
    pulseless_share: float = 0.15,
    without: Collection[str] = (),
) -> Sample:
    """Draw one clip, leaving out the `PARTS` named in `without`."""
    if unknown := set(without) - set(PARTS):
        raise InputError(f"synth.without: no part named {min(unknown)}; choose from {', '.join(PARTS)}")

    def has(part: str, probability: float = 1.0) -> bool:
        return rng.random() < probability and part not in without

    camera_fps = camera.frame_rate_hz(rng) if has("frame_rates") else fps
    times_s = np.arange(int(frames / fps * camera_fps) + 2) / camera_fps
    face = Face.draw(rng, grid, times_s, camera_fps, occluded=has("occlusion", 0.15))
    compressed, alive = has("compression", 0.8), rng.random() >= pulseless_share

    rate_bpm = heart_rate_bpm(rng, times_s, variability=has("variability", 0.92))
    phase = beat_phase(rng, rate_bpm, fps=camera_fps)
    pulse = alive * pulse_wave(rng, phase, rate_bpm=rate_bpm.mean(), shaped=has("pulse_shape", 0.92))
    # A longer beat fills the heart more and lets the skin drain further.
    pulse *= (rate_bpm.mean() / rate_bpm) ** rng.uniform(0.3, 2)
    strength = log_uniform(rng, 0.17, 0.9) if has("weak_pulse", 0.75) else log_uniform(rng, 0.7, 15.0)

    scene = sources.blood(rng, face, pulse, strength=strength, compressed=compressed)
    motion, activity = np.zeros((len(times_s), 2)), np.zeros(len(times_s))
    if has("head_motion", 0.9):
        moving, motion, activity = sources.head_motion(rng, face)
        scene += moving
    if has("expressions", 0.8 if alive else 0.5):
        scene += sources.expressions(rng, face)
    if has("exercise", 0.12 if alive else 0.25):
        striding, stride = sources.exercise(rng, face)
        scene, motion = scene + striding, motion + stride
    if has("occlusion", 0.1):
        scene += sources.passing_hand(rng, face)
    light = sources.light(rng, face) if has("light", 0.85) else []

    noise_level = log_uniform(rng, 4e-4, 2.5e-3)
    rgb = face.colour * (1 + noise_level * _total(scene + light, face))
    flickering = rng.random() < (0.28 if alive else 0.65)
    noise = camera.noise(rng, face, activity, compressed=compressed, flickering=flickering)
    rgb += noise * (noise_level * face.brightness)
    if has("grey", 0.06):
        rgb = camera.grey(rng, rgb)
    backdrop = 0.3 * rng.standard_normal((len(times_s), 3))
    backdrop += sum(np.outer(course, pattern.mean(axis=0)) for course, pattern in light)

    filmed = replace(
        Traces.from_rgb(rgb.clip(0, 255).reshape(-1, *grid, 3), fps=camera_fps),
        motion=motion,
        background=rng.uniform(40, 200, 3) * (1 + noise_level * backdrop),
    )
    if has("frame_rates", 0.15):
        filmed = filmed[camera.surviving_frames(rng, times_s)]
    clock_s = np.arange(frames) / fps
    return Sample(
        traces=filmed.at(clock_s),
        pulse=np.interp(clock_s, times_s, pulse),
        rate_bpm=np.interp(clock_s, times_s, rate_bpm) if alive else np.full(frames, np.nan),
    )


def _total(scene: list[Source], face: Face) -> Array:
    """The sum of the sources, shape (frames, regions, 3)."""
    courses = np.array([source.course for source in scene], np.float32).reshape(-1, len(face.times_s))
    patterns = np.array([source.pattern for source in scene], np.float32).reshape(-1, face.colour.size)
    return (courses.T @ patterns).reshape(-1, *face.colour.shape)
