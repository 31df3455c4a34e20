"""Real video encoders, at the settings of cameras or at ones that spare the pulse."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from io import BytesIO
from typing import BinaryIO, NamedTuple

import av

from rppg_dl.errors import InputError
from rppg_dl.video import Frame
from rppg_dl.video.decoded import Orientation, from_decoder


class _Codec(NamedTuple):
    pixel_format: str
    suffixes: tuple[str, ...]
    worst_crf: int | None = None


_CODECS = {
    "libx264": _Codec("yuv420p", (".mp4", ".mkv", ".mov", ".avi"), 51),
    "libx265": _Codec("yuv420p", (".mp4", ".mkv", ".mov"), 51),
    "libvpx-vp9": _Codec("yuv420p", (".webm", ".mkv", ".mp4"), 63),
    "mpeg4": _Codec("yuv420p", (".avi", ".mp4", ".mkv", ".mov")),
    "mjpeg": _Codec("yuvj420p", (".avi", ".mkv", ".mov")),
    "ffv1": _Codec("bgr0", (".mkv", ".avi")),
    "rawvideo": _Codec("bgr24", (".avi",)),
}
_PRESETS = ("ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow")


@dataclass(frozen=True)
class Encoding:
    """One pass through an encoder. The defaults are an ordinary H.264 file.

    Attributes:
        crf: Constant rate factor of `libx264`, `libx265` and `libvpx-vp9`; higher loses more.
        quantiser: The same for `mjpeg` and `mpeg4`, from 2 to 31.
        kbps: A fixed bitrate, in place of either.
        preset: How hard `libx264` and `libx265` try.
        key_frames: Frames from one key frame to the next; None leaves it to the encoder, as for `b_frames`.
        spare_pulse: Make `libx264` quantise colour more finely than any camera does.
    """

    codec: str = "libx264"
    crf: int = 23
    quantiser: int = 2
    kbps: int | None = None
    preset: str = "veryfast"
    key_frames: int | None = None
    b_frames: int | None = None
    spare_pulse: bool = False

    def __post_init__(self) -> None:
        if self.codec not in _CODECS:
            raise InputError(f"codec={self.codec}: no such codec; choose from {', '.join(_CODECS)}")
        if self.preset not in _PRESETS:
            raise InputError(f"preset={self.preset}: no such preset; choose from {', '.join(_PRESETS)}")
        limits = {"quantiser": (2, 31), "kbps": (1, 10**6), "key_frames": (1, 10**6), "b_frames": (0, 16)}
        if worst_crf := _CODECS[self.codec].worst_crf:
            limits["crf"] = (0, worst_crf)
        for name, (low, high) in limits.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(
                    f"{name}={value}: out of range for {self.codec}; choose from {low} to {high}"
                )

    @property
    def suffix(self) -> str:
        """The usual file suffix."""
        return _CODECS[self.codec].suffixes[0]

    def check(self, size: tuple[int, int], suffix: str) -> None:
        """Refuse a picture size or a kind of file that the encoder would not take."""
        if suffix.lower() not in _CODECS[self.codec].suffixes:
            raise InputError(
                f"codec={self.codec}: cannot be stored in a '{suffix}' file; end the name with {self.suffix}"
            )
        if _CODECS[self.codec].pixel_format == "yuv420p" and any(side % 2 for side in size):
            raise InputError(f"size={size}: {self.codec} needs even sides; change the size or use ffv1")

    def write(self, pictures: Iterable[av.VideoFrame], file: str | BinaryIO, *, fps: float) -> None:
        """Encode evenly spaced pictures into a named file, or as Matroska into an open one."""
        rate = Fraction(fps).limit_denominator(1001 if self.codec != "mpeg4" else 250)
        with av.open(file, "w", None if isinstance(file, str) else "matroska") as container:
            stream = container.add_stream(self.codec, rate, self._options())
            assert isinstance(stream, av.VideoStream)
            encoder = stream.codec_context
            encoder.pix_fmt = _CODECS[self.codec].pixel_format
            encoder.thread_count = 1  # the number of threads changes the encoded pixels
            for number, picture in enumerate(pictures):
                if not number:
                    encoder.width, encoder.height = picture.width, picture.height
                # A decoded picture would bring its own clock, and force its source's key frames.
                picture.pts, picture.time_base = number, 1 / rate
                picture.pict_type = av.video.frame.PictureType.NONE
                container.mux(stream.encode(picture))
            container.mux(stream.encode())

    def _options(self) -> dict[str, str]:
        options: dict[str, object] = {"g": self.key_frames, "bf": self.b_frames}
        if self.kbps:
            options |= {"b": 1000 * self.kbps, "maxrate": 1000 * self.kbps, "bufsize": 2000 * self.kbps}
        elif _CODECS[self.codec].worst_crf:
            options |= {"crf": self.crf, "b": 0}
        elif self.codec in ("mjpeg", "mpeg4"):
            options |= {"qmin": self.quantiser, "qmax": self.quantiser}
        if self.codec == "libx264":
            # In a still picture, x264's usual chroma step erases the pulse's colour even at a low crf.
            options |= {"preset": self.preset, "chromaoffset": -12 if self.spare_pulse else None}
        elif self.codec == "libx265":
            options |= {"preset": self.preset, "x265-params": "log-level=none"}
        elif self.codec == "libvpx-vp9":
            options |= {"cpu-used": 5} | ({"deadline": "realtime"} if self.kbps else {})
        return {name: str(value) for name, value in options.items() if value is not None}


def to_pictures(frames: Iterable[Frame]) -> Iterator[av.VideoFrame]:
    """Frames as an encoder takes them."""
    return (av.VideoFrame.from_ndarray(frame.rgb, "rgb24") for frame in frames)


def recode(
    pictures: Iterable[av.VideoFrame], encodings: Sequence[Encoding], *, fps: float
) -> Iterator[Frame]:
    """What a player shows after each of these passes in turn. The encoded video is held in memory."""
    for encoding in encodings:
        file = BytesIO()
        encoding.write(pictures, file, fps=fps)
        pictures = _decoded(file)
    for number, picture in enumerate(pictures):
        yield from_decoder(number / fps, picture, Orientation())


def _decoded(file: BytesIO) -> Iterator[av.VideoFrame]:
    file.seek(0)
    with av.open(file, "r") as container:
        container.streams.video[0].thread_count = 1
        yield from container.decode(video=0)
