"""MMPD and mini-MMPD (Tang et al., EMBC 2023)."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from rppg_dl.data.readers.common import array_frames, files, folders
from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Source
from rppg_dl.face.detectors.viola_jones import ViolaJones
from rppg_dl.face.search import detect_all
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame

_FPS = 30.0
_ATTRIBUTES = ("light", "motion", "skin_color", "gender", "exercise", "glasser", "hair_cover", "makeup")
_RENAMED = {"Watching Videos": "Walking"}


@dataclass(frozen=True)
class MatVideo(Source):
    """The `video` array of a MAT file, which can only be read whole."""

    path: Path

    def frames(self) -> Iterator[Frame]:
        video = loadmat(self.path, variable_names=["video"])["video"]
        # Sources disagree on whether width or height comes first, and the shape does not tell.
        if not _has_upright_face(video) and _has_upright_face(video.swapaxes(1, 2)):
            video = video.swapaxes(1, 2)
        return array_frames([video], fps=_FPS)


def list_recordings(root: Path) -> list[Recording]:
    """Each `pN_K.mat`, with its conditions as attributes."""
    recordings = []
    for folder in folders(root):
        for path in files(folder, r"p\d+_\d+\.mat"):
            try:
                attributes, problem = _attributes(path), None
            except Exception:  # scipy reports a damaged file with many different errors
                attributes, problem = {}, f"{path}: not a MAT file that can be read; download it again"
            subject, labels = f"subject{path.stem[1:].partition('_')[0]}", Labels(path, _read_ppg)
            recordings.append(Recording(path.stem, subject, MatVideo(path), labels, attributes, problem))
    return recordings


def _attributes(path: Path) -> dict[str, str]:
    stored = loadmat(path, variable_names=_ATTRIBUTES)
    values = {key: np.ravel(stored[key])[0] for key in _ATTRIBUTES if key in stored}
    texts = {key: value.strip() if isinstance(value, str) else f"{value:g}" for key, value in values.items()}
    return {key: _RENAMED.get(text, text) for key, text in texts.items()}


def _read_ppg(path: Path) -> Reference:
    return Reference.sampled(
        "ppg", loadmat(path, variable_names=["GT_ppg"])["GT_ppg"].ravel(), sample_hz=_FPS
    )


def _has_upright_face(video: Array) -> bool:
    detect = ViolaJones()
    frames = array_frames([video[:: len(video) // 8 + 1]], fps=_FPS)
    return any(abs(face.roll_deg) < 45 for frame in frames for face in detect_all(detect, frame))
