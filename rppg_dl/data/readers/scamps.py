"""SCAMPS, a dataset of rendered avatars (McDuff et al., NeurIPS 2022)."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from rppg_dl.data.readers.common import array_frames, files, folders
from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.breathing import BreathingReference
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Source
from rppg_dl.video.frame import Frame

_FPS = 30.0
_BLOCK_FRAMES = 150


@dataclass(frozen=True)
class Hdf5Video(Source):
    """The whole frames of a MATLAB 7.3 file or, failing those, its face crops."""

    path: Path

    def frames(self) -> Iterator[Frame]:
        with h5py.File(self.path) as stored:
            video = stored["RawFrames" if "RawFrames" in stored else "Xsub"]
            # MATLAB's axes lie reversed in HDF5: (channel, width, height, time).
            starts = range(0, video.shape[-1], _BLOCK_FRAMES)
            yield from array_frames(
                (video[..., start : start + _BLOCK_FRAMES].T for start in starts), fps=_FPS
            )


def list_recordings(root: Path) -> list[Recording]:
    """Each `P000001.mat`, as a subject of its own."""
    paths = (path for folder in folders(root) for path in files(folder, r"P\d+\.mat"))
    return [Recording(path.stem, path.stem, Hdf5Video(path), Labels(path, _read_ppg)) for path in paths]


def _read_ppg(path: Path) -> Reference:
    with h5py.File(path) as stored:
        breathing = BreathingReference.sampled(np.ravel(stored.get("d_br", [])), sample_hz=_FPS)
        return Reference.sampled("ppg", np.ravel(stored["d_ppg"]), sample_hz=_FPS, breathing=breathing)
