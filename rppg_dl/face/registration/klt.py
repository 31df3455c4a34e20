"""The default registration: KLT points matched against key pictures of the face."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from rppg_dl.face import geometry, looks
from rppg_dl.face.search import detect_near
from rppg_dl.face.stages import Detection, Detector, Pose, Registration
from rppg_dl.traces import Array
from rppg_dl.video import Frame

_WINDOW, _SIZE = looks.window()
_POINTS = 24
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.02)
_TOLERANCES_PX = (1.5, 0.7, 0.7)  # how far off a point may be before it counts a quarter, round by round
_FAR_PX = 1.0
_FRESH, _STALE, _LOST = 0.72, 0.65, 0.25  # agreement of the points
_ALIKE = 0.5  # correlation of two looks
_SUDDEN = 0.75  # a fall of either to this share in one frame is no mere movement
_RENEW_EVERY_S = 0.1
_CHECK_EVERY_S = 1.5
_OFF_CENTRE = 0.12
_EASE_S = 3.0


class _Key(NamedTuple):
    look: Array
    points: Array


class _Match(NamedTuple):
    pose: Pose
    agreement: float
    look: Array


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
        self._shrink = 0
        self._key = self._first = _key(self._look(frame, self._pose))
        self._recent: deque[_Key] = deque(maxlen=6)
        self._vouched = self._previous = self._key.look
        self._slack: Array | None = None
        self._agreement = 1.0
        self._time_s = self._renewed_s = self._checked_s = frame.time_s

    def follow(self, frame: Frame) -> Pose | None:
        match = self._match(frame, self._key, self._pose)
        if match.agreement < max(_LOST, _SUDDEN * self._agreement):
            match = max(match, self._leap(frame), key=lambda match: match.agreement)
            # Eyes and mouths are alike enough for some points to hold on to another face.
            was, now = (looks.likeness(self._key.look, look) for look in (self._previous, match.look))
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

    def _look(self, frame: Frame, pose: Pose) -> Array:
        matrix = pose @ _WINDOW
        self._shrink = geometry.shrink_for(matrix, self._shrink)
        return looks.look(frame, matrix, _SIZE, self._shrink)

    def _match(self, frame: Frame, key: _Key, pose: Pose) -> _Match:
        """Move a pose to where the key's points are. After a long move, look again from there."""
        for _ in range(2):
            look = self._look(frame, pose)
            turn, shift, agreement = _fit(key, look)
            pose = pose @ _similarity(turn, shift / looks.FACE_PX)
            if abs(shift) + abs(turn - 1) * looks.FACE_PX / 3 < _FAR_PX:
                break
        return _Match(pose, agreement, look)

    def _leap(self, frame: Frame) -> _Match:
        """Catch a face that moved further than the points can reach."""
        score, offset = looks.find(self._key.look, looks.look_at(frame, self._pose, looks.FACE_PX))
        match = self._match(frame, self._key, self._pose @ _similarity(1, complex(*offset)))
        return match if score > _ALIKE else match._replace(agreement=0.0)

    def _check(self, frame: Frame) -> None:
        """Undo the drift of a chain of keys: by the first key if it fits again, else by the detector."""
        if not self._adopt(frame, self._first, self._pose):
            face = detect_near(self.detect, frame, self._pose)
            if face is None:
                return
            if not self._adopt(frame, self._first, face.pose):
                if not _is_off(self._pose, face.pose):
                    self._vouched = self._look(frame, self._pose)
                    return
                self._pose = face.pose
                self._key = _key(self._look(frame, self._pose))
        self._vouched = self._key.look
        self._recent.clear()

    def _renew(self, frame: Frame) -> None:
        """Replace a stale key by an earlier one that fits, or by the present picture if it is the face."""
        look = self._look(frame, self._pose)
        others = [key for key in (self._first, *self._recent) if key is not self._key]
        likest = max(others, key=lambda key: looks.likeness(key.look, look), default=None)
        if likest and self._adopt(frame, likest, self._pose):
            return
        if all(looks.likeness(known, look) < _ALIKE for known in (self._vouched, self._first.look)):
            if detect_near(self.detect, frame, self._pose) is None:
                return
            self._vouched = look
        # Whatever has moved in front of the face since the last key gets no points.
        key = _key(look, looks.local_likeness(self._key.look, look) > _ALIKE)
        if len(key.points) >= _POINTS // 2:
            self._key = key
            self._recent.append(key)

    def _adopt(self, frame: Frame, key: _Key, pose: Pose) -> bool:
        """Change to a key if it fits well near this pose."""
        match = self._match(frame, key, pose)
        if match.agreement > _FRESH:
            self._key, self._pose, self._agreement = key, match.pose, match.agreement
        return match.agreement > _FRESH

    def _eased(self, time_s: float) -> Pose:
        elapsed_s, self._time_s = time_s - self._time_s, time_s
        if self._slack is None:
            return self._pose
        self._slack += (np.eye(3) - self._slack) * -math.expm1(-elapsed_s / _EASE_S)
        return self._pose @ self._slack


def _key(look: Array, allowed: Array | bool = True) -> _Key:
    """The look with its best corners inside the face, clear of the hair and the background."""
    middle, face = looks.SIDE_PX // 2, looks.FACE_PX
    inside = cv2.ellipse(
        np.zeros_like(look), (middle, middle + 2), (face // 3, face * 2 // 5), 0, 0, 360, 255, -1
    )
    points = cv2.goodFeaturesToTrack(look, _POINTS, 0.002, 4, mask=inside * allowed, blockSize=3)
    return _Key(look, np.zeros((0, 1, 2), np.float32) if points is None else points)


def _fit(key: _Key, look: Array) -> tuple[complex, complex, float]:
    """The turn and shift about the middle that carry the key to the look, and how well the points agree.

    Outliers fade out by reweighting. RANSAC would switch them on and off, which shows as jitter.
    """
    if len(key.points) < 4:
        return 1, 0, 0.0
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        key.look, look, key.points, key.points.copy(), winSize=(9, 9), maxLevel=1, criteria=_STOP
    )
    middle = (looks.SIDE_PX - 1) / 2 * (1 + 1j)
    before, after = (points.view(np.complex64).ravel() - middle for points in (key.points, moved))
    terms = np.array([np.ones_like(before), before, after, before * before.conj(), after * before.conj()])
    weights = usable = found.ravel() + np.float32(1e-6)
    for tolerance_px in _TOLERANCES_PX:
        total, start, end, spread, cross = (terms @ weights).tolist()
        turn = (cross - end * start.conjugate() / total) / (spread - abs(start) ** 2 / total + 1e-9)
        shift = (end - turn * start) / total
        error = abs(turn * before + shift - after) / tolerance_px
        weights = usable / (1 + error * error) ** 2
    if not 0.7 < abs(turn) < 1.4 or abs(cmath.phase(turn)) > 0.6:
        return 1, 0, 0.0
    return turn, shift, float(weights.sum()) / len(weights)


def _similarity(turn: complex, shift: complex) -> Array:
    """A turn and scaling about the middle of the unit square, then a shift, shape (3, 3)."""
    shift += (1 - turn) * (0.5 + 0.5j)
    return np.array([[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag], [0, 0, 1]])


def _is_off(pose: Pose, detected: Pose) -> bool:
    """Whether a pose is further from the detector's than the detector's own jitter explains."""
    size_error = abs(math.log(geometry.width(pose) / geometry.width(detected)))
    return max(geometry.distance(pose, detected), size_error / 2) > _OFF_CENTRE
