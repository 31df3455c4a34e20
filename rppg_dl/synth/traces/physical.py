"""Traces from a physical model of a face, its light and the camera.

Each region's colour is its resting colour times one plus a sum of components, and each of those is a
time course times a pattern over the face. The camera then adds its own faults. Amplitudes are drawn
relative to the camera's noise, because that ratio is what makes a clip easy or hard.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.synth.traces import breath, camera, front_end, light, movement, sources
from rppg_dl.synth.traces.noise import drift, log_uniform
from rppg_dl.synth.traces.pulse import (
    MAX_BPM,
    MIN_BPM,
    beat_phase,
    heart_rate_bpm,
    pulse_wave,
    with_ectopic_beats,
)
from rppg_dl.synth.traces.rhythm import uneven_heart
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.synth.traces.sources import Component, Face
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
    "grimaces",
    "flicker",
    "tremor",
    "gaps",
    "breathing",
)


def generate(
    rng: np.random.Generator,
    *,
    fps: float,
    frames: int,
    grid: Sequence[int],
    pulseless_share: float = 0.15,
    without: Collection[str] = (),
    uneven_share: float = 0.0,
) -> Sample:
    """Draw one clip, leaving out the `PARTS` named in `without`.

    Args:
        uneven_share: Of the hearts, those that are drawn beat by beat, with any rhythm.
    """
    if unknown := set(without) - set(PARTS):
        raise InputError(f"synth.without: no part named {min(unknown)}; choose from {', '.join(PARTS)}")

    has = partial(_has, rng, without)
    camera_fps = camera.frame_rate_hz(rng) if has("frame_rates") else fps
    times_s = np.arange(int(frames / fps * camera_fps) + 2) / camera_fps
    occluded = has("occlusion", 0.12)
    face = Face.draw(rng, grid, times_s, camera_fps, occluded=occluded)
    compressed, alive = has("compression", 0.8), rng.random() >= pulseless_share
    is_uneven = uneven_share > 0 and has("variability", uneven_share)
    rate_bpm, pulse, normal_ms = (
        uneven_heart(rng, times_s) if is_uneven else (*heart(rng, face, without), None)
    )
    pulse *= alive

    weak = has("weak_pulse", 0.25 if is_uneven else 0.65)  # a rhythm shows only in a pulse that does
    strength = (
        log_uniform(rng, 0.14, 0.9) if weak else log_uniform(rng, 0.7, 4 if rng.random() < 0.65 else 40)
    )
    noise_level = np.clip(
        log_uniform(rng, 2.5e-4, 3e-3), 1.5e-4 / strength, log_uniform(rng, 1e-3, 1e-2) / strength
    )
    scene = sources.blood(rng, face, pulse, strength=strength, compressed=compressed)
    disturbed, motion, activity, conditions = _disturbances(rng, face, has, strength=strength, alive=alive)
    conditions += ["weak pulse"] * weak + ["occlusion"] * occluded
    lighting = [light.room(rng, face)] if has("light", 0.85) else []
    if has("flicker", 0.1 if alive else 0.35):
        lighting.append(light.flicker(rng, face, size=log_uniform(rng, 1e-3, 4e-2) / noise_level))
        conditions.append("flicker")
    breathing = breath.any_breath(rng, times_s) if alive and has("breathing") else None
    if breathing:
        heaving = movement.heave(rng, face, breathing.wave, size=log_uniform(rng, 0.15, 4))
        disturbed, motion = disturbed + heaving.sources, motion + heaving.position
    scene += disturbed + [source for part in lighting for source in part.sources]

    rgb = sources.total(scene, face)
    rgb *= np.float32(noise_level)
    np.exp(np.minimum(rgb, 10, out=rgb), out=rgb)  # a long clip's exposure can wander without bound
    rgb *= face.colour
    flickering = rng.random() < (0.2 if alive else 0.5)
    noise = camera.noise(rng, face, activity, compressed=compressed, flickering=flickering)
    rgb += noise * np.float32(noise_level * face.brightness)
    on_wall = noise_level * sum((part.background for part in lighting), np.zeros((len(times_s), 3)))
    own_change = (np.ones(len(face.skin), np.float32) @ rgb / face.colour.sum(axis=0) - 1) - on_wall
    background = front_end.background(rng, face, on_wall, motion, own_change, noise_level=noise_level)
    if has("grey", 0.05):
        rgb, background = np.split(camera.grey(rng, np.hstack([rgb, background[:, None]])), [-1], axis=1)
        conditions.append("no colour")

    filmed = replace(
        Traces.from_rgb(rgb.clip(0, 255).reshape(-1, *grid, 3), fps=camera_fps),
        motion=front_end.position(rng, face, motion, pulse),
        background=background.reshape(-1, 3),
        missing=frozenset(),  # even if the head never moves
        chest=breath.chest(rng, times_s, breathing.wave if breathing else 0 * times_s, motion),
    )
    if rng.random() < 0.75:
        filmed = front_end.skin_weighted(rng, face, filmed)
    if has("frame_rates", 0.15):
        filmed = filmed[camera.surviving_frames(rng, times_s)]
    clock_s = np.arange(frames) / fps
    even = filmed.at(clock_s)
    if has("gaps", 0.06):
        even = front_end.with_gap(rng, even)
        conditions.append("face lost")
    return Sample(
        traces=even,
        pulse=np.interp(clock_s, times_s, pulse),
        rate_bpm=np.interp(clock_s, times_s, rate_bpm) if alive else np.full(frames, np.nan),
        breathing_per_min=breathing and np.interp(clock_s, times_s, breathing.rates_per_min),
        conditions=tuple(sorted(set(conditions))),
        normal_ms=normal_ms if alive else None,
    )


def heart(rng: np.random.Generator, face: Face, without: Collection[str] = ()) -> tuple[Array, Array]:
    """The rate and the pulse in each frame."""
    has = partial(_has, rng, without)
    rate_bpm = heart_rate_bpm(rng, face.times_s, variability=has("variability", 0.88))
    if has("variability", 0.2):  # effort and recovery
        rate_bpm = np.clip(rate_bpm * np.exp(0.12 * drift(rng, face.times_s, 20)), MIN_BPM, MAX_BPM)
    if is_doubled := has(
        "pulse_shape", 0.07
    ):  # a strong reflected wave makes a slow pulse look twice as fast
        rate_bpm = np.maximum(rate_bpm * rng.uniform(39, 62) / rate_bpm.mean(), MIN_BPM)
    phase = beat_phase(rng, rate_bpm, fps=face.fps)
    if has("variability", 0.05):
        phase = with_ectopic_beats(rng, phase)
    if is_doubled or has("pulse_shape", 0.1):
        second = rng.uniform(0.7, 1.6) if is_doubled else rng.uniform(0, 0.7)
        angle = 2 * np.pi * phase
        pulse = (np.sin(angle) + second * np.sin(2 * angle + rng.uniform(-2, 2))) / np.sqrt(
            (1 + second**2) / 2
        )
    else:
        pulse = pulse_wave(rng, phase, rate_bpm=rate_bpm.mean(), shaped=has("pulse_shape", 0.93))
    # A longer beat fills the heart more and lets the skin drain further.
    return rate_bpm, pulse * (rate_bpm.mean() / rate_bpm) ** rng.uniform(0.3, 2)


def _has(rng: np.random.Generator, without: Collection[str], part: str, probability: float = 1.0) -> bool:
    return rng.random() < probability and part not in without


def _disturbances(
    rng: np.random.Generator, face: Face, has: Callable[..., bool], *, strength: float, alive: bool
) -> tuple[list[Component], Array, Array, list[str]]:
    """All that moves: its sources, the head's position, how busy each frame is, and the conditions."""
    found: list[Component] = []
    conditions = []
    movements, activity = [], np.zeros(len(face.times_s))
    # A strong pulse is read through more, so that every strength has its hard clips.
    scale = float(np.clip(strength / 0.6, 1, 5))
    lively, still = has("grimaces", 0.15 if scale == 1 else 0.45), rng.random() < (0.08 if alive else 0.4)
    if lively and not still:
        found += sources.grimaces(rng, face, size=scale * log_uniform(rng, 0.7, 7))
        conditions.append("grimaces")
    if not still and has("head_motion"):
        size = scale * log_uniform(rng, 0.5, 4) if lively else 0.12 * 25 ** rng.random() ** 1.4
        swaying, activity = movement.sway(rng, face, size=size)
        movements.append(swaying)
        if size > max(1, strength):  # nearly every head sways, but mostly by less than the noise or the pulse
            conditions.append("head movement")
    if not still and has("expressions", 0.85):
        found += sources.expressions(rng, face)
    if has("exercise", 0.18 if alive else 0.2):
        movements.append(movement.stride(rng, face, size=scale * log_uniform(rng, 0.7, 50)))
        conditions.append("exercise")
    if has("tremor", 0.05 if alive else 0.3):
        movements.append(movement.tremor(rng, face))
        conditions.append("tremor")
    if not still and has("occlusion", 0.1):
        found += sources.passing_hand(rng, face)
        conditions.append("occlusion")
    position = sum((part.position for part in movements), np.zeros((len(activity), 2)))
    return found + [source for part in movements for source in part.sources], position, activity, conditions
