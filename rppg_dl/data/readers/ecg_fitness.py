"""ECG-Fitness (Spetlik et al., BMVC 2018)."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from rppg_dl.data.readers.common import file, files, folders
from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Video
from rppg_dl.data.tables import read_table
from rppg_dl.traces import Array

_ACTIVITIES = ("talking", "rowing", "talking_lamp", "rowing_lamp", "elliptical", "bike")
_CAMERAS = {1: "tripod", 2: "machine"}


def list_recordings(root: Path) -> list[Recording]:
    """Two recordings of each `SS/TT`, one per camera, which share the ECG."""
    recordings = []
    for folder in folders(root):
        subject, task = folder.parent.name, folder.name
        # The tree of face boxes has the same folder names.
        if not re.fullmatch(r"\d\d/\d\d", f"{subject}/{task}") or not files(
            folder, r"(c920|viatom).*\.(avi|csv)"
        ):
            continue
        clock = partial(_frame_times_s, file(folder, "c920.csv"))
        labels = Labels(file(folder, "viatom-raw.csv"), _read_ecg)
        for number, camera in _CAMERAS.items():
            video = Video(file(folder, f"c920-{number}.avi"), clock=clock)
            attributes = {"activity": dict(enumerate(_ACTIVITIES, 1)).get(int(task), task), "camera": camera}
            recordings.append(Recording(f"{subject}-{task}-{number}", subject, video, labels, attributes))
    return recordings


def _frame_times_s(path: Path) -> Array:
    """The index into the ECG beside each time moves in steps of five, so the times are the finer clock."""
    return np.loadtxt(path, delimiter=",", usecols=0, ndmin=1) / 1000


def _read_ecg(path: Path) -> Reference:
    """The PPG and rate columns are placeholders or overflow, so only the ECG is used."""
    table, frames_s = (
        read_table(path, (("milliseconds",), ("ecg",))),
        _frame_times_s(file(path.parent, "c920.csv")),
    )
    reference = Reference("ecg", table.numbers("milliseconds") / 1000, table.numbers("ecg"))
    return reference.between(frames_s[0], frames_s[-1])
