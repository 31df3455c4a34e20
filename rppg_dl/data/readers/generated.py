"""Tiny simulated recordings that need no files, for smoke runs and tests."""

from functools import partial
from pathlib import Path

import numpy as np

from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Simulated
from rppg_dl.errors import InputError
from rppg_dl.synth.video.rendering import Scene

_FPS = 15.0
_SIZE = (96, 72)


def list_recordings(
    root: Path, *, subjects: int = 6, recordings: int = 1, duration_s: float = 13.0, seed: int = 0
) -> list[Recording]:
    """`recordings` still faces of each subject, whose rates are spread over 55-125 bpm. `root` is unused."""
    for key, value, least in (("subjects", subjects, 1), ("recordings", recordings, 1), ("seed", seed, 0)):
        if not isinstance(value, int) or not least <= value <= (2**31 if key == "seed" else 1000):
            raise InputError(f"data.{key}={value}: out of range; give a small whole number, {least} or more")
    if not isinstance(duration_s, int | float):
        raise InputError(f"data.duration_s={duration_s}: not a number; give seconds")
    rng = np.random.default_rng(seed)
    listed = []
    for number, usual_bpm in enumerate(rng.permutation(np.linspace(60, 120, subjects)), 1):
        for take in range(1, recordings + 1):
            scene = Scene(
                rate_bpm=round(float(usual_bpm + rng.uniform(-5, 5)), 1),
                pulse_strength=0.01,
                duration_s=duration_s,
                fps=_FPS,
                size=_SIZE,
                face_size=0.65,
                skin_tone=1 + number % 2,
                seed=int(rng.integers(2**31)),
            )
            subject = f"subject{number}"
            name = subject if recordings == 1 else f"{subject}-{take}"
            labels = Labels(None, partial(_reference, scene))
            listed.append(
                Recording(name, subject, Simulated(scene), labels, {"skin_tone": f"{scene.skin_tone}"})
            )
    return listed


def _reference(scene: Scene) -> Reference:
    times_s = np.arange(0, scene.duration_s + 0.02, 1 / 60)
    return Reference("ppg", times_s, scene.pulse(times_s))
