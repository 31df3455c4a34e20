"""MAHNOB-HCI (Soleymani et al., IEEE Transactions on Affective Computing 2012)."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import edfio
import numpy as np

from rppg_dl.data.readers.common import file, files, folders, only_file
from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.breathing import BreathingReference
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Video
from rppg_dl.errors import InputError

_SIGNALS = r"Part_(\d+)_S_Trial(\d+)_emotion\.bdf"
_NOMINAL_FPS = 61.0


def list_recordings(
    root: Path, *, frames: Sequence[int] | None = (306, 2135), channel: str = "EXG2"
) -> list[Recording]:
    """The sessions with an emotional stimulus.

    Args:
        frames: First and last frame, counted from 0; None for all. The default is the 30 s that
            Li et al. (CVPR 2014) use.
        channel: The ECG electrode, `EXG1` to `EXG3`.
    """
    span = None if frames is None else _span(frames)
    recordings = []
    for folder in folders(root):
        for signals in files(folder, _SIGNALS):
            subject, trial = re.findall(_SIGNALS, signals.name, re.IGNORECASE)[0]
            path, problem = only_file(folder, r".*C1[ _]trigger.*\.avi", "colour video (C1 trigger)")
            video = Video(path, fps=_fps(folder), span=span)
            labels = Labels(signals, partial(_read_ecg, video, channel))
            recordings.append(Recording(f"P{subject}-trial{trial}", subject, video, labels, problem=problem))
    return recordings


def _span(frames: Sequence[int]) -> tuple[int, int]:
    is_pair = isinstance(frames, Sequence) and len(frames) == 2
    if not (is_pair and all(isinstance(frame, int) for frame in frames) and 0 <= frames[0] < frames[1]):
        raise InputError(
            f"data.frames={frames}: not a first and a last frame; write [306,2135], or null for all"
        )
    return frames[0], frames[1] + 1


def _fps(folder: Path) -> float:
    try:
        fps = float(ElementTree.parse(file(folder, "session.xml")).getroot().attrib["vidRate"])
    except (OSError, ElementTree.ParseError, KeyError, ValueError):
        return _NOMINAL_FPS
    return fps if 1 <= fps <= 1000 else _NOMINAL_FPS


def _read_ecg(video: Video, channel: str, path: Path) -> Reference:
    """The signals start about 30 s before the video, whose limits are marked in the Status channel."""
    signals = {signal.label: signal for signal in edfio.read_bdf(path, header_encoding="latin-1").signals}
    for label in (channel, "Status"):
        if label not in signals:
            raise InputError(f"{path}: no channel {label}; check the file and data.channel")
    status, ecg = signals["Status"], signals[channel]
    # BioSemi keeps triggers in the low 16 bits, and the amplifier's state above them.
    marks_s = np.flatnonzero(np.rint(status.data).astype(np.int64) & 0xFFFF) / status.sampling_frequency
    if not len(marks_s):
        raise InputError(f"{path}: the Status channel does not mark the video's start; restore the file")
    start_s, end_s = marks_s[0], marks_s[-1]
    if video.span and video.fps:
        start_s, end_s = start_s + video.span[0] / video.fps, min(end_s, start_s + video.span[1] / video.fps)
    belt = signals.get("Resp")
    breathing = (
        None if belt is None else BreathingReference.sampled(belt.data, sample_hz=belt.sampling_frequency)
    )
    reference = Reference.sampled("ecg", ecg.data, sample_hz=ecg.sampling_frequency, breathing=breathing)
    return reference.between(start_s, end_s)
