"""What a detector and a registration are, and what they hand on."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rppg_dl.face.background import Background
from rppg_dl.traces import MAX_GAP_S, Array
from rppg_dl.video import Frame

Pose = Array
"""Affine map from the face's box, as the unit square, to positions in the frame, shape (3, 3)."""


@dataclass(frozen=True, eq=False)
class Detection:
    """A face in one frame.

    Attributes:
        box: (x, y, width, height) in pixels, framed as Viola-Jones frames a face: about square,
            with the eyes 0.39 and the mouth 0.78 of the way down. Regions are cut from it.
        score: Larger is surer, on the detector's own scale.
        landmarks: Positions (x, y) in pixels if the detector has them, shape (points, 2).
        roll_deg: How far the box is turned clockwise about its centre.
    """

    box: tuple[float, float, float, float]
    score: float = 1.0
    landmarks: Array | None = None
    roll_deg: float = 0.0

    @property
    def pose(self) -> Pose:
        """The box as a pose."""
        x, y, width, height = self.box
        cos, sin = math.cos(math.radians(self.roll_deg)), math.sin(math.radians(self.roll_deg))
        pose = np.array([[cos * width, -sin * height, 0], [sin * width, cos * height, 0], [0, 0, 1]])
        pose[:2, 2] = (x + width / 2, y + height / 2) - pose[:2, :2].sum(axis=1) / 2
        return pose


class Detector(Protocol):
    """Made once for a video, from its options in `conf/stages/detector.yaml`."""

    def __call__(self, frame: Frame) -> list[Detection]:
        """Every roughly upright face. Callers scale, turn and cut the frame: see `face.search`."""


@dataclass(eq=False)
class Crop:
    """The region of one face in one frame, before it is averaged into the grid.

    Attributes:
        rgb: Aligned colours in 0-255, float32, shape (height, width, 3).
        pose: Where the face was. Head motion and the box are read from it.
        background: Mean colour away from the face, shape (3,).
        window: The map from positions in the crop to the face's unit square, shape (3, 3).
        skin: How much each pixel counts, float32 in 0-1, shape (height, width). None counts all.
        fill: A cell with about this share of skin or less takes on the colour of all the skin.
    """

    time_s: float
    rgb: Array
    pose: Pose
    background: Array
    window: Array
    skin: Array | None = None
    fill: float = 0.0


class Registration(ABC):
    """Follows one face from the frame in which it was detected.

    Made for each track as `Class(frame, face, detect, **options)`. Every frame, that first one
    included, goes through `follow`; where that gives a pose, the region is cut out and goes through
    `refine`. The track ends at a scene cut, or when `follow` has given nothing for `patience_s`.

    While a face is slow, a registration may save time by setting `pause_s`, the longest time between two
    calls of `follow`. The frames in between get a pose between those on either side, and `background` and
    `refine` may then run a few frames behind.
    """

    patience_s = MAX_GAP_S
    pause_s = 0.0

    def __init__(self, frame: Frame, face: Detection, detect: Detector) -> None:
        self.detect = detect
        self._background = Background()

    @abstractmethod
    def follow(self, frame: Frame) -> Pose | None:
        """Where the face is now, or None if it cannot be seen."""

    def background(self, frame: Frame, pose: Pose) -> Array:
        """Mean colour away from the face, shape (3,)."""
        return self._background.measure(frame, pose)

    def refine(self, crop: Crop) -> list[Crop]:
        """Align or mask a crop further. Crops may be held back, and returned later in their order."""
        return [crop]

    def flush(self) -> list[Crop]:
        """The crops still held back when the track ends."""
        return []
