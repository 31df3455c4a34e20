"""The default detector, which needs no download."""

from pathlib import Path

import cv2
import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.face.components import Detection
from rppg_dl.traces import Array
from rppg_dl.video import Frame


class ViolaJones:
    """Boosted Haar cascade (Viola and Jones 2001). The score is the number of windows that agree.

    Args:
        weights: An OpenCV cascade file; the frontal `alt2` cascade if None.
    """

    def __init__(self, weights: str | None = None) -> None:
        bundled = Path(cv2.__file__).parent / "data/haarcascade_frontalface_alt2.xml"
        path = Path(weights).expanduser() if weights else bundled
        try:
            # From memory, because OpenCV cannot open every file name on Windows.
            storage = cv2.FileStorage(path.read_text("utf-8"), cv2.FILE_STORAGE_MEMORY)
            self._cascade = cv2.CascadeClassifier()
            loaded = self._cascade.read(storage.getFirstTopLevelNode())
        except (OSError, UnicodeError, SystemError, cv2.error):
            loaded = False
        if not loaded:
            raise InputError(f"{path}: not a cascade that can be read; give an OpenCV cascade's XML file")

    def __call__(self, frame: Frame) -> list[Detection]:
        # The cascade skips windows of low contrast. Stretching finds faces in dim rooms, and lifting the
        # shadows finds dark ones before a bright wall. Dark skin stands out from its features most in red.
        gray = _stretched(frame.gray)
        return (
            self._faces(gray)
            or self._faces(cv2.convertScaleAbs(gray, alpha=3.5))
            or self._faces(_stretched(cv2.extractChannel(frame.rgb, 0)))
        )

    def _faces(self, gray: Array) -> list[Detection]:
        boxes, votes = self._cascade.detectMultiScale2(gray, scaleFactor=1.15, minNeighbors=2)
        return [
            Detection((float(x), float(y), float(width), float(height)), float(count))
            for (x, y, width, height), count in zip(boxes, votes, strict=True)
        ]


def _stretched(plane: Array) -> Array:
    return cv2.normalize(plane, np.empty(0), 0, 255, cv2.NORM_MINMAX)
