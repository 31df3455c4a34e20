"""A face picture taken apart into what the skin reflection model needs."""

from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import cv2
import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.traces import Array

MELANIN_ABSORPTION = np.array([0.2, 0.26, 0.3], np.float32)
"""Loss of log intensity for each step of skin tone. Melanin takes more blue than red."""
_ASTRONAUT_FACE = (177, 70, 94, 94)
_SEARCH_SIDE_PX = 640
MAX_PICTURE_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class Portrait:
    """Head and shoulders, placed in the middle of a frame. All arrays are float32.

    Attributes:
        rgb: Colours in 0-255, shape (height, width, 3).
        person: How far each pixel belongs to the person in 0-1, shape (height, width).
        skin: How far each pixel is bare skin in 0-1, shape (height, width).
        across, down: Position from the middle of the face in face widths, shape (height, width).
    """

    rgb: Array
    person: Array
    skin: Array
    across: Array
    down: Array


def load_portrait(picture: Path | str | None, size: tuple[int, int], face_px: float) -> Portrait:
    """The largest face in a picture, or scikit-image's public-domain astronaut, `face_px` wide."""
    rgb = _read(Path(picture or str(files("skimage") / "data/astronaut.png")))
    x, y, side, _ = _largest_face(rgb, picture) if picture else _ASTRONAUT_FACE
    scale = face_px / side
    rgb = cv2.resize(
        rgb, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    )
    middle = ((x + side / 2) * scale, (y + side / 2) * scale)
    rgb = cv2.getRectSubPix(rgb, size, middle, patchType=cv2.CV_32F)

    rows, columns = np.indices(size[::-1], np.float32)
    across, down = (columns - size[0] / 2) / face_px, (rows - size[1] / 2) / face_px
    head = _ellipse(across / 0.68, (down + 0.08) / 0.8)
    shoulders = _ellipse(across / 1.3, (down - 2.3) / 1.75)
    skin = _ellipse(across / 0.5, (down - 0.05) / 0.68) * _like_cheeks(rgb, across, down)
    return Portrait(
        rgb, np.maximum(head, shoulders), cv2.GaussianBlur(skin, (0, 0), face_px / 80), across, down
    )


def _read(path: Path) -> Array:
    try:
        if path.stat().st_size > MAX_PICTURE_BYTES:
            raise InputError(f"{path}: larger than {MAX_PICTURE_BYTES // 10**6} MB; give a smaller picture")
        encoded = np.fromfile(path, np.uint8)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give a PNG or JPEG picture of a face") from error
    bgr = cv2.imdecode(encoded, cv2.IMREAD_COLOR) if encoded.size else None
    if bgr is None:
        raise InputError(f"{path}: not a picture; give a PNG or JPEG picture of a face")
    return cv2.cvtColor(bgr, cv2.COLOR_BGR2RGB)


def _largest_face(rgb: Array, picture: Path | str) -> Array:
    scale = min(_SEARCH_SIDE_PX / max(rgb.shape), 1)
    grey = cv2.resize(
        cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA
    )
    cascade = cv2.CascadeClassifier(str(files("cv2") / "data/haarcascade_frontalface_alt2.xml"))
    faces = cascade.detectMultiScale(grey, minNeighbors=4)
    if not len(faces):
        raise InputError(f"{picture}: no face found; give a picture of an upright face seen from the front")
    return np.array(max(faces, key=lambda box: box[2])) / scale


def _ellipse(x: Array, y: Array) -> Array:
    """1 inside the unit circle and 0 outside, with a soft edge."""
    return np.clip((1 - np.hypot(x, y)) * 16 + 0.5, 0, 1)


def _like_cheeks(rgb: Array, across: Array, down: Array) -> Array:
    """How near each pixel's colour is to that of the cheeks, in 0-1; eyes, teeth and hair are not."""
    logs = np.log(rgb + 8)
    logs -= np.median(logs[(np.abs(across) < 0.3) & (np.abs(down - 0.08) < 0.1)], axis=0)
    brightness = logs.mean(axis=2)
    hue = np.linalg.norm(logs - brightness[..., None], axis=2)
    return np.clip(2 - np.hypot(hue / 0.16, brightness / 0.6), 0, 1)
