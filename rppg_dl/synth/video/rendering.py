"""Videos of a face whose pulse is known, on the dichromatic skin reflection model.

Each skin pixel follows equations 1 and 2 of Zhu et al. 2025 (doi:10.1109/TBME.2024.3442785):

    C(t) = I(t) [u_s (s0 + s(t)) + u_d d0 + u_p p(t)] + noise

The picture is split into a white specular part and a diffuse part, which alone holds melanin and the
pulse. As in their equation 4 there are two lights, of different colours. Motion changes the second, so
its shading is not a plain change of brightness, which a projection of RGB would remove.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.files import atomic_write
from rppg_dl.synth.video.motion import SHADING_COLOUR, Stride, Wander
from rppg_dl.synth.video.portrait import Portrait, load_portrait
from rppg_dl.synth.video.scene import Scene
from rppg_dl.synth.video.sensor import Sensor
from rppg_dl.traces import Array
from rppg_dl.video import Frame

__all__ = ["Scene", "render", "write_video"]

_PULSE_COLOUR = np.array([0.43, 1, 0.69], np.float32)
_MELANIN_ABSORPTION = np.array([0.2, 0.26, 0.3], np.float32)
"""Loss of log intensity for each step of skin tone. Melanin takes more blue than red."""
_WALL_RGB = (95, 125, 150)
_COVER_RGB = (70, 75, 85)

# Pixel format, container suffixes and the highest `crf`, which is None if the codec has no such setting.
_CODECS = {
    "libx264": ("yuv420p", (".mp4", ".mkv", ".mov", ".avi"), 51),
    "libx265": ("yuv420p", (".mp4", ".mkv", ".mov"), 51),
    "libvpx-vp9": ("yuv420p", (".webm", ".mkv", ".mp4"), 63),
    "mjpeg": ("yuvj420p", (".avi", ".mkv", ".mov"), None),
    "ffv1": ("bgr0", (".mkv", ".avi"), None),
    "rawvideo": ("bgr24", (".avi",), None),
}


def render(scene: Scene) -> Iterator[Frame]:
    """The frames of a scene, made one at a time. The same scene always gives the same frames."""
    return _frames(scene, load_portrait(scene.picture, scene.size, scene.face_px))


def write_video(scene: Scene, path: Path | str, *, codec: str = "libx264", crf: int = 12) -> Path:
    """Render a scene through a real codec, and return the path.

    Args:
        codec: `libx264`, `libx265`, `libvpx-vp9`, `mjpeg`, or the lossless `ffv1` and `rawvideo`.
        crf: Constant rate factor of the first three. Higher is smaller, and loses more of the pulse.
    """
    path = Path(path)
    check_encoding(scene, path.suffix, codec, crf)
    frames = render(scene)
    try:
        with atomic_write(path) as partial:
            _encode(frames, scene, partial, codec, crf)
    except (OSError, av.FFmpegError) as error:
        raise InputError(f"{path}: {error.strerror}; choose a place that can be written to") from error
    return path


def video_suffix(codec: str) -> str:
    """The usual file suffix of a codec."""
    if codec not in _CODECS:
        raise InputError(f"codec={codec}: no such codec; choose from {', '.join(_CODECS)}")
    return _CODECS[codec][1][0]


def check_encoding(scene: Scene, suffix: str, codec: str, crf: int) -> None:
    """Refuse a combination that the encoder would not take."""
    usual = video_suffix(codec)
    pixel_format, suffixes, worst_crf = _CODECS[codec]
    if suffix.lower() not in suffixes:
        raise InputError(f"codec={codec}: cannot be stored in a '{suffix}' file; end the name with {usual}")
    if worst_crf and not 0 <= crf <= worst_crf:
        raise InputError(f"crf={crf}: out of range for {codec}; choose from 0 to {worst_crf}")
    if pixel_format == "yuv420p" and any(side % 2 for side in scene.size):
        raise InputError(f"size={scene.size}: {codec} needs even sides; change the size or use ffv1")


def _encode(frames: Iterable[Frame], scene: Scene, path: Path, codec: str, crf: int) -> None:
    pixel_format, _, worst_crf = _CODECS[codec]
    options = {"crf": str(crf)} if worst_crf else {}
    options |= {
        # In a picture this still, x264's usual chroma step erases the pulse's colour even at a low crf.
        "libx264": {"preset": "veryfast", "chromaoffset": "-12"},
        "libx265": {"preset": "veryfast", "x265-params": "log-level=none"},
        "libvpx-vp9": {"cpu-used": "5", "b": "0"},
        "mjpeg": {"qmin": "2", "qmax": "2"},
    }.get(codec, {})
    with av.open(str(path.absolute()), "w") as container:
        stream = container.add_stream(codec, Fraction(scene.fps).limit_denominator(1001), options)
        assert isinstance(stream, av.VideoStream)
        encoder = stream.codec_context
        encoder.width, encoder.height = scene.size
        encoder.pix_fmt = pixel_format
        encoder.thread_count = 1  # the number of threads changes the encoded pixels
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame.rgb, "rgb24")))
        container.mux(stream.encode())


def _frames(scene: Scene, portrait: Portrait) -> Iterator[Frame]:
    rng = np.random.default_rng(scene.seed)
    layers = _reflection_layers(scene, portrait)
    wall = _wall(rng, scene.size)
    stride = Stride(rng, scene.stride_hz or 0)
    lamp = Wander(rng, 0.05, 2)
    shake = Wander(rng, 0.3, 6), Wander(rng, 0.3, 6)
    sensor = Sensor(rng, scene.noise)
    middle = (scene.size[0] / 2, scene.size[1] / 2)
    uncovered = np.dstack([1 - portrait.person] * 3)
    still_wall = wall * uncovered

    for time_s in scene.times_s:
        swing = (stride.light(time_s), stride.sway(time_s)) if scene.stride_hz else (0, 0)
        amounts = np.array([1, scene.pulse(time_s), *swing], np.float32)
        image = (amounts @ layers).reshape(wall.shape)
        if scene.stride_hz:
            placement = stride.placement(time_s, middle, scene.motion * scene.face_px, scene.motion / 3)
            image = _moved(image, placement) + wall * _moved(uncovered, placement)
        else:
            image += still_wall
        if scene.occlusion_s and scene.occlusion_s[0] <= time_s < scene.occlusion_s[1]:
            _cover(image, scene)
        if scene.shake:
            x, y = (scene.shake * scene.face_px * wander(time_s) for wander in shake)
            image = _moved(image, np.array([[1, 0, x], [0, 1, y]]))
        change = np.sin(2 * np.pi * scene.light_hz * time_s) if scene.light_hz else lamp(time_s) / np.sqrt(2)
        image *= float(scene.light * (1 + scene.light_change * change))
        yield Frame(float(time_s), sensor.expose(image))


def _reflection_layers(scene: Scene, portrait: Portrait) -> Array:
    """The person at rest, and what the pulse, the stride's light and its sway add; shape (4, values)."""
    skin, across, down = portrait.skin[..., None], portrait.across[..., None], portrait.down[..., None]
    darkest = portrait.rgb.min(axis=2, keepdims=True)
    shine = skin * (darkest / 255) ** 2  # highlights are where even the darkest channel is bright
    specular = 0.15 * shine * darkest
    diffuse = (portrait.rgb - specular) * np.exp(-_MELANIN_ABSORPTION * (scene.skin_tone - 1) * skin)
    layers = (
        specular + diffuse,
        # More blood absorbs more light.
        -scene.pulse_strength * _PULSE_COLOUR * skin * diffuse,
        scene.shading * SHADING_COLOUR * (1 - down.clip(-1, 1)) * diffuse + 255 * scene.specular * shine,
        scene.shading * across.clip(-1, 1) * diffuse + 255 * scene.specular * across * shine,
    )
    return np.stack([(layer * portrait.person[..., None]).ravel() for layer in layers], dtype=np.float32)


def _wall(rng: np.random.Generator, size: tuple[int, int]) -> Array:
    mottle = cv2.resize(rng.standard_normal((9, 12), np.float32), size, interpolation=cv2.INTER_CUBIC)
    return np.array(_WALL_RGB, np.float32) * (1 + 0.06 * mottle[..., None])


def _cover(image: Array, scene: Scene) -> None:
    """Hold a plain card over the head, from its left edge."""
    height, width = image.shape[:2]
    edges = [height / 2, height / 2, width / 2, width / 2] + scene.face_px * np.array([-0.8, 0.8, -0.6, 0.6])
    edges[3] = edges[2] + scene.occlusion * (edges[3] - edges[2])
    top, bottom, left, right = edges.clip(0).round().astype(int)
    image[top:bottom, left:right] = _COVER_RGB


def _moved(image: Array, transform: Array) -> Array:
    return cv2.warpAffine(image, transform, image.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)
