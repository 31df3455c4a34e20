"""One unbroken segment of following one face."""

import math
from itertools import takewhile

import numpy as np

from rppg_dl.config import FaceSettings
from rppg_dl.face import geometry, templates
from rppg_dl.face.chest import Chest
from rppg_dl.face.components import Crop, Detection, Pose, Registration
from rppg_dl.face.crops import Cropper
from rppg_dl.face.person import Person
from rppg_dl.face.regions import Region
from rppg_dl.face.search import detect_near, is_new, snapshot
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame, to_uint8

_LEAST_IN_VIEW = 0.6
_REMEMBER_EVERY_S = 2.0
_UNCHANGED = 0.8  # correlation of two templates
_MOST_SKIPPED, _BATCH, _BATCH_PIXELS = 3, 9, 3_000_000  # whole frames are held meanwhile


class Track:
    """Runs a registration and records what it gives under a person.

    Attributes:
        visible: Whether the face was seen in the last frame.
    """

    def __init__(
        self, number: int, person: Person, face: Detection, registration: Registration, settings: FaceSettings
    ) -> None:
        self.person = person
        self.visible = False
        person.pose = face.pose
        self._number, self._registration, self._cropper = number, registration, Cropper(settings)
        self._region = Region(settings.region, settings.grid, settings.crop_px)
        # One unit for the whole track: dividing by the current width would turn a zoom into movement.
        self._width_px = face.box[2]
        self._size = (0, 0)
        self._chest = Chest()
        self._followed: Frame | None = None
        self._seen_s = 0.0
        self._remember_s = -np.inf
        self._snapshot: tuple[Frame, Array, Pose] | None = None
        self._skipped: list[Frame] = []  # without a pose yet
        self._placed: list[tuple[Frame, Pose]] = []  # not measured yet

    def follow(self, frame: Frame) -> bool:
        """Record the face in a frame, and say whether the track goes on."""
        if self._followed is None:
            self._followed, self._seen_s, self._size = frame, frame.time_s, frame.size
        elapsed_s = frame.time_s - self._seen_s
        if elapsed_s > self._registration.patience_s:
            return False
        waiting = len(self._skipped) + 1
        next_s = elapsed_s + elapsed_s / waiting
        if self.visible and waiting <= _MOST_SKIPPED and next_s < self._registration.pause_s:
            self._skipped.append(frame)
        else:
            self._place(frame)
        return True

    def catch_up(self) -> None:
        """Measure the frames that have a pose. Each step is quicker when it runs on several in a row."""
        placed, self._placed = self._placed, []
        for frame, pose in placed:
            self._chest.follow(frame, pose)
            self._cropper.follow(frame, pose)
        backgrounds = [self._registration.background(frame, pose) for frame, pose in placed]
        crops = [
            Crop(frame.time_s, self._region.cut(frame, pose), pose, background, self._region.window)
            for (frame, pose), background in zip(placed, backgrounds, strict=True)
        ]
        self._record([refined for crop in crops for refined in self._registration.refine(crop)])

    def end(self) -> None:
        """Record the frames that still wait, and the crops that the registration still holds."""
        if self._skipped:
            self._place(self._skipped.pop())
        self.catch_up()
        self._record(self._registration.flush())

    def had_neighbour_at(self, pose: Pose) -> bool:
        """Whether another face was at this place while this one was still in view."""
        if self._snapshot is None:
            return False
        frame, to_snapshot, own = self._snapshot
        other = is_new(pose, [own]) and detect_near(self._registration.detect, frame, to_snapshot @ pose)
        return bool(other and is_new(other.pose, [to_snapshot @ own]))

    def outline(self) -> Array:
        """The region's corners in the frame, clockwise from the top left, shape (4, 2)."""
        return geometry.corners(self.person.pose @ self._region.window, self._region.size)

    def _place(self, frame: Frame) -> None:
        """Find the face in a frame, and from that in the frames skipped before it."""
        skipped, self._skipped = self._skipped, []
        start, start_s = self.person.pose, self._seen_s
        pose = self._registration.follow(frame)
        in_view = None if pose is None else self._region.in_view(pose, frame.size)
        if pose is None or (in_view is not None and in_view.mean() < _LEAST_IN_VIEW):
            for earlier in takewhile(self._is_unchanged, skipped):
                self._take(earlier, start)
            self.visible = False
        else:
            for earlier in skipped:
                share = (earlier.time_s - start_s) / (frame.time_s - start_s)
                self._take(earlier, start + share * (pose - start))
            self._take(frame, pose)
            self._followed = frame
        is_full = len(self._placed) >= min(_BATCH, _BATCH_PIXELS / math.prod(frame.size))
        if is_full or not (skipped and self.visible):
            self.catch_up()

    def _is_unchanged(self, frame: Frame) -> bool:
        """Whether a frame still shows the face where it was last found."""
        assert self._followed is not None
        then, now = (templates.cut(each, self.person.pose) for each in (self._followed, frame))
        return templates.likeness(then, now) > _UNCHANGED

    def _take(self, frame: Frame, pose: Pose) -> None:
        """Note where the face is in a frame, which then waits to be measured."""
        elapsed_s, self._seen_s, self.visible = frame.time_s - self._seen_s, frame.time_s, True
        self.person.pose, self.person.last_s = pose, frame.time_s
        self.person.seen_s += elapsed_s
        self.person.presence += elapsed_s * self._width_px
        if frame.time_s >= self._remember_s:
            self._remember_s = frame.time_s + _REMEMBER_EVERY_S
            self.person.remember(templates.cut(frame, pose))
            self._snapshot = (*snapshot(frame), pose)
        self._placed.append((frame, pose))

    def _record(self, crops: list[Crop]) -> None:
        for crop in crops:
            rgb, weight = self._region.pool(crop)
            in_view = self._region.in_view(crop.pose, self._size)
            x, y = geometry.centre(crop.pose)
            self.person.add(
                crop.time_s,
                rgb=np.minimum(np.maximum(rgb, 0), 255),
                weight=weight if in_view is None else weight * in_view,
                motion=(x / self._width_px, y / self._width_px),
                background=crop.background,
                chest=self._chest.rise_at(crop.time_s),
                track=self._number,
                boxes=geometry.box(crop.pose),
                crops=self._cropper.picture(crop),
            )
            if self.person.thumbnail is None:
                self.person.thumbnail = to_uint8(crop.rgb)
