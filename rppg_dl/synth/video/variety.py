"""Random scenes and encoders that span ordinary video, for training."""

from typing import Any, NamedTuple

import numpy as np

from rppg_dl.synth.traces.noise import log_uniform
from rppg_dl.synth.video.encoding import Encoding
from rppg_dl.synth.video.scene import Scene

ACTIVITIES = {"still": 0.46, "talking": 0.2, "turning": 0.13, "walking": 0.13, "photograph": 0.08}
"""The share of shots that show each."""
_PULSELESS = 0.045  # of the living
_MACROBLOCK_PX = 16
_PAINTED_FACE_PX = (48, 70)  # about as soft as a webcam
_PRESETS = {"ultrafast": 0.04, "superfast": 0.08, "veryfast": 0.6, "medium": 0.28}

Fields = dict[str, Any]


class Shot(NamedTuple):
    """A scene, what its person does, and the encoders that it passes through."""

    scene: Scene
    activity: str
    encodings: tuple[Encoding, ...]


def random_shot(seed: int, index: int, *, duration_s: float = 20.0) -> Shot:
    """Shot `index` of a seed, which depends on no other."""
    rng = np.random.default_rng([seed, index])
    activity = str(rng.choice(list(ACTIVITIES), p=list(ACTIVITIES.values())))
    compressed = rng.random() < 0.7
    fields = _framing(rng, activity, compressed) | _body(rng, activity, duration_s) | _movement(rng, activity)
    fields |= _light(rng, activity) | _camera(rng, activity, duration_s)
    person, scene_seed = rng.integers(2**31, size=2).tolist()
    scene = Scene(duration_s=duration_s, person=person, seed=scene_seed, **fields)
    return Shot(scene, activity, _lossy(rng, scene) if compressed else _gentle(rng))


def clear_shot(seed: int, index: int, *, duration_s: float = 20.0) -> Shot:
    """A person at rest in steady light, with a strong pulse of any rate, and no codec."""
    rng = np.random.default_rng([seed, index, 1])
    person, scene_seed = rng.integers(2**31, size=2).tolist()
    scene = Scene(
        rate_bpm=rng.uniform(50, 160),
        variability_bpm=rng.uniform(0, 3),
        pulse_strength=rng.uniform(0.006, 0.015),
        skin_tone=int(rng.integers(1, 5)),
        duration_s=duration_s,
        size=(112, 96),
        face_size=0.56,
        person=person,
        seed=scene_seed,
    )
    return Shot(scene, "still", ())


def shared_shot(seed: int, index: int, *, duration_s: float = 20.0) -> Shot:
    """A person at a webcam, in a file that was shared: encoded near x264's defaults, and mostly twice."""
    rng = np.random.default_rng([seed, index, 2])
    face_px = rng.uniform(110, 160)
    width, height = (_MACROBLOCK_PX * round(face_px * side / _MACROBLOCK_PX) for side in (1.7, 1.55))
    person, scene_seed = rng.integers(2**31, size=2).tolist()
    fields = _body(rng, "still", duration_s) | _movement(rng, "still" if rng.random() < 0.85 else "talking")
    fields |= {
        "size": (width, height),
        "face_size": face_px / height,
        "sharpness": rng.uniform(45, 75) / face_px,
        "skin_tone": int(rng.choice(4, p=[0.6, 0.2, 0.1, 0.1])) + 1,
        "pulse_strength": log_uniform(rng, 0.0009, 0.0032),
        "fidget": log_uniform(rng, 0.4, 2.2),
        "light": rng.uniform(0.85, 1.15),
        "noise": log_uniform(rng, 1, 3.5),
        "grain_px": rng.uniform(0.5, 1.2),
    }
    encodings = [Encoding(crf=int(rng.integers(20, 26)), preset="medium")]
    if rng.random() < 0.7:
        encodings.append(Encoding(crf=int(rng.integers(20, 26)), preset="veryfast"))
    return Shot(
        Scene(duration_s=duration_s, person=person, seed=scene_seed, **fields), "still", tuple(encodings)
    )


