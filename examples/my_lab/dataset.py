"""A dataset of one's own: `SUBJECT_ACTIVITY.mp4`, with a finger sensor's wave in a JSON file beside it."""

import json
from pathlib import Path

from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Video


def list_recordings(root: Path) -> list[Recording]:
    """Say where everything is. Nothing is opened yet, so one bad file costs only its own recording."""
    recordings = []
    for path in sorted(root.glob("*.mp4")):
        subject, _, activity = path.stem.partition("_")
        labels = Labels(path.with_suffix(".json"), read_sensor)
        recordings.append(Recording(path.stem, subject, Video(path), labels, {"activity": activity}))
    return recordings


def read_sensor(path: Path) -> Reference:
    """The wave, which starts with the video."""
    sensor = json.loads(path.read_text(encoding="utf-8"))
    return Reference.sampled("ppg", sensor["ppg"], sample_hz=sensor["sample_hz"])
