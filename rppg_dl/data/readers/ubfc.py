"""UBFC-rPPG, both parts (Bobbia et al., Pattern Recognition Letters 2019)."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from rppg_dl.data.readers.common import VIDEO, files, folders, only_file
from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Video
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

_LABELS = r"ground_truth\.txt|gtdump\.xmp"
_NOT_TO_BE_SHOWN = ("subject21", "subject27")  # the dataset's terms


def list_recordings(root: Path, *, frame_times: str = "labels") -> list[Recording]:
    """Folders with one video and `ground_truth.txt` (DATASET_2) or `gtdump.xmp` (DATASET_1).

    Args:
        frame_times: Whether DATASET_2's frames are timed by the `labels`, or by the `video` as in `predict`.
    """
    if frame_times not in ("labels", "video"):
        raise InputError(f"data.frame_times={frame_times}: choose labels or video")
    recordings = []
    for folder in folders(root):
        is_named = re.fullmatch(r"subject\d+|\d+-gt|after-exercise", folder.name, re.IGNORECASE)
        is_wrapper = (folder / folder.name).is_dir()
        if (is_named and not is_wrapper) or files(folder, _LABELS):
            recordings.append(_recording(folder, frame_times))
    return recordings


def _recording(folder: Path, frame_times: str) -> Recording:
    path, video_problem = only_file(folder, VIDEO, "video")
    label_file, label_problem = only_file(folder, _LABELS, "label file (ground_truth.txt or gtdump.xmp)")
    if label_file.suffix.lower() == ".xmp":
        video, labels = Video(path), Labels(label_file, _read_dump)
    else:
        clock = partial(_frame_times_s, label_file) if frame_times == "labels" else None
        video, labels = Video(path, clock=clock), Labels(label_file, _read_lines)
    name, problem = folder.name, video_problem or label_problem
    return Recording(name, name, video, labels, problem=problem, may_show_face=name not in _NOT_TO_BE_SHOWN)


def _read_dump(path: Path) -> Reference:
    times_ms, ppg = np.loadtxt(path, delimiter=",", usecols=(0, 3), unpack=True, encoding="utf-8-sig")
    return Reference("ppg", times_ms / 1000, ppg)


def _read_lines(path: Path) -> Reference:
    """The oximeter's own rate, on the second line, wraps round after 127, so it is not used."""
    lines = [line.split() for line in path.read_text("utf-8-sig").splitlines() if line.strip()]
    if len(lines) != 3 or len(lines[0]) != len(lines[2]):
        raise InputError(f"{path}: not three equally long lines of PPG, rate and time; restore the file")
    times_s = np.array(lines[2], float)
    return Reference("ppg", times_s - times_s[0], np.array(lines[0], float))


def _frame_times_s(path: Path) -> Array:
    """Column i belongs to frame i, and some subjects ran at 23 frames/s whatever their file says.

    The times are those of logging, which stalls and catches up, so they are smoothed over five frames.
    """
    times_s = np.pad(_read_lines(path).times_s, 2, "reflect", reflect_type="odd")
    return np.convolve(times_s, np.full(5, 1 / 5), "valid")
