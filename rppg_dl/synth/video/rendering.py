"""From a scene to frames and files: a painter, then the room's light, the camera and its sensor."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import av
import cv2
import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.files import atomic_write
from rppg_dl.synth.video.camera import Camera
from rppg_dl.synth.video.encoding import Encoding, recode, to_pictures
from rppg_dl.synth.video.flat import FlatPainter
from rppg_dl.synth.video.scene import Scene
from rppg_dl.synth.video.sensor import Sensor
from rppg_dl.synth.video.solid import SolidPainter
from rppg_dl.video import Frame

__all__ = ["Scene", "render", "write_video"]


def render(scene: Scene, encodings: Sequence[Encoding] = ()) -> Iterator[Frame]:
    """The frames of a scene, made one at a time. The same scene always gives the same frames.

    Args:
        encodings: Encoders that the frames pass through in turn, in memory.
    """
    for encoding in encodings:
        encoding.check(scene.size, encoding.suffix)
    rng = np.random.default_rng(scene.seed)
    resolved = _resolved(scene)
    painter = FlatPainter(resolved, rng) if scene.person is None else SolidPainter(resolved, scene.person)
    frames = _frames(scene, painter, rng)
    return recode(to_pictures(frames), encodings, fps=scene.fps) if encodings else frames


def write_video(scene: Scene, path: Path | str, *, codec: str | Encoding = "libx264", crf: int = 12) -> Path:
    """Render a scene through a real codec, and return the path.

    Args:
        codec: `libx264`, `libx265`, `libvpx-vp9`, `mpeg4`, `mjpeg`, or the lossless `ffv1` and `rawvideo`,
            each set to spare the pulse. An `Encoding` gives a camera's settings, and has its own `crf`.
        crf: Constant rate factor of the first three. Higher is smaller, and loses more of the pulse.
    """
    path = Path(path)
    encoding = codec if isinstance(codec, Encoding) else Encoding(codec, crf, spare_pulse=True)
    encoding.check(scene.size, path.suffix)
    frames = render(scene)
    try:
        with atomic_write(path) as partial:
            encoding.write(to_pictures(frames), str(partial.absolute()), fps=scene.fps)
    except (OSError, av.FFmpegError) as error:
        raise InputError(f"{path}: {error.strerror}; choose a place that can be written to") from error
    return path


def _resolved(scene: Scene) -> Scene:
    """The scene at the size that its lens resolves, or at the least that a scene can have."""
    share = min(max(scene.sharpness, 32 / min(scene.size), 13 / scene.face_px), 1)
    width, height = (round(share * side) for side in scene.size)
    return replace(scene, size=(width, height))


def _frames(scene: Scene, painter: FlatPainter | SolidPainter, rng: np.random.Generator) -> Iterator[Frame]:
    camera, sensor = Camera(scene, rng), Sensor(rng, scene.noise, scene.grain_px)
    scale = np.divide(_resolved(scene).size, scene.size)
    for index, time_s in enumerate(scene.times_s):
        image = painter.paint(index, scale * camera.shift(index), camera.light_change(index))
        image = camera.expose(index, image)
        if scene.sharpness < 1:
            image = cv2.resize(image, scene.size)
        yield Frame(float(time_s), sensor.expose(image))