def _framing(rng: np.random.Generator, activity: str, compressed: bool) -> Fields:
    """A webcam's face at its true size in macroblocks, with little of the room, which only costs time."""
    face_px = rng.uniform(95, 150) if compressed and rng.random() < 0.7 else rng.uniform(56, 100)
    room = 2.6 if activity in ("turning", "walking") else 2.15
    face_px *= 2.15 / room
    width, height = (_MACROBLOCK_PX * round(face_px * side / _MACROBLOCK_PX) for side in (room, room - 0.6))
    fps = rng.choice([30, 25, 24, 20, 15], p=[0.82, 0.09, 0.03, 0.03, 0.03])
    sharpness = min(rng.uniform(*_PAINTED_FACE_PX) / face_px, 1)
    return {"size": (width, height), "face_size": face_px / height, "fps": float(fps), "sharpness": sharpness}


def _body(rng: np.random.Generator, activity: str, duration_s: float) -> Fields:
    is_usual = rng.random() < (0.45 if activity == "walking" else 0.8)
    rate_bpm = rng.uniform(50, 120) if is_usual else rng.uniform(42, 190)
    calm = min(1.0, (105 / rate_bpm) ** 3)  # vagal control fades as the rate rises
    per_min = log_uniform(rng, 6, 40) if rng.random() < 0.4 else rng.uniform(10, 22)
    held_s = rng.uniform(0, duration_s)
    skin_tone = int(rng.choice(6, p=[0.33, 0.22, 0.13, 0.11, 0.11, 0.1])) + 1
    # A shot in which no trace of the pulse is left costs as much as any other, and teaches little.
    is_hard = skin_tone > 3 or activity in ("turning", "walking")
    return {
        "photograph": activity == "photograph",
        "rate_bpm": None if activity == "photograph" or rng.random() < _PULSELESS else rate_bpm,
        "end_rate_bpm": float(np.clip(rate_bpm + rng.normal(0, 0.2) * min(duration_s, 60), 42, 190)),
        "variability_bpm": min(calm * rate_bpm * log_uniform(rng, 0.01, 0.16) * min(1, 14 / per_min), 15),
        "rate_wander": calm * log_uniform(rng, 0.01, 0.08),
        "second_harmonic": rng.uniform(0.6, 1.3) if rate_bpm < 75 and rng.random() < 0.15 else None,
        "pulse_strength": log_uniform(rng, 0.001, 0.005) * (1.6 if is_hard else 1),
        "skin_tone": skin_tone,
        "recoil": log_uniform(rng, 0.0001, 0.0012),
        "breathing_per_min": per_min,
        "breath_depth": log_uniform(rng, 0.008, 0.05),
        "uneven_breaths": rng.uniform(0.03, 0.25),
        "held_breath_s": (held_s, held_s + rng.uniform(4, 12)) if rng.random() < 0.05 else None,
    }


def _movement(rng: np.random.Generator, activity: str) -> Fields:
    fields: Fields = {"fidget": log_uniform(rng, 0.4, 3), "smiling": _sometimes(rng, 0.25, 0.1, 0.4)}
    if activity == "still":
        return fields | {"turn_deg": _sometimes(rng, 0.3, 1, 5), "talking": _sometimes(rng, 0.15, 0.1, 0.3)}
    if activity == "talking":
        talking, smiling, turn_deg = rng.uniform((0.3, 0, 2), (1, 0.8, 15))
        return fields | {"talking": talking, "smiling": smiling, "turn_deg": turn_deg}
    fields["talking"] = _sometimes(rng, 0.3, 0.2, 0.8)
    if activity == "turning":
        return fields | {"turn_deg": rng.uniform(15, 45), "travel": _sometimes(rng, 0.3, 0.05, 0.2)}
    if activity == "walking":
        return fields | {
            "stride_hz": rng.uniform(0.9, 3),
            "motion": log_uniform(rng, 0.015, 0.1),
            "shading": log_uniform(rng, 0.001, 0.025),
            "specular": log_uniform(rng, 0.001, 0.01),
            "travel": _sometimes(rng, 0.6, 0.08, 0.35),
            "turn_deg": rng.uniform(0, 12),
        }
    return fields


