"""Everything seen of one person, kept as compactly as the traces it becomes."""

from typing import Any

import cv2
import numpy as np

from rppg_dl import on_disk
from rppg_dl.config import FaceSettings
from rppg_dl.face import templates
from rppg_dl.face.buffers import CropBuffer, RowBuffer
from rppg_dl.face.components import Pose
from rppg_dl.traces import CHEST_PARTS, NO_FACE, Array, Traces

_MAX_TEMPLATES = 8
_NOTHING_NEW = 0.9


class Person:
    """The tracks of one person.

    Attributes:
        presence: Seconds in view times the face's width. The main face has the most.
        seen_s: Seconds in view.
        pose, last_s: Where and when the person was last seen.
        thumbnail: The first crop of the region.
    """

    def __init__(self, settings: FaceSettings) -> None:
        self.presence = self.seen_s = 0.0
        self.pose: Pose = np.eye(3)
        self.last_s = -np.inf
        self.thumbnail: Array | None = None
        self._templates: list[Array] = []
        self._times_s = RowBuffer(np.float64)
        self._buffers = {
            "rgb": RowBuffer(np.float32, *settings.grid, 3),
            "weight": RowBuffer(np.float32, *settings.grid),
            "motion": RowBuffer(np.float32, 2),
            "background": RowBuffer(np.float32, 3),
            "track": RowBuffer(np.int32),
            "boxes": RowBuffer(np.float32, 4),
            "chest": RowBuffer(np.float32, len(CHEST_PARTS)),
        }
        if settings.crop_px:
            self._buffers["crops"] = CropBuffer(settings.crop_px)

    def remember(self, template: Array) -> None:
        """Keep a template to know the person by."""
        if self._templates and templates.likeness(self._templates[-1], template) > _NOTHING_NEW:
            return
        self._templates.append(template)
        if len(self._templates) > _MAX_TEMPLATES:
            del self._templates[1]  # the first stays: the detector chose it, so it faces the camera

    def likeness(self, template: Array) -> float:
        """The best correlation with a remembered template, allowing for the detector's error in size."""
        sizes = [cv2.resize(template, None, fx=scale, fy=scale) for scale in (0.92, 1, 1.08)]
        return max(templates.find(known, sized)[0] for known in self._templates for sized in sizes)

    def add(self, time_s: float, **row: object) -> None:
        """Record one frame: a value for each field of `Traces`."""
        self._times_s.append(time_s)
        for name, buffer in self._buffers.items():
            buffer.append(row[name])

    def absorb(self, other: "Person") -> None:
        """Take over what was recorded of someone who turned out to be this person, seen later."""
        self.presence += other.presence
        self.seen_s += other.seen_s
        self.pose, self.last_s = other.pose, other.last_s
        self._times_s.extend(other._times_s)
        for name, buffer in self._buffers.items():
            buffer.extend(other._buffers[name])

    def forget(self, before_s: float) -> bool:
        """Drop the earlier frames, and say whether none is left."""
        rows = int(np.searchsorted(self._times_s.view(), before_s))
        for buffer in (self._times_s, *self._buffers.values()):
            buffer.drop(rows)
        return not len(self._times_s.view())

    def traces(self, times_s: Array, *, copy: bool) -> Traces:
        """The traces at all the video's times, with the frames that lack this person marked."""
        seen_s = self._times_s.view()
        first = int(np.searchsorted(seen_s, times_s[0])) if len(times_s) else 0
        seen = np.searchsorted(times_s, seen_s[first:])
        fields: dict[str, Any] = {}
        for name, buffer in self._buffers.items():
            rows = buffer.view()[first:]
            if on_disk.is_on_disk(rows) and len(rows) < len(times_s):
                fields[name] = on_disk.take(rows, np.searchsorted(seen[:-1], np.arange(len(times_s))))
            elif copy or len(rows) < len(times_s):
                fields[name] = np.zeros((len(times_s), *rows.shape[1:]), rows.dtype)
                if name == "track":
                    fields[name][:] = NO_FACE
                fields[name][seen] = rows
            else:
                fields[name] = rows
        return Traces(times_s, thumbnail=self.thumbnail, **fields)
