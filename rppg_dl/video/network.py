"""Frames from a network camera. Only an address that the user gives is opened, never one in a file."""

import math
import re
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from threading import Event
from urllib.parse import urlsplit

import av

from rppg_dl.errors import InputError
from rppg_dl.video import limits
from rppg_dl.video.camera import in_background
from rppg_dl.video.decoded import from_decoder, orientation
from rppg_dl.video.frame import Frame

_ADDRESS = re.compile(r"([a-z][a-z0-9+]+)://", re.IGNORECASE)
# As for files, only formats that hold their own pictures: a playlist would name other addresses.
_HTTP = {
    "protocol_whitelist": "http,https,tcp,tls",
    "format_whitelist": "mpjpeg,mjpeg,mpegts,flv,matroska,mov,avi,asf,ogg,h264,hevc",
}
_RTSP = {
    "protocol_whitelist": "rtp,udp,tcp,tls",
    "format_whitelist": "rtsp,mpegts",
    "rtsp_flags": "prefer_tcp",
}
_OPTIONS = {"http": _HTTP, "https": _HTTP, "rtsp": _RTSP, "rtsps": _RTSP}
_QUICK_START = {"fpsprobesize": "0", "analyzeduration": "1000000"}
_WITHOUT_TIMES = ("mpjpeg", "mjpeg", "h264", "hevc")
_OPEN_S, _READ_S = 10.0, 5.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 4.0
_MAX_BACK_S, _MAX_JUMP_S = 0.5, 10.0
_QUIET_S = 0.2


def is_address(source: str) -> bool:
    """Whether a source is an address, of any scheme, and not a file's name."""
    return bool(_ADDRESS.match(source))


def read_address(address: str) -> Iterator[Frame | None]:
    """The frames at an RTSP or HTTP address, and None now and then while none comes.

    A dropped connection is opened again for as long as it takes, and the clock runs on meanwhile.
    """
    camera = _NetworkCamera(address)
    return in_background(camera.frames, quiet_s=_QUIET_S)


class _NetworkCamera:
    """Connects at once, so that a wrong address is an error and no endless wait."""

    def __init__(self, address: str) -> None:
        scheme, _, rest = address.partition("://")
        self._scheme, self._name = scheme.lower(), _without_login(address)
        self._address = f"{self._scheme}://{rest}"
        if self._scheme not in _OPTIONS:
            raise InputError(f"{self._name}: not an address that can be read; give rtsp:// or http://")
        self._container = self._open()
        self._start_s: float | None = None
        self._last_s = -1.0

    def frames(self, stop: Event) -> Iterator[Frame]:
        """Until told to stop, or to the end of a file that is served whole."""
        pause_s, is_lost = _FIRST_PAUSE_S, False
        while True:
            with self._container, suppress(av.FFmpegError, OSError):
                count_from_s = None
                for frame in self._connected_frames():
                    if is_lost:
                        warnings.warn(f"{self._name}: connected again at {frame.time_s:.1f} s", stacklevel=1)
                    pause_s, is_lost = _FIRST_PAUSE_S, False
                    count_from_s = frame.time_s if count_from_s is None else count_from_s
                    yield frame
                if count_from_s is not None and self._is_at_end(self._last_s - count_from_s):
                    return
            if not is_lost:
                at_s = max(self._last_s, 0)
                warnings.warn(f"{self._name}: connection lost at {at_s:.1f} s; trying again", stacklevel=1)
            is_lost = True
            while not stop.wait(pause_s):
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
                with suppress(InputError):
                    self._container = self._open()
                    break
            else:
                return

    def _is_at_end(self, read_s: float) -> bool:
        """Only a file declares a length."""
        return read_s + 1 >= (self._container.duration or math.inf) / av.time_base

    def _open(self) -> av.container.InputContainer:
        try:
            options = _OPTIONS[self._scheme] | _QUICK_START
            container = av.open(self._address, container_options=options, timeout=(_OPEN_S, _READ_S))
        except (av.FFmpegError, OSError, UnicodeError) as error:
            # Not chained: the library's error quotes the address, password and all.
            raise InputError(f"{self._name}: {_diagnosis(error)}") from None
        if not (container.streams.video and container.streams.video[0].codec_context):
            container.close()
            raise InputError(f"{self._name}: gives no video that can be decoded; choose H.264 or MJPEG")
        container.streams.video[0].codec_context.options = dict(limits.DECODER_OPTIONS)
        return container

    def _connected_frames(self) -> Iterator[Frame]:
        """Timed by the camera, whose clock has no network jitter; or else as they arrive."""
        has_times, offset_s = self._container.format.name not in _WITHOUT_TIMES, None
        for picture in self._pictures():
            self._start_s = time.monotonic() if self._start_s is None else self._start_s
            time_s = max(time.monotonic() - self._start_s, self._last_s + 1e-3)
            if has_times and picture.time is not None:
                if (
                    offset_s is None
                    or not -_MAX_BACK_S < picture.time + offset_s - self._last_s < _MAX_JUMP_S
                ):
                    offset_s = time_s - picture.time
                time_s = picture.time + offset_s
            if time_s > self._last_s:
                self._last_s = time_s
                yield from_decoder(time_s, picture, orientation(picture))

    def _pictures(self) -> Iterator[av.VideoFrame]:
        for packet in self._container.demux(self._container.streams.video[0]):
            with suppress(av.InvalidDataError):  # a lost packet spoils some pictures, not the connection
                yield from (picture for picture in packet.decode() if not picture.is_corrupt)


def _without_login(address: str) -> str:
    """The scheme, host and port alone, since cameras also take a password in the path or the query."""
    try:
        parts = urlsplit(address)
        is_sound = parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound:
        remedy = "check its host and port, and write / ? # in a password as %2F %3F %23"
        raise InputError(f"the camera's address cannot be read; {remedy}")
    if address.count("@") > parts.netloc.count("@"):  # what looks like the host may be half a login
        return "the camera's address"
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def _diagnosis(error: Exception) -> str:
    if isinstance(error, av.HTTPUnauthorizedError | av.HTTPForbiddenError):
        return "the login is refused; put USER:PASSWORD@ before the host"
    if isinstance(error, av.HTTPNotFoundError):
        return "no stream has that path; look it up in the camera's manual"
    if isinstance(error, av.InvalidDataError | ValueError):
        return "not a video stream, and pages and playlists are not followed; give the stream's own address"
    cause = "no answer" if isinstance(error, av.ExitError) else getattr(error, "strerror", None)
    return f"cannot be reached ({cause}); check the address and the network"
