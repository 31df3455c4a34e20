"""LGI-PPGI (Pilz et al., CVPR Workshops 2018)."""

import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from rppg_dl.data.readers.common import file, files, folders
from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Video
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

_VIDEO = "cv_camera_sensor_stream_handler.avi"
_TIMER = "cv_camera_sensor_timer_stream_handler.xml"
_OXIMETER = "cms50_stream_handler.xml"


def list_recordings(root: Path, *, align: str = "end") -> list[Recording]:
    """Each `<name>_<activity>` folder, however deeply nested.

    Args:
        align: Whether the PPG, which outlasts the video, ends with it (as pyVHR assumes) or starts with it.
    """
    if align not in ("start", "end"):
        raise InputError(f"data.align={align}: choose start or end")
    recordings = []
    for folder in folders(root):
        match = re.fullmatch(r"(.+)_(resting|rotation|talk|gym)", folder.name, re.IGNORECASE)
        if match and files(folder, r".*_stream_handler\.(avi|xml)"):
            video = Video(file(folder, _VIDEO), clock=partial(_frame_times_s, file(folder, _TIMER)))
            labels = Labels(file(folder, _OXIMETER), partial(_read_ppg, align))
            recordings.append(Recording(folder.name, match[1], video, labels, {"activity": match[2].lower()}))
    return recordings


def _frame_times_s(path: Path) -> Array:
    return _values(path, "value1") / 1000


def _read_ppg(align: str, path: Path) -> Reference:
    reference = Reference.sampled("ppg", _values(path, "value2"), sample_hz=60.0)
    duration_s = float(np.ptp(_frame_times_s(file(path.parent, _TIMER))))
    start_s = max(reference.times_s[-1] - duration_s, 0.0) if align == "end" else 0.0
    return reference.between(start_s, start_s + duration_s)


def _values(path: Path, tag: str) -> Array:
    """The numbers in a tag, whatever the elements around it are called; entries without one are skipped."""
    try:
        elements = ElementTree.parse(path).iter(tag)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not XML ({error}); restore the file") from error
    values = []
    for element in elements:
        with suppress(ValueError):
            values.append(float(element.text or ""))
    return np.array(values)
