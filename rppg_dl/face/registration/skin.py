"""The default registration: points say where the head is, and colour says which of its pixels are skin."""

import math

import cv2
import numpy as np

from rppg_dl.face import geometry, templates
from rppg_dl.face.components import Crop, Detection, Detector, Pose, Registration
from rppg_dl.face.light import Light
from rppg_dl.face.registration import keys
from rppg_dl.face.registration.keys import Key, Match, Matcher
from rppg_dl.face.search import detect_near
from rppg_dl.face.skin_model import SkinModel
from rppg_dl.traces import MAX_BRIDGE_S, Array
from rppg_dl.video import Frame

_FRESH, _STALE, _LOST = 0.65, 0.45, 0.25  # agreement of the points
_SUDDEN = 0.7  # a fall of the agreement to this share in one frame is no mere movement
_SAME_PERSON, _NEXT_FRAME = 0.64, 0.7  # correlation of two templates
_BLURRED_WIDTHS_S = 0.5  # a face that vanishes at this speed is blurred, and a slower one is hidden
_LEAST_SKIN, _OFF_SKIN = 0.6, 0.1  # of the share that the face had at first
_RECALL_EVERY_S, _DETECT_EVERY_S, _SEEK_EVERY_S, _STEP_WITHIN_S = 0.3, 1.0, 0.2, 0.25
_OFF_CENTRE, _CENTRE_EVERY_WIDTHS, _CENTRED_WIDTHS = 0.1, 0.06, 0.03
_EASE_S, _EASE_WIDTHS, _EASY_LAG_WIDTHS, _SPEED_S = 3.0, 0.15, 0.05, 0.15
_STRAYED_WIDTHS = 0.2
_LONGEST_PAUSE_S, _UNSEEN_WIDTHS = 0.11, 0.006  # how long, and how far, a face may go without being matched
_PAUSE_GROWTH = 0.2  # seconds a second
_FILL = 0.1
_NEAR_MIDDLE = np.outer(np.hanning(32), np.hanning(32)).astype(np.float32) ** 0.5


