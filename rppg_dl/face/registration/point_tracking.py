"""Registration by feature points tracked from each frame to the next, with and without recovery."""

import math

import cv2
import numpy as np

from rppg_dl.errors import require_between
from rppg_dl.face import geometry
from rppg_dl.face.components import Detection, Detector, Pose, Registration
from rppg_dl.face.registration.active_contour import ContourBackground
from rppg_dl.face.search import detect_near
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame, to_uint8

_SIZE = (144, 144)
_VIEW = geometry.window(-0.4, -0.4, 1.4, 1.4, _SIZE)
_MOST_POINTS = 60
_LEAST_POINTS = 4
_ROUND_TRIP_PX = 1.0
_OUTLIER_PX = 2.0


class GeometricTracking(Registration):
    """GTC in Zhu et al. 2025, after Li et al. 2014: the region moves as its feature points do.

    Good features to track are chosen once. Each frame's transform is fitted to their KLT steps and
    applied to the last region, so errors add up, and a lost point stays lost. The papers leave the
    rest open: the transform is a similarity fitted by RANSAC, and a point is lost if it is an outlier
    or does not come back to its start when tracked backwards.

    Attributes:
        points: The points still tracked, in pixels of the frame, shape (points, 2).
    """

    def __init__(self, frame: Frame, face: Detection, detect: Detector) -> None:
        super().__init__(frame, face, detect)
        self._pose = face.pose
        self._previous = frame
        self.points = _good_features(frame, self._pose)

    def follow(self, frame: Frame) -> Pose | None:
        previous, self._previous = self._previous, frame
        if len(self.points) < _LEAST_POINTS:
            return None
        view = self._pose @ _VIEW
        unview = np.linalg.inv(view)
        # OpenCV counts from the centre of the first pixel.
        start = (geometry.transform(unview, self.points) - 0.5).astype(np.float32)
        start, end = _track(_gray(previous, view), _gray(frame, view), start)
        step, kept = _fit(start + 0.5, end + 0.5)
        self.points = geometry.transform(view, end[kept] + 0.5)
        if len(self.points) < _LEAST_POINTS:
            return None
        self._pose = view @ step @ unview @ self._pose
        return self._pose


class KltWithoutRecovery(GeometricTracking):
    """Subramaniam and Rajitha's tracking before recovery is added: GTC with their segmented background."""

    def __init__(self, frame: Frame, face: Detection, detect: Detector) -> None:
        super().__init__(frame, face, detect)
        self._contour = ContourBackground()

    def background(self, frame: Frame, pose: Pose) -> Array:
        return self._contour.measure(frame, pose)


class KltWithRecovery(KltWithoutRecovery):
    """Subramaniam and Rajitha's KLT with feature point recovery (their section 3.1).

    Once too few points are left, the face and its points are detected again at intervals, until the
    distance between the new points' centroid and the old one stops falling (their equation 1).

    Choices: the old centroid moves with the face, so that a person who has moved can still be
    recovered. The region jumps to the new box only if it has slid off it, because each jump is a step
    in the traces.

    Args:
        threshold: Share of the points below which recovery starts.
        interval_s: Time before each attempt; the paper's 15 frames at 30 frames/s.
    """

    def __init__(
        self, frame: Frame, face: Detection, detect: Detector, threshold: float = 0.6, interval_s: float = 0.5
    ) -> None:
        super().__init__(frame, face, detect)
        require_between(0, 1, threshold=threshold)
        self._threshold = threshold
        require_between(0, 60, interval_s=interval_s)
        self._interval_s = interval_s
        self._full_count = len(self.points)
        self._centroid = _centroid(self.points, self._pose)
        self._attempt_s: float | None = None
        self._error = math.inf

    def follow(self, frame: Frame) -> Pose | None:
        pose = super().follow(frame)
        if self._attempt_s is None and self._too_few():
            self._attempt_s, self._error = frame.time_s + self._interval_s, math.inf
        elif self._attempt_s is not None and frame.time_s >= self._attempt_s - 1e-6:
            self._attempt_s = frame.time_s + self._interval_s
            return self._pose if self._recover(frame) else pose
        return pose

    def _too_few(self) -> bool:
        return len(self.points) < max(self._threshold * self._full_count, _LEAST_POINTS)

    def _recover(self, frame: Frame) -> bool:
        """Make one attempt, and say whether it brought new points."""
        face = detect_near(self.detect, frame, self._pose)
        if face is None:
            return False
        growth = geometry.width(face.pose) / geometry.width(self._pose)
        slid = geometry.distance(face.pose, self._pose) > 0.12 or not 0.8 < growth < 1.25
        pose = face.pose if slid else self._pose
        points = _good_features(frame, pose)
        if len(points) < _LEAST_POINTS:
            return False
        error = math.dist(_centroid(points, pose), self._centroid)
        if error >= self._error and not self._too_few():
            self._attempt_s = None  # the attempt before this one was the minimum
            return False
        self._pose, self.points, self._full_count, self._error = pose, points, len(points), error
        return True


def _gray(frame: Frame, view: Array) -> Array:
    return to_uint8(frame.warp_gray(view, _SIZE, geometry.shrink_for(view)))


def _good_features(frame: Frame, pose: Pose) -> Array:
    """Shi and Tomasi's corners inside the face, in pixels of the frame, shape (points, 2)."""
    inside = cv2.ellipse(np.zeros(_SIZE, np.uint8), (72, 74), (30, 36), 0, 0, 360, (255,), -1)
    corners = cv2.goodFeaturesToTrack(_gray(frame, pose @ _VIEW), _MOST_POINTS, 0.01, 4, mask=inside)
    return np.empty((0, 2)) if corners is None else geometry.transform(pose @ _VIEW, corners[:, 0] + 0.5)


def _centroid(points: Array, pose: Pose) -> Array:
    """The middle of the points in face widths from the box's corner."""
    return geometry.transform(np.linalg.inv(pose), points).sum(axis=0) / max(len(points), 1)


def _track(before: Array, after: Array, start: Array) -> tuple[Array, Array]:
    """Start and end of the points that can be tracked there and back."""
    end, found, _ = cv2.calcOpticalFlowPyrLK(before, after, start, start.copy(), winSize=(13, 13), maxLevel=2)
    back, refound, _ = cv2.calcOpticalFlowPyrLK(after, before, end, end.copy(), winSize=(13, 13), maxLevel=2)
    kept = np.logical_and(found, refound).ravel() & (np.linalg.norm(back - start, axis=1) < _ROUND_TRIP_PX)
    return start[kept], end[kept]


def _fit(start: Array, end: Array) -> tuple[Array, Array]:
    """The similarity transform between two sets of points, shape (3, 3), and which of them obey it."""
    if len(start) >= _LEAST_POINTS:
        step, inliers = cv2.estimateAffinePartial2D(start, end, ransacReprojThreshold=_OUTLIER_PX)
        # No head changes its size by a fifth between two frames.
        if step is not None and 0.8 < geometry.width(step) < 1.25:
            return np.vstack([step, [0, 0, 1]]), inliers.ravel().astype(bool)
    return np.eye(3), np.zeros(len(start), bool)
