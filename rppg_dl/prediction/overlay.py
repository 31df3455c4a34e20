"""The live view of a finished prediction, written as a video."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

from rppg_dl.config import FaceSettings
from rppg_dl.errors import InputError
from rppg_dl.face.extract import follower_for
from rppg_dl.files import atomic_write, clear_partials
from rppg_dl.prediction.predictor import Analysis
from rppg_dl.prediction.readings import reading_at
from rppg_dl.prediction.result import Box
from rppg_dl.prediction.view import View
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame

_TICK_S = Fraction(1, 90_000)


def write_overlay(
    path: Path, frames: Iterable[Frame], faces: Sequence[Analysis], settings: FaceSettings
) -> None:
    """Write H.264 with the source's frame times and no sound."""
    traces = faces[0].traces
    usual_fps = Fraction(traces.fps if len(traces) > 1 else 30).limit_denominator(1001)
    clear_partials(path.parent)
    try:
        with atomic_write(path) as partial, av.open(str(partial.absolute()), "w") as container:
            stream = container.add_stream("libx264", usual_fps, {"crf": "20", "preset": "veryfast"})
            assert isinstance(stream, av.VideoStream)
            stream.time_base = stream.codec_context.time_base = _TICK_S
            tick = -1
            for time_s, pixels in _views(frames, faces, settings):
                if tick < 0:
                    stream.codec_context.height, stream.codec_context.width = pixels.shape[:2]
                planes: Array = cv2.cvtColor(pixels, cv2.COLOR_RGB2YUV_I420)
                picture = av.VideoFrame.from_ndarray(planes, "yuv420p")
                tick = max(round(time_s / _TICK_S), tick + 1)
                picture.pts, picture.time_base = tick, _TICK_S
                container.mux(stream.encode(picture))
            container.mux(stream.encode())
    except (av.FFmpegError, OSError) as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from error


def _views(
    frames: Iterable[Frame], faces: Sequence[Analysis], settings: FaceSettings
) -> Iterator[tuple[float, Array]]:
    """Each frame's time and view. A frame shows the window that is centred nearest to it."""
    view = View(settings.grid)
    # Traces keep upright boxes alone, so the faces are followed again for their regions' tilt.
    follower = follower_for(settings, all_faces=len(faces) > 1)
    borders_s = [
        (times_s[1:] + times_s[:-1]) / 2 for times_s in (f.estimate.spectrogram.times_s for f in faces)
    ]
    for frame in frames:
        follower.push(frame)
        readings = []
        for face, borders in zip(faces, borders_s, strict=True):
            windows = face.prediction.windows
            window = windows[np.searchsorted(borders, frame.time_s)] if windows else None
            readings.append(reading_at(frame.time_s, window, face.prediction, face.traces))
        boxes = [reading.face_box for reading in readings if reading.face_box]
        regions = [each for each in follower.outlines() if any(_is_in(box, each) for box in boxes)]
        yield frame.time_s, view.draw(frame, regions, readings)


def _is_in(box: Box, outline: Array) -> bool:
    offset = outline.mean(axis=0) - box[:2]
    return bool(((offset >= 0) & (offset <= box[2:])).all())