class Skin(Registration):
    """Follows a face through grimaces and turns, and weighs its pixels by their likeness to its skin.

    As in `Klt`, frames are matched against a key picture. But where `Klt` lets go of a face that no
    longer looks like a known one, this takes the last frame as the next key. Such a chain drifts, so it is
    pulled towards the middle of the skin until a known key or the detector takes over again. Corrections
    are eased in, fastest while the head moves anyway. A calm face is matched, and weighed, about ten times
    a second.
    """

    patience_s = MAX_BRIDGE_S

    def __init__(self, frame: Frame, face: Detection, detect: Detector) -> None:
        super().__init__(frame, face, detect)
        self._matcher, self._light, self._skin = Matcher(), Light(), SkinModel(frame, face.pose)
        self._pose = self._sure_pose = face.pose
        self._key = self._centred_key = keys.key(self._matcher.template(frame, face.pose))
        self._known = [self._key]  # the keys that the detector vouched for
        self._first_share, self._first_middle = self._skin_at(frame, face.pose)
        self._previous, self._agreement, self._hidden = frame, 1.0, False
        self._slack = np.eye(3)
        self._recalled_s = self._detected_s = frame.time_s
        self._speed = self._travelled = 0.0

    def follow(self, frame: Frame) -> Pose | None:
        elapsed_s, moved = frame.time_s - self._previous.time_s, 0.0
        if (not self._hidden or elapsed_s <= _STEP_WITHIN_S) and (match := self._step(frame)):
            moved = geometry.distance(self._pose, match.pose)
            turned = math.dist(self._pose[:2, 0], match.pose[:2, 0]) / geometry.width(match.pose)
            self._pace(elapsed_s, max(moved, turned / 3))
            self._pose, self._agreement = match.pose, match.agreement
        elif self._recall(frame, self._pose, templates.FACE_PX) or self._seek(frame):
            self._slack, self.pause_s = np.eye(3), 0.0
        else:
            self._hidden = True
            return None
        self._hidden, self._previous = False, frame
        shown = self._eased(elapsed_s, moved)
        if any(self._key is key for key in self._known):
            self._sure_pose = self._pose
            return shown
        self.pause_s = 0.0  # a grimace, though the head may be still
        if frame.time_s - self._recalled_s > _RECALL_EVERY_S and self._is_off_skin(frame):
            self._hidden, self._key, self._pose = True, self._known[-1], self._sure_pose
            return None
        self._correct(frame)
        self._slack = np.linalg.solve(self._pose, shown)
        return shown

    def background(self, frame: Frame, pose: Pose) -> Array:
        return self._light.measure(frame, pose)

    def refine(self, crop: Crop) -> list[Crop]:
        crop.skin, crop.fill = self._skin.weigh(crop.rgb, crop.time_s, pause_s=self.pause_s), _FILL
        return [crop]

    def _step(self, frame: Frame) -> Match | None:
        """Find the key, or else the last frame, or else skin where a fast face should be."""
        match = self._matcher.match(frame, self._key, self._pose)
        if match.agreement >= max(_STALE, _SUDDEN * self._agreement):
            return match
        key = self._new_key(self._previous, self._pose)
        match = self._matcher.match(frame, key, self._pose)
        if match.agreement < _STALE:
            match = max(match, self._matcher.leap(frame, key, self._pose), key=lambda each: each.agreement)
        is_fast = self._speed >= _BLURRED_WIDTHS_S
        # Eyes and mouths are alike enough for the points to hold on to another face.
        is_same = templates.likeness(key.template, match.template) >= (keys.ALIKE if is_fast else _NEXT_FRAME)
        if match.agreement >= _LOST and is_same and 12 < geometry.width(match.pose) < 2 * max(frame.size):
            self._key = key
            return match
        if not is_fast:
            return None
        pose = self._centred(frame, self._pose)
        if self._skin_at(frame, pose)[0] < _LEAST_SKIN * self._first_share:
            return None
        self._key = self._new_key(frame, pose)
        return Match(pose, 1.0, self._key.template)

    def _pace(self, elapsed_s: float, moved: float) -> None:
        """Shorten the pause at once, and lengthen it slowly: a swinging head is slow at each turn too."""
        longer_s = self.pause_s + _PAUSE_GROWTH * elapsed_s
        self.pause_s = min(longer_s, _LONGEST_PAUSE_S, _UNSEEN_WIDTHS * elapsed_s / max(moved, 1e-9))

    def _eased(self, elapsed_s: float, moved: float) -> Pose:
        """The pose to show, which catches up with the corrected one."""
        self._travelled += moved
        self._speed += (moved / max(elapsed_s, 1e-3) - self._speed) * -math.expm1(-elapsed_s / _SPEED_S)
        haste = 1 + (geometry.distance(self._slack, np.eye(3)) / _EASY_LAG_WIDTHS) ** 2
        share = -math.expm1(-haste * elapsed_s / _EASE_S - moved / _EASE_WIDTHS)
        self._slack += (np.eye(3) - self._slack) * share
        return self._pose @ self._slack

    def _correct(self, frame: Frame) -> None:
        """Undo the drift of a chain of keys: by a known key, the detector or the skin, in that order."""
        if is_due := frame.time_s - self._recalled_s > _RECALL_EVERY_S:
            self._recalled_s = frame.time_s
            # A hand that passes can carry the points off, and leave the face where it was.
            strayed = geometry.distance(self._pose, self._sure_pose) > _STRAYED_WIDTHS
            if self._recall(frame, self._pose) or (strayed and self._recall(frame, self._sure_pose)):
                return
            if self._detect(frame):
                return
        if self._travelled > _CENTRE_EVERY_WIDTHS or (is_due and self._key is not self._centred_key):
            # A turning head fools the points into shrinking and tilting it, so part of that is undone.
            back = np.linalg.solve(self._pose, self._sure_pose)
            righted = self._pose @ keys.similarity(complex(back[0, 0], back[1, 0]) ** 0.3, 0)
            self._settle(frame, self._centred(frame, righted))
            self._travelled, self._centred_key = 0.0, self._key

    def _is_off_skin(self, frame: Frame) -> bool:
        return self._skin_at(frame, self._pose)[0] < _OFF_SKIN * self._first_share

    def _recall(self, frame: Frame, pose: Pose, reach_px: int = 16) -> bool:
        """Change to a known key if one fits near this pose."""
        picture = templates.cut(frame, pose, reach_px)
        found = ((*templates.find(key.template, picture), key) for key in self._known)
        score, offset, key = max(found, key=lambda each: each[0])
        if score < keys.ALIKE:
            return False
        match = self._matcher.match(frame, key, pose @ keys.similarity(1, complex(*offset)))
        if match.agreement >= _FRESH:
            self._key, self._pose, self._agreement = key, match.pose, match.agreement
        return match.agreement >= _FRESH

    def _detect(self, frame: Frame) -> bool:
        """Let the detector vouch for the face as it looks now."""
        face = self._detection(frame, _DETECT_EVERY_S)
        if face and not self._recall(frame, face.pose):
            size_error = abs(math.log(geometry.width(self._pose) / geometry.width(face.pose)))
            is_off = max(geometry.distance(self._pose, face.pose), size_error / 2) > _OFF_CENTRE
            self._settle(frame, face.pose if is_off else self._pose)
            self._known = [self._known[0], *self._known[1:][-3:], self._key]
        return face is not None

    def _seek(self, frame: Frame) -> bool:
        """Take up a hidden face where the detector sees it again, unless it is someone else's."""
        if (face := self._detection(frame, _SEEK_EVERY_S)) is None:
            return False
        template = templates.cut(frame, face.pose)
        if max(templates.find(key.template, template)[0] for key in (*self._known, self._key)) < _SAME_PERSON:
            return False
        self._settle(frame, face.pose)
        return True

    def _detection(self, frame: Frame, every_s: float) -> Detection | None:
        if frame.time_s - self._detected_s < every_s:
            return None
        self._detected_s = frame.time_s
        return detect_near(self.detect, frame, self._pose)

    def _settle(self, frame: Frame, pose: Pose) -> None:
        self._pose, self._key, self._agreement = pose, self._new_key(frame, pose), 1.0

    def _new_key(self, frame: Frame, pose: Pose) -> Key:
        """The template at a pose, with points on and beside the skin."""
        template = self._matcher.template(frame, pose)
        near_skin = cv2.resize(cv2.blur(self._skin.around(frame, pose), (5, 5)), template.shape) > 0.4
        return keys.key(template, near_skin)

    def _centred(self, frame: Frame, pose: Pose) -> Pose:
        """The pose moved so that the skin lies in it as it did at first."""
        shift = self._skin_at(frame, pose)[1] - self._first_middle
        return pose @ keys.similarity(1, 1.5 * shift * max(1 - _CENTRED_WIDTHS / (abs(shift) + 1e-9), 0))

    def _skin_at(self, frame: Frame, pose: Pose) -> tuple[float, complex]:
        """The share of skin around a pose, and where its middle lies as x + iy in face widths."""
        skin = self._skin.around(frame, pose)
        moments = cv2.moments((skin + np.float32(1e-3)) * _NEAR_MIDDLE)
        middle = complex(moments["m10"], moments["m01"]) / moments["m00"] / len(skin)
        return moments["m00"] / float(_NEAR_MIDDLE.sum()), middle * templates.SIDE_PX / templates.FACE_PX
