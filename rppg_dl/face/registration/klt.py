"""KLT points matched against key pictures of the face."""

import math
from collections import deque

import numpy as np

from rppg_dl.face import geometry, templates
from rppg_dl.face.components import Detection, Detector, Pose, Registration
from rppg_dl.face.registration import keys
from rppg_dl.face.search import detect_near
from rppg_dl.traces import Array
from rppg_dl.video import Frame

_FRESH, _STALE, _LOST = 0.72, 0.65, 0.25  # agreement of the points
_SUDDEN = 0.75  # a fall of either to this share in one frame is no mere movement
_RENEW_EVERY_S = 0.1
_CHECK_EVERY_S = 1.5
_OFF_CENTRE = 0.12
_EASE_S = 3.0


class Klt(Registration):
    """Kanade-Lucas-Tomasi points and a robust similarity transform.

    Points are matched against a key picture, not the previous frame, so error does not add up. As the
    head turns, a key goes stale and gives way to an earlier one that fits, or to a new one. A new key
    must resemble a picture in which the detector saw the face: that keeps the track off a hand. Whatever
    a change of key or a correction by the detector moves is eased in over seconds, never as a step.
    """

    def __init__(self, frame: Frame, face: Detection, detect: Detector) -> None:
        super().__init__(frame, face, detect)
        self._pose = face.pose
        self._matcher = keys.Matcher()
        self._key = self._first = keys.key(self._matcher.template(frame, self._pose))
        self._recent: deque[keys.Key] = deque(maxlen=6)
        self._vouched = self._previous = self._key.template
        self._slack: Array | None = None
        self._agreement = 1.0
        self._time_s = self._renewed_s = self._checked_s = frame.time_s

    def follow(self, frame: Frame) -> Pose | None:
        match = self._matcher.match(frame, self._key, self._pose)
        if match.agreement < max(_LOST, _SUDDEN * self._agreement):
            match = max(
                match, self._matcher.leap(frame, self._key, self._pose), key=lambda match: match.agreement
            )
            # Eyes and mouths are alike enough for some points to hold on to another face.
            was, now = (
                templates.likeness(self._key.template, template)
                for template in (self._previous, match.template)
            )
            if now < _SUDDEN * was:
                return None
        if match.agreement < _LOST or not 12 < geometry.width(match.pose) < 2 * max(frame.size):
            return None
        self._pose, self._agreement, self._previous = match
        pose = self._eased(frame.time_s)
        if self._key is not self._first and frame.time_s - self._checked_s > _CHECK_EVERY_S:
            self._checked_s = frame.time_s
            self._check(frame)
        if self._agreement < _STALE and frame.time_s - self._renewed_s > _RENEW_EVERY_S:
            self._renewed_s = frame.time_s
            self._renew(frame)
        if self._pose is not match.pose:
            self._slack = np.linalg.solve(self._pose, pose)
        return pose

    def _check(self, frame: Frame) -> None:
        """Undo the drift of a chain of keys: by the first key if it fits again, else by the detector."""
        if not self._adopt(frame, self._first, self._pose):
            face = detect_near(self.detect, frame, self._pose)
            if face is None:
                return
            if not self._adopt(frame, self._first, face.pose):
                if not _is_off(self._pose, face.pose):
                    self._vouched = self._matcher.template(frame, self._pose)
                    return
                self._pose = face.pose
                self._key = keys.key(self._matcher.template(frame, self._pose))
        self._vouched = self._key.template
        self._recent.clear()

    def _renew(self, frame: Frame) -> None:
        """Replace a stale key by an earlier one that fits, or by the present picture if it is the face."""
        template = self._matcher.template(frame, self._pose)
        others = [key for key in (self._first, *self._recent) if key is not self._key]
        likest = max(others, key=lambda key: templates.likeness(key.template, template), default=None)
        if likest and self._adopt(frame, likest, self._pose):
            return
        if all(
            templates.likeness(known, template) < keys.ALIKE
            for known in (self._vouched, self._first.template)
        ):
            if detect_near(self.detect, frame, self._pose) is None:
                return
            self._vouched = template
        # Whatever has moved in front of the face since the last key gets no points.
        key = keys.key(template, templates.local_likeness(self._key.template, template) > keys.ALIKE)
        if len(key.points) >= keys.POINTS // 2:
            self._key = key
            self._recent.append(key)

    def _adopt(self, frame: Frame, key: keys.Key, pose: Pose) -> bool:
        """Change to a key if it fits well near this pose."""
        match = self._matcher.match(frame, key, pose)
        if match.agreement > _FRESH:
            self._key, self._pose, self._agreement = key, match.pose, match.agreement
        return match.agreement > _FRESH

    def _eased(self, time_s: float) -> Pose:
        elapsed_s, self._time_s = time_s - self._time_s, time_s
        if self._slack is None:
            return self._pose
        self._slack += (np.eye(3) - self._slack) * -math.expm1(-elapsed_s / _EASE_S)
        return self._pose @ self._slack


def _is_off(pose: Pose, detected: Pose) -> bool:
    """Whether a pose is further from the detector's than the detector's own jitter explains."""
    size_error = abs(math.log(geometry.width(pose) / geometry.width(detected)))
    return max(geometry.distance(pose, detected), size_error / 2) > _OFF_CENTRE
