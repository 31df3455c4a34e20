"""Running a detector on part of a frame, at the size and tilt that suit it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import cycle

import cv2
import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.face import geometry
from rppg_dl.face.components import Detection, Detector, Pose
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame, Size, to_uint8

SAME_PLACE = 0.6
"""Two faces whose middles are closer than this many face widths are one."""

_CLOSE_UP = (100, 100)  # any smaller, and a Haar cascade overstates the size of the face
_MARGIN = 0.35
_FACE_IN_VIEW_PX = 24  # about the least that a detector finds
_SMALLEST_FACE_PX = 50
_COARSE_SIDE_PX = 220
_LEAST_VIEW = (400, 100)
_MAX_VIEW_PIXELS, _MAX_TILTED_PIXELS = 1920 * 1080, 640 * 640
_SNAPSHOT_SIDE_PX = 640
_TILT_DEG = 30
_QUARTER_TURNS_DEG = (90, -90, 180)
_CONFIRMING_TILTS_DEG = (0, -10, 10, -20, 20)
_MAX_CANDIDATES = 32


class _View(Frame):
    """Part of a frame, whose colours are worked out only for a detector that asks for them."""

    def __init__(self, frame: Frame, matrix: Array, size: Size) -> None:
        self.time_s, self.size = frame.time_s, size
        self._frame, self._warp = frame, (matrix, size, geometry.shrink_for(matrix))

    @cached_property
    def _pixels(self) -> Array:  # type: ignore[override]
        return to_uint8(self._frame.warp(*self._warp))

    @cached_property
    def gray(self) -> Array:
        return cv2.convertScaleAbs(self._frame.warp_gray(*self._warp))


def detect_in(detect: Detector, frame: Frame, matrix: Array, size: Size) -> list[Detection]:
    """The faces in the view that `Frame.warp` would give, placed in the frame."""
    return [
        Detection(
            geometry.box(matrix @ face.pose),
            face.score,
            None if face.landmarks is None else geometry.transform(matrix, face.landmarks),
            face.roll_deg + geometry.roll_deg(matrix),
        )
        for face in detect(_View(frame, matrix, size))
    ]


def detect_near(detect: Detector, frame: Frame, pose: Pose) -> Detection | None:
    """The face at about this place, size and tilt. Far quicker than searching the frame."""
    view = pose @ geometry.window(-_MARGIN, -_MARGIN, 1 + _MARGIN, 1 + _MARGIN, _CLOSE_UP)
    faces = detect_in(detect, frame, view, _CLOSE_UP)
    alike = (face for face in faces if 0.6 < face.box[2] / geometry.width(pose) < 1.6)
    return max(alike, key=lambda face: face.score, default=None)


def snapshot(frame: Frame) -> tuple[Frame, Array]:
    """A copy of a frame that is small enough to keep, and the map from the frame's positions to its own."""
    shrink = math.ceil(max(frame.size) / _SNAPSHOT_SIDE_PX)
    to_snapshot = np.diag([1 / shrink, 1 / shrink, 1])
    if shrink == 1:
        return Frame(frame.time_s, frame.gray), to_snapshot
    size = max(frame.size[0] // shrink, 1), max(frame.size[1] // shrink, 1)
    gray = frame.warp_gray(np.diag([shrink, shrink, 1.0]), size, shrink)
    return Frame(frame.time_s, cv2.convertScaleAbs(gray)), to_snapshot


def confirm(detect: Detector, frame: Frame, face: Detection) -> Detection | None:
    """The face with its box and tilt averaged over close-ups at several tilts, if three of them show it.

    A pattern that merely fooled the detector does so at one size and tilt, not at three.
    """
    found: list[Detection] = []

    def look(roll_deg: float) -> None:
        if close := detect_near(detect, frame, replace(face, roll_deg=roll_deg).pose):
            # Upside down, tilts lie either side of half a turn, and must not average to none.
            found.append(replace(close, roll_deg=roll_deg + math.remainder(close.roll_deg - roll_deg, 360)))

    for tried, tilt_deg in enumerate(_CONFIRMING_TILTS_DEG, 1):
        look(face.roll_deg + tilt_deg)
        if tried - len(found) > 3 or (tried == 3 and not found):
            return None
    if len(found) == 2:  # a face of low contrast is seen over a narrower range of tilts
        look((found[0].roll_deg + found[1].roll_deg) / 2)
    if len(found) < 3:
        return None
    weights = [max(close.score, 1e-6) for close in found]
    x, y, width, height, roll_deg = np.average([(*c.box, c.roll_deg) for c in found], 0, weights).tolist()
    return replace(max(found, key=lambda close: close.score), box=(x, y, width, height), roll_deg=roll_deg)


def detect_all(detect: Detector, frame: Frame) -> list[Detection]:
    """Every face of any size and tilt that the search covers, the largest first."""
    return Search(detect, frame.size).everywhere(frame, [], stop_early=False)


class Search:
    """Looks for new faces in frames of one size, a view at a time, so that no face costs little.

    Until an upright face has been seen, the picture may lie on its side or upside down.
    """

    def __init__(self, detect: Detector, size: Size) -> None:
        self._detect, self._size = detect, size
        fine = _finest_scale(size)
        coarse = max(min(size) / _COARSE_SIDE_PX, fine)
        # A tilted view of a strip is nearly all margin, and grows as the square of the strip's length.
        slanted = max(coarse, math.sqrt(math.prod(_extent(size, _TILT_DEG)) / _MAX_TILTED_PIXELS))
        tilted = [(slanted, -_TILT_DEG), (slanted, _TILT_DEG)]
        self._views = [(coarse, 0), (fine, 0), *tilted] if coarse > 1.3 * fine else [(fine, 0), *tilted]
        self._turned = [(coarse, turn_deg) for turn_deg in _QUARTER_TURNS_DEG]
        # Most faces are upright, so that view takes every other turn.
        turns = [turn for view in self._views[1:] for turn in (self._views[0], view)]
        # A still face that falls between the detector's steps at one scale is found at the next.
        self._turns = cycle([(scale * zoom, tilt) for zoom in (0.93, 1) for scale, tilt in turns])
        self._turned_turns = cycle([(coarse * zoom, turn) for zoom in (0.93, 1) for _, turn in self._turned])
        self._is_turned, self._upright_seen = cycle([False, False, True]), False

    def everywhere(self, frame: Frame, known: Sequence[Pose], *, stop_early: bool) -> list[Detection]:
        """New faces in all views, or in the first that has any, the largest first."""
        faces: list[Detection] = []
        for view in [*self._views, *self._turned]:
            if (faces and stop_early) or (self._upright_seen and view in self._turned):
                break
            faces += self._look(frame, *view, [*known, *(face.pose for face in faces)])
        return sorted(faces, key=lambda face: -face.box[2])

    def next_view(self, frame: Frame, known: Sequence[Pose]) -> list[Detection]:
        """New faces in the view whose turn it is, the largest first."""
        is_turned = not self._upright_seen and next(self._is_turned)
        return list(self._look(frame, *next(self._turned_turns if is_turned else self._turns), known))

    def wider_than(self, frame: Frame, width_px: float, known: Sequence[Pose]) -> list[Detection]:
        """New upright faces of at least this width, which a small view is enough to find."""
        faces = self._look(frame, max(width_px / _FACE_IN_VIEW_PX, self._views[0][0]), 0, known)
        return [face for face in faces if face.box[2] >= width_px]

    def _look(
        self, frame: Frame, scale: float, tilt_deg: float, known: Sequence[Pose]
    ) -> Iterator[Detection]:
        width, height = self._size
        if not _has_room(self._size, scale):
            return
        wide, high = _extent(self._size, tilt_deg)
        size = math.ceil(wide / scale), math.ceil(high / scale)
        across, down = size[0] * scale, size[1] * scale
        view = Detection(((width - across) / 2, (height - down) / 2, across, down), roll_deg=tilt_deg).pose
        rough = detect_in(self._detect, frame, view @ geometry.window(0, 0, 1, 1, size), size)
        known = list(known)
        for candidate in sorted(rough, key=lambda face: -face.box[2])[:_MAX_CANDIDATES]:
            if is_new(candidate.pose, known) and (face := confirm(self._detect, frame, candidate)):
                self._upright_seen |= abs(tilt_deg) <= _TILT_DEG
                known.append(face.pose)
                yield face


def require_room(size: Size, name: str = "") -> None:
    """Refuse a picture in which no view could show a face. `name` is its video's."""
    if not _has_room(size, _finest_scale(size)):
        problem = "{}x{} is too small for a face; give a larger picture, or the region `full`".format(*size)
        raise InputError(f"{name}: {problem}" if name else problem)


def _finest_scale(size: Size) -> float:
    """Pixels of the frame to one of the closest view. A small picture is enlarged, unless it is a strip."""
    usual = max(_SMALLEST_FACE_PX / _FACE_IN_VIEW_PX, math.sqrt(size[0] * size[1] / _MAX_VIEW_PIXELS))
    return min(usual, max(min(size) / _LEAST_VIEW[1], max(size) / _LEAST_VIEW[0]))


def _has_room(size: Size, scale: float) -> bool:
    return min(size) >= _FACE_IN_VIEW_PX * max(scale, 1)


def _extent(size: Size, tilt_deg: float) -> tuple[float, float]:
    """The width and height that a picture takes up when tilted."""
    cos, sin = abs(math.cos(math.radians(tilt_deg))), abs(math.sin(math.radians(tilt_deg)))
    return size[0] * cos + size[1] * sin, size[0] * sin + size[1] * cos


def is_new(pose: Pose, known: Sequence[Pose]) -> bool:
    """Whether a face is none of the known ones."""
    return all(geometry.distance(pose, other) > SAME_PLACE for other in known)
