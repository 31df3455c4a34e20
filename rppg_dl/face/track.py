"""One unbroken segment of following one face."""

import numpy as np

from rppg_dl.config import FaceSettings
from rppg_dl.face import geometry, templates
from rppg_dl.face.chest import Chest
from rppg_dl.face.crops import Cropper
from rppg_dl.face.person import Person
from rppg_dl.face.regions import Region
from rppg_dl.face.search import detect_near, is_new, snapshot
from rppg_dl.face.stages import Crop, Detection, Pose, Registration
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame, to_uint8

_LEAST_IN_VIEW = 0.6
_REMEMBER_EVERY_S = 2.0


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
        self._seen_s: float | None = None
        self._remember_s = -np.inf
        self._snapshot: tuple[Frame, Array, Pose] | None = None

    def follow(self, frame: Frame) -> bool:
        """Record the face in a frame, and say whether the track goes on."""
        if self._seen_s is None:
            self._seen_s, self._size = frame.time_s, frame.size
        if frame.time_s - self._seen_s > self._registration.patience_s:
            return False
        pose = self._registration.follow(frame)
        in_view = None if pose is None else self._region.in_view(pose, frame.size)
        if pose is None or (in_view is not None and in_view.mean() < _LEAST_IN_VIEW):
            self.visible = False
            return True
        elapsed_s, self._seen_s, self.visible = frame.time_s - self._seen_s, frame.time_s, True
        self.person.pose, self.person.last_s = pose, frame.time_s
        self.person.seen_s += elapsed_s
        self.person.presence += elapsed_s * self._width_px
        if frame.time_s >= self._remember_s:
            self._remember_s = frame.time_s + _REMEMBER_EVERY_S
            self.person.remember(templates.look_at(frame, pose))
            self._snapshot = (*snapshot(frame), pose)
        self._chest.follow(frame, pose)
        self._cropper.follow(frame, pose)
        background = self._registration.background(frame, pose)
        crop = Crop(frame.time_s, self._region.cut(frame, pose), pose, background, self._region.window)
        self._record(self._registration.refine(crop))
        return True

    def end(self) -> None:
        """Record the crops that the registration still holds."""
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
