"""Registration by dense optical flow over short segments (Zhu et al. 2025, section III-B1)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np

from rppg_dl.errors import InputError, require_between
from rppg_dl.face import geometry
from rppg_dl.face.components import Crop, Detection, Detector, Pose, Registration
from rppg_dl.face.registration import flow
from rppg_dl.face.registration.klt import Klt
from rppg_dl.face.registration.per_frame import FaceDetection
from rppg_dl.traces import Array
from rppg_dl.video import Frame

_SIZE = (128, 128)
_FLOW_SIZE = (64, 64)
_SPAN = 1.28
_VIEW = geometry.window(-0.14, -0.12, _SPAN - 0.14, _SPAN - 0.12, _SIZE)
_FORGET_S = 30.0
_METHODS: dict[str, Callable[..., Array]] = {
    method.__name__: method for method in (flow.lucas_kanade, flow.horn_schunck, flow.farneback, flow.brox)
}
_ROUGH = ("detection", "klt")
_RANGES = {"alpha": (0.1, 1e4), "gamma": (0, 1e4), "eta": (0.3, 0.95), "window_px": (0.5, 30)}


@dataclass(frozen=True, eq=False)
class _Shot:
    """A crop, with the roughly aligned picture of the whole face that it will be cut from again."""

    crop: Crop
    face: Array
    gray: Array


class DenseFlow(Registration):
    """Warps each roughly aligned face onto the one in the middle of its segment.

    Segments share one frame, and the difference between its two versions is added to the later
    segment, so that they join without a step. Crops come out up to one segment late.

    Choices: flow is found on a 64x64 grey picture of the face. What is added at the joins fades over
    30 s, or it would grow without bound in a long video. Head motion is the rough position corrected
    by the flow, where the paper uses landmarks.

    Args:
        method: A function of `face.flow`, which gets `options`.
        rough: What aligns the faces first: `detection` in every frame, as in the paper, or `klt`.
        steady_view: As in `FaceDetection`.
    """

    def __init__(
        self,
        frame: Frame,
        face: Detection,
        detect: Detector,
        method: str,
        segment_s: float = 1.5,
        rough: str = "detection",
        steady_view: bool = False,
        **options: float,
    ) -> None:
        super().__init__(frame, face, detect)
        for name, value, choices in (("method", method, _METHODS), ("rough", rough, _ROUGH)):
            if value not in list(choices):
                raise InputError(f"{name}={value}: no such choice; choose from {', '.join(choices)}")
        known = _METHODS[method].__kwdefaults__ or {}
        for name, number in options.items():
            if name not in known:
                raise InputError(f"{name}: not an option of {method}; see conf/stages/registration.yaml")
            require_between(*_RANGES[name], **{name: number})
        self._flow = partial(_METHODS[method], **options)
        require_between(0.1, 10, segment_s=segment_s)
        self._segment_s = segment_s
        self._rough = (
            Klt(frame, face, detect) if rough == "klt" else FaceDetection(frame, face, detect, steady_view)
        )
        self._shrink = geometry.shrink_for(face.pose @ _VIEW)
        self._frame = frame
        self._shots: list[_Shot] = []
        self._last: Crop | None = None

    def follow(self, frame: Frame) -> Pose | None:
        self._frame = frame
        return self._rough.follow(frame)

    def refine(self, crop: Crop) -> list[Crop]:
        face = self._frame.warp(crop.pose @ _VIEW, _SIZE, self._shrink)
        gray = cv2.resize(cv2.cvtColor(face, cv2.COLOR_RGB2GRAY), _FLOW_SIZE, interpolation=cv2.INTER_AREA)
        self._shots.append(_Shot(crop, face, gray))
        is_full = crop.time_s - self._shots[0].crop.time_s >= self._segment_s - 1e-6
        return self.flush() if is_full else []

    def flush(self) -> list[Crop]:
        if not self._shots:
            return []
        reference = self._shots[len(self._shots) // 2]
        crops = [self._aligned(shot, reference) for shot in self._shots]
        if self._last is not None:
            crops = _joined(self._last, crops)
        self._shots = self._shots[-1:]
        self._last = crops[-1] if crops else self._last
        return crops

    def _aligned(self, shot: _Shot, reference: _Shot) -> Crop:
        field = self._flow(reference.gray, shot.gray)
        face = flow.warp(shot.face, cv2.resize(field, _SIZE) * (_SIZE[0] / _FLOW_SIZE[0]))
        height, width = shot.crop.rgb.shape[:2]
        rgb = Frame(shot.crop.time_s, face).warp(np.linalg.inv(_VIEW) @ shot.crop.window, (width, height))
        correction = np.eye(3)
        correction[:2, 2] = np.array(cv2.mean(field[16:48, 16:48])[:2]) * _SPAN / _FLOW_SIZE[0]
        return replace(shot.crop, rgb=rgb, pose=shot.crop.pose @ correction)


def _joined(last: Crop, crops: list[Crop]) -> list[Crop]:
    """A segment without its first crop, moved so that this first one would equal `last`."""
    colour_step = last.rgb - crops[0].rgb
    pose_step = np.zeros((3, 3))
    pose_step[:2, 2] = np.subtract(geometry.centre(last.pose), geometry.centre(crops[0].pose))
    shares = (math.exp((last.time_s - crop.time_s) / _FORGET_S) for crop in crops[1:])
    return [
        replace(crop, rgb=crop.rgb + share * colour_step, pose=crop.pose + share * pose_step)
        for crop, share in zip(crops[1:], shares, strict=True)
    ]