def _light(rng: np.random.Generator, activity: str) -> Fields:
    return {
        "light": log_uniform(rng, 0.2, 0.7) if rng.random() < 0.12 else rng.uniform(0.75, 1.15),
        "light_change": _sometimes(rng, 0.2, 0.002, 0.04),
        "screen_light": _sometimes(rng, 0.25, 0.003, 0.05),
        "background_change": _sometimes(rng, 0.2, 0.003, 0.04),
        "flicker": _sometimes(rng, 0.55 if activity == "photograph" else 0.12, 0.003, 0.035),
        "flicker_hz": log_uniform(rng, 0.7, 3.5),
        "flicker_bands": _sometimes(rng, 0.45, 0.3, 5),
    }


def _camera(rng: np.random.Generator, activity: str, duration_s: float) -> Fields:
    is_held = rng.random() < (0.45 if activity in ("walking", "photograph") else 0.12)
    covered_s = rng.uniform(0.2, 0.9) * duration_s
    return {
        "sway": log_uniform(rng, 0.01, 0.08) * is_held,
        "shake": log_uniform(rng, 0.0005, 0.008) * is_held,
        "tremor_px": _sometimes(rng, 0.55 if activity == "photograph" else 0.04, 0.15, 2),
        "tremor_hz": log_uniform(rng, 0.7, 3.5),
        "auto_exposure_s": _sometimes(rng, 0.35, 0.3, 3) or None,
        "exposure_steps": _sometimes(rng, 0.18, 0.005, 0.08),
        "white_balance": _sometimes(rng, 0.25, 0.001, 0.015),
        "noise": log_uniform(rng, 0.7, 3.5) if rng.random() < 0.88 else rng.uniform(3.5, 8),
        "grain_px": _sometimes(rng, 0.75, 0.5, 1.2),
        "occlusion_s": (covered_s, covered_s + rng.uniform(0.3, 1.5)) if rng.random() < 0.03 else None,
        "occlusion": rng.uniform(0.3, 0.9),
    }


def _lossy(rng: np.random.Generator, scene: Scene) -> tuple[Encoding, ...]:
    """As files are shared: the pulse is damaged, and mostly still there."""
    kind = rng.random()
    if kind < 0.55:
        return (_h264(rng, rng.triangular(16, 22, 29)),)
    if kind < 0.77:
        return _h264(rng, rng.uniform(16, 24)), _h264(rng, rng.uniform(19, 25))
    kbps = round(log_uniform(rng, 0.03, 0.25) * scene.size[0] * scene.size[1] * scene.fps / 1000)
    if kind < 0.86:  # a phone or a call
        return (Encoding(kbps=kbps, key_frames=int(rng.choice([30, 60, 250])), b_frames=0),)
    if kind < 0.93:
        return (Encoding("mpeg4", quantiser=int(rng.integers(2, 6)), key_frames=int(rng.choice([12, 250]))),)
    if kind < 0.965:
        return (Encoding("libx265", crf=int(rng.integers(17, 27)), preset="ultrafast"),)
    return (Encoding("libvpx-vp9", kbps=kbps),)


def _gentle(rng: np.random.Generator) -> tuple[Encoding, ...]:
    """As a camera delivers its frames, or a good recording keeps them."""
    kind = rng.random()
    if kind < 0.4:
        return ()
    return (
        Encoding("mjpeg", quantiser=int(rng.integers(2, 9)))
        if kind < 0.7
        else _h264(rng, rng.uniform(10, 17)),
    )


def _h264(rng: np.random.Generator, crf: float) -> Encoding:
    return Encoding(
        crf=round(crf),
        preset=str(rng.choice(list(_PRESETS), p=list(_PRESETS.values()))),
        key_frames=int(rng.choice([12, 30, 60, 120])) if rng.random() < 0.25 else None,
        b_frames=int(rng.integers(3)) if rng.random() < 0.25 else None,
    )


def _sometimes(rng: np.random.Generator, chance: float, low: float, high: float) -> float:
    return log_uniform(rng, low, high) * (rng.random() < chance)
