"""A labelled dataset of simulated videos, in the layout that `data=manifest` reads."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.files import write_text
from rppg_dl.synth.video.encoding import Encoding
from rppg_dl.synth.video.portrait import load_portrait
from rppg_dl.synth.video.rendering import Scene, write_video

ACTIVITIES = ("rest", "light", "shake", "occlusion", "exercise")
MAX_SUBJECTS = 10_000
_REFERENCE_HZ = 100


def simulate_dataset(
    directory: Path | str,
    *,
    subjects: int = 6,
    activities: Sequence[str] = ("rest", "exercise"),
    duration_s: float = 20.0,
    fps: float = 30.0,
    size: tuple[int, int] = (320, 240),
    picture: Path | str | None = None,
    codec: str = "libx264",
    crf: int = 12,
    seed: int = 0,
    on_video: Callable[[Path], object] | None = None,
) -> Path:
    """Write one video and reference for each subject and activity, and return the path of the manifest.

    Subjects share one picture. They go through the six skin tones in turn, and differ in pulse strength,
    light and resting rate.

    Args:
        directory: A new or empty folder.
        activities: Any of `ACTIVITIES`.
        on_video: Called with each video once it is written, for showing progress.
    """
    directory = Path(directory)
    base = Scene(duration_s=duration_s, fps=fps, size=size, picture=picture, seed=seed)
    encoding = Encoding(codec, crf, spare_pulse=True)
    encoding.check(size, encoding.suffix)
    _check(directory, subjects, activities)
    load_portrait(picture, size, base.face_px)  # a bad picture is refused before anything is written

    rows = ["video,subject,reference,skin_tone,activity"]
    for number in range(subjects):
        subject = f"subject{number + 1:02d}"
        for activity in dict.fromkeys(activities):
            scene, name = _scene(base, number, activity), f"{subject}_{activity}"
            video = write_video(scene, directory / f"{name}{encoding.suffix}", codec=encoding)
            write_text(directory / f"{name}.csv", reference_csv(scene))
            rows.append(f"{video.name},{subject},{name}.csv,{scene.skin_tone},{activity}")
            if on_video:
                on_video(video)
    write_text(directory / "manifest.csv", "\n".join(rows) + "\n")
    return directory / "manifest.csv"


def _check(directory: Path, subjects: int, activities: Sequence[str]) -> None:
    if not 1 <= subjects <= MAX_SUBJECTS:
        raise InputError(f"subjects={subjects}: out of range; choose from 1 to {MAX_SUBJECTS}")
    if not activities or not set(activities) <= set(ACTIVITIES):
        raise InputError(
            f"activities={activities}: not a list of activities; choose from {', '.join(ACTIVITIES)}"
        )
    if directory.exists() and (not directory.is_dir() or any(directory.iterdir())):
        raise InputError(f"{directory}: already exists and is not an empty folder; choose a new one")


def _scene(base: Scene, subject: int, activity: str) -> Scene:
    """A subject's scene, which does not depend on what else is in the dataset."""
    person = np.random.default_rng([base.seed, subject])
    rng = np.random.default_rng([base.seed, subject, 1 + ACTIVITIES.index(activity)])
    rate_bpm = person.uniform(55, 100) + (
        rng.uniform(35, 65) if activity == "exercise" else rng.uniform(-5, 5)
    )
    covered_s = rng.uniform(0.3, 0.6) * base.duration_s
    disturbances: dict[str, dict[str, Any]] = {
        "rest": {},
        "light": {"light_change": rng.uniform(0.02, 0.08)},
        "shake": {"shake": rng.uniform(0.01, 0.04)},
        "occlusion": {"occlusion_s": (covered_s, covered_s + 1.5), "occlusion": rng.uniform(0.5, 0.9)},
        "exercise": {"stride_hz": rng.uniform(1, 3), "motion": rng.uniform(0.03, 0.08)},
    }
    return replace(
        base,
        rate_bpm=rate_bpm,
        end_rate_bpm=rate_bpm + rng.uniform(-1, 1) * min(0.3 * base.duration_s, 10),
        variability_bpm=person.uniform(0.5, 3),
        pulse_strength=person.uniform(0.003, 0.006),
        skin_tone=subject % 6 + 1,
        light=person.uniform(0.8, 1.05),
        seed=int(rng.integers(2**31)),
        **disturbances[activity],
    )


def reference_csv(scene: Scene) -> str:
    """The scene's pulse, as the text of a sensor's file."""
    times_s = np.arange(round(scene.duration_s * _REFERENCE_HZ) + 1) / _REFERENCE_HZ
    rows = (f"{time_s:.2f},{ppg:.4f}\n" for time_s, ppg in zip(times_s, scene.pulse(times_s), strict=True))
    return "time_s,ppg\n" + "".join(rows)
