"""COHFACE (Heusch et al. 2017, arXiv:1709.00962)."""

from pathlib import Path

import h5py
import numpy as np

from rppg_dl.data.readers.common import file, files, folders
from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.breathing import BreathingReference
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Video


def list_recordings(root: Path) -> list[Recording]:
    """Each `subject/take`. The `data.mkv` of some copies repeats frames, so it is never read."""
    recordings = []
    for folder in folders(root):
        subject, take = folder.parent.name, folder.name
        if subject.isdecimal() and take.isdecimal() and files(folder, r"data\.(avi|mkv|hdf5)"):
            video, labels = Video(file(folder, "data.avi")), Labels(file(folder, "data.hdf5"), _read_pulse)
            light = "lamp" if int(take) < 2 else "natural"
            recordings.append(Recording(f"{subject}-{take}", subject, video, labels, {"light": light}))
    return recordings


def _read_pulse(path: Path) -> Reference:
    with path.open("rb") as stream, h5py.File(stream) as stored:
        sample_hz = float(np.ravel(stored.attrs.get("sample-rate-hz", 256))[0])
        belt = BreathingReference.sampled(np.ravel(stored.get("respiration", [])), sample_hz=sample_hz)
        return Reference.sampled("ppg", np.ravel(stored["pulse"]), sample_hz=sample_hz, breathing=belt)
