"""The YuNet detector, run by OpenCV."""

from pathlib import Path

import cv2
import numpy as np

from rppg_dl.errors import InputError, require_between
from rppg_dl.face.components import Detection
from rppg_dl.face.detectors.landmarks import framed
from rppg_dl.face.detectors.weights import checked_weights
from rppg_dl.video import Frame

REPOSITORY = "opencv/face_detection_yunet"
FILE_NAME = "face_detection_yunet_2023mar.onnx"


class YuNet:
    """A small convolutional detector with five landmarks (Wu, Peng and Yu 2023).

    Args:
        weights: Its ONNX file; None downloads the published one from Hugging Face, once.
        threshold: The least score of a face, in 0-1.
    """

    def __init__(self, weights: str | None = None, threshold: float = 0.7) -> None:
        require_between(0, 1, threshold=threshold)
        path = checked_weights(weights or _download())
        try:
            # From memory, because OpenCV cannot open every file name on Windows.
            model, no_config = np.fromfile(path, np.uint8), np.empty(0, np.uint8)
            self._network = cv2.FaceDetectorYN.create("onnx", model, no_config, (64, 64), threshold)
            self._network.detect(np.zeros((64, 64, 3), np.uint8))  # another network fails only when run
        except (OSError, cv2.error) as error:
            raise InputError(f"{path}: not a YuNet model that can be read; give {FILE_NAME}") from error

    def __call__(self, frame: Frame) -> list[Detection]:
        self._network.setInputSize(frame.size)
        _, rows = self._network.detect(cv2.cvtColor(frame.rgb, cv2.COLOR_RGB2BGR))
        faces = []
        for row in () if rows is None else rows:
            points = row[4:14].reshape(5, 2)  # the eyes, the nose and the corners of the mouth
            faces.append(framed(np.array([points[0], points[1], points[3:].mean(axis=0)]), row[14], points))
        return faces


def _download() -> Path:
    import huggingface_hub

    cached = huggingface_hub.try_to_load_from_cache(REPOSITORY, FILE_NAME)
    try:
        return Path(
            cached if isinstance(cached, str) else huggingface_hub.hf_hub_download(REPOSITORY, FILE_NAME)
        )
    except Exception as error:  # the types depend on the HTTP client of the installed version
        raise InputError(
            f"detector=yunet: cannot download {REPOSITORY} ({type(error).__name__}); give a copy of "
            f"{FILE_NAME} with stages.detector.yunet.weights=FILE, or use viola_jones"
        ) from error
