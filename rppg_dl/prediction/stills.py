"""A few frames kept from a video, to notice other people in and to show who was read."""

from collections.abc import Iterable, Iterator

import numpy as np

from rppg_dl.config import FaceSettings
from rppg_dl.face import geometry
from rppg_dl.face.components import Detection
from rppg_dl.face.search import Search
from rppg_dl.traces import Array, Traces
from rppg_dl.video.frame import Frame, to_uint8

_MOST_STILLS, _FIRST_SPACING_S = 4, 6.0
_SMALLEST_AT_FIRST, _SMALLEST_LATER = 0.25, 0.5
"""The narrowest face that is sought, as a share of the main one. Small faces cost the most to find."""
_PORTRAIT_PX, _PORTRAIT_MARGIN = 160, 0.25


class Stills:
    """Keeps up to four evenly spread frames, so a video of any length costs the same."""

    def __init__(self) -> None:
        self._kept: list[tuple[float, Frame]] = []

    def __bool__(self) -> bool:
        return bool(self._kept)

    def kept_from(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The same frames."""
        spacing_s, first_s = _FIRST_SPACING_S, None
        for frame in frames:
            first_s = frame.time_s if first_s is None else first_s
            if not self._kept or frame.time_s >= self._kept[-1][1].time_s + spacing_s:
                self._kept.append((frame.time_s - first_s, frame))
                if len(self._kept) > _MOST_STILLS:
                    self._kept, spacing_s = self._kept[::2], 2 * spacing_s
            yield frame

    def neighbours(self, traces: Traces, settings: FaceSettings) -> tuple[int, int]:
        """How many other faces are to the left and to the right of this one, in the still with the most."""
        if not (seen := self._with_face(traces)):
            return 0, 0
        counts: list[tuple[int, int]] = []
        detect = settings.detector.build()()
        for frame, face in seen:
            least_px = (_SMALLEST_LATER if counts else _SMALLEST_AT_FIRST) * face.box[2]
            others = Search(detect, frame.size).wider_than(frame, least_px, [face.pose])
            left = sum(other.box[0] < face.box[0] for other in others)
            counts.append((left, len(others) - left))
        return max(counts, key=sum)

    def portrait(self, traces: Traces) -> Array | None:
        """The head near the middle of the video as RGB; failing that, the region as it was first seen."""
        if not (seen := self._with_face(traces)):
            return traces.thumbnail
        frame, face = seen[len(seen) // 2]
        size, low, high = (_PORTRAIT_PX, _PORTRAIT_PX), -_PORTRAIT_MARGIN, 1 + _PORTRAIT_MARGIN
        matrix = face.pose @ geometry.window(low, low, high, high, size)
        return to_uint8(frame.warp(matrix, size, geometry.shrink_for(matrix)))

    def _with_face(self, traces: Traces) -> list[tuple[Frame, Detection]]:
        if traces.boxes is None or not len(traces):
            return []
        rows = np.searchsorted(traces.times_s, [time_s - 1e-6 for time_s, _ in self._kept])
        return [
            (frame, Detection(tuple(traces.boxes[row].tolist())))
            for (_, frame), row in zip(self._kept, rows.clip(max=len(traces) - 1), strict=True)
            if traces.valid[row]
        ]
