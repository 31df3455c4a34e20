"""PURE (Stricker et al., RO-MAN 2014)."""

import json
import re
from functools import partial
from pathlib import Path

import numpy as np

from rppg_dl.data.readers.common import files, folders
from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Video
from rppg_dl.traces import Array

_NAME = r"\d\d-\d\d"
_FRAME = r"Image\d+\.png"
_ACTIVITIES = (
    "steady",
    "talking",
    "slow_translation",
    "fast_translation",
    "small_rotation",
    "medium_rotation",
)


def list_recordings(root: Path) -> list[Recording]:
    """`SS-TT.json` and the folder of frames `SS-TT`, with or without an outer folder."""
    frames: dict[str, Path] = {}
    label_files: dict[str, Path] = {}
    for folder in folders(root):
        label_files |= {path.stem: path for path in files(folder, _NAME + r"\.json")}
        if re.fullmatch(_NAME, folder.name) and files(folder, _FRAME):
            frames[folder.name] = folder
    recordings = []
    for name in frames | label_files:
        subject, task = name.split("-")
        folder = frames.get(name, root / name)
        video = Video(folder, clock=partial(_frame_times_s, folder))
        labels = Labels(label_files.get(name, folder.parent / f"{name}.json"), partial(_read_labels, folder))
        activity = dict(enumerate(_ACTIVITIES, 1)).get(int(task), task)
        problem = (
            None if name in frames else f"{label_files[name]}: no folder of frames beside it; restore it"
        )
        recordings.append(Recording(name, subject, video, labels, {"activity": activity}, problem))
    return recordings


def _frame_times_ns(folder: Path) -> Array:
    """As integers: a float cannot hold nanoseconds since 1970."""
    return np.array([int(path.stem[len("Image") :]) for path in files(folder, _FRAME)], np.int64)


def _frame_times_s(folder: Path) -> Array:
    times_ns = _frame_times_ns(folder)
    return (times_ns - times_ns[0]) / 1e9


def _read_labels(folder: Path, path: Path) -> Reference:
    samples = json.loads(path.read_bytes())["/FullPackage"]
    times_ns = np.array([sample["Timestamp"] for sample in samples], np.int64)
    ppg = np.array([sample["Value"]["waveform"] for sample in samples], float)
    return Reference("ppg", (times_ns - _frame_times_ns(folder)[0]) / 1e9, ppg)
