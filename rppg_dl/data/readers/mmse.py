"""MMSE-HR (Zhang et al., CVPR 2016)."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rppg_dl.data.readers.common import file, files, folders, read_samples
from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.breathing import BreathingReference
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Video

_FRAME = r"\d+\.jpe?g"
_FPS = 25.0
_SAMPLE_HZ = 1000.0


def list_recordings(root: Path) -> list[Recording]:
    """Frames and labels from their parallel trees, joined on subject and task."""
    frames, labels = {}, {}
    for folder in folders(root):
        key = folder.parent.name.upper(), folder.name.upper()
        if not re.fullmatch(r"[FM]\d{3}/T\d+", "/".join(key)):
            continue
        if files(folder, _FRAME):
            frames[key] = folder
        # The device's own rate has spikes, so it only stands in for a missing pressure wave.
        for kind, pattern in (("rate", r"Pulse[ _]?Rate_BPM\.txt"), ("blood_pressure", r"BP_mmHg\.txt")):
            for path in files(folder, pattern):
                labels[key] = Labels(path, partial(_read, kind))
    recordings = []
    for key in sorted({*frames, *labels}):
        subject, task = key
        folder = frames.get(key, root)
        lacking = "frames" if key not in frames else "BP_mmHg.txt" if key not in labels else None
        problem = lacking and f"{root}: no {lacking} for {subject}/{task}; restore that folder"
        video = Video(folder, fps=_FPS)
        known = labels.get(key, Labels(None, read_samples))
        recordings.append(Recording(f"{subject}-{task}", subject, video, known, {"task": task}, problem))
    return recordings


def _read(kind: str, path: Path) -> Reference:
    """With the breathing belt, in the copies that have it from BP4D+."""
    reference = read_samples(path, kind=kind, sample_hz=_SAMPLE_HZ)
    with suppress(OSError, ValueError):
        belt = np.array(file(path.parent, "Resp_Volts.txt").read_text("utf-8-sig").split(), float)
        return replace(reference, breathing=BreathingReference.sampled(belt, sample_hz=_SAMPLE_HZ))
    return reference
