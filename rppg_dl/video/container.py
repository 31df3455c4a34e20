"""A video file, opened so that nothing but that file is read."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import av

from rppg_dl.errors import InputError
from rppg_dl.video import limits
from rppg_dl.video.images import image_codec
from rppg_dl.video.length import Length
from rppg_dl.video.listing import unreadable

# Only formats that hold their own pictures. HLS, DASH, concat and the like name other files or hosts.
_FORMATS = "apng,asf,avi,dv,flv,gif,h264,hevc,ivf,matroska,mjpeg,mov,mpeg,mpegts,mxf,nut,obu,ogg,yuv4mpegpipe"
_BARE_STREAMS = ("h264", "hevc", "mjpeg", "obu")
_AUDIO_FORMATS = "aac,ac3,aiff,amr,caf,flac,mp3,wav"
_PLAYLIST = re.compile(rb"#EXTM3U|^ffconcat|<MPD|^\[playlist\]|<playlist|<asx|^v=0", re.IGNORECASE)
# Below both of these, one thread decodes faster than a face is followed.
_THREADED_FROM_PIXELS, _THREADED_FROM_BITS_PER_S = 600_000, 600_000
_MAX_BACK_S = 0.5
# PyAV before 19 needs this for a title that is not UTF-8, and later versions refuse it.
_ANY_TITLE: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}


class VideoFile:
    """The pictures of a file's main video stream, with their true times."""

    def __init__(self, path: Path, fps: float | None) -> None:
        self._path, self._fps = path, fps
        self._start()
        self._step_s = 1 / float(self._stream.guessed_rate or self._stream.average_rate or 30)
        self._is_avi = self._container.format.name == "avi"
        declared_s = self._length.declared_s
        self.duration_s = declared_s and declared_s / (self._step_s * fps if fps else 1)

    def pictures(self) -> Iterator[tuple[float, av.VideoFrame]]:
        """Each picture that can be decoded, with a time that always rises."""
        aspect = float(self._stream.sample_aspect_ratio or 1)
        previous_s, offset_s, tick_s = None, 0.0, float(self._stream.time_base or 0)
        for index, picture in enumerate(self._decode()):
            # AVI stores no presentation times, and those guessed for B-frames are out of order.
            ticks = picture.dts if self._is_avi else picture.pts
            if self._fps:
                time_s = index / self._fps
            elif ticks is None:
                time_s = (previous_s or 0.0) + self._step_s
            else:
                time_s = ticks * tick_s + offset_s
            if previous_s is not None and time_s <= previous_s:
                if previous_s - time_s < _MAX_BACK_S:
                    continue
                # Files joined end to end start their clock again.
                offset_s += previous_s + self._step_s - time_s
                time_s = previous_s + self._step_s
            previous_s = time_s
            yield time_s, _with_square_pixels(picture, aspect)

    def fault(self) -> str | None:
        """What was wrong with the file, once it has been read to its end."""
        return self._length.shortfall(self._step_s) or ("cut off or damaged" if self._damaged else None)

    def close(self) -> None:
        """Let go of the file."""
        self._container.close()

    def _start(self, *, is_damaged: bool = False) -> None:
        """Open the file at its beginning. Two kinds of video are decoded otherwise once they seem damaged."""
        self._container = _open(self._path)
        try:
            self._stream = self._main_stream()
        except InputError:
            self.close()
            raise
        decoder = self._stream.codec_context
        is_large = decoder.width * decoder.height >= _THREADED_FROM_PIXELS
        is_dense = decoder.name == "h264" and (self._container.bit_rate or 0) >= _THREADED_FROM_BITS_PER_S
        decoder.options, self._has_second_way = dict(limits.DECODER_OPTIONS), False
        decoder.thread_type, decoder.thread_count = "AUTO", 2 if is_large else 1
        if decoder.name == "mpeg4":
            # Some encoders leave spare bytes after each picture. Allowing for them turns off the
            # remedies for other encoders' faults, so it is not done from the start.
            decoder.options |= {"bug": "no_padding"} if is_damaged else {}
            self._has_second_way = True
        elif is_dense and not is_large and not is_damaged:
            # Threads may pass a patched picture as intact, so they give way to one at the first error.
            decoder.options |= {"err_detect": "explode"}
            decoder.thread_count, self._has_second_way = 2, True
        self._length = Length(self._path, self._container, self._stream)
        self._damaged = 0

    def _main_stream(self) -> av.VideoStream:
        cover = av.stream.Disposition.attached_pic
        streams = [stream for stream in self._container.streams.video if not stream.disposition & cover]
        if not streams:
            what = "sound but no video" if self._container.streams.audio else "no video"
            raise InputError(f"{self._path}: holds {what}; give a video of a face")
        streams = [stream for stream in streams if stream.codec_context]
        if not streams:
            raise InputError(f"{self._path}: its codec cannot be decoded; convert it to H.264")
        if self._container.format.name in _BARE_STREAMS and not self._fps:
            raise InputError(f"{self._path}: a bare stream has no frame rate; give it with --fps")
        stream = max(streams, key=lambda stream: stream.codec_context.width * stream.codec_context.height)
        limits.check_size(self._path, stream.codec_context.width, stream.codec_context.height)
        return stream

    def _decode(self) -> Iterator[av.VideoFrame]:
        """The intact pictures. If there is a second way to decode them, it takes over at any damage."""
        given = 0
        for picture in self._intact_pictures():
            if self._has_second_way and self._damaged:
                break
            given += 1
            yield picture
        if self._has_second_way and self._damaged:
            self.close()
            self._start(is_damaged=True)
            yield from islice(self._intact_pictures(), given, None)

    def _intact_pictures(self) -> Iterator[av.VideoFrame]:
        for packet in self._packets():
            try:
                pictures = self._stream.codec_context.decode(packet)
            except av.FFmpegError:
                self._damaged += 1
                continue
            self._damaged += sum(picture.is_corrupt for picture in pictures)
            yield from (picture for picture in pictures if not picture.is_corrupt)

    def _packets(self) -> Iterator[av.Packet | None]:
        """The video's packets, then None to drain the decoder."""
        try:
            for packet in self._container.demux(() if self._length.counts_every_stream else self._stream):
                if not packet.size:
                    continue
                self._length.see(packet)
                if packet.stream_index == self._stream.index:
                    self._damaged += packet.is_corrupt
                    yield packet
        except (av.FFmpegError, IndexError):
            self._damaged += 1
        yield None


def _open(path: Path) -> av.container.InputContainer:
    try:
        if not path.is_file():
            what = "not a regular file" if path.exists() else "no such file or folder"
            raise InputError(f"{path}: {what}; give the path of a video on this computer")
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        raise unreadable(path, error) from error
    try:
        return av.open(
            f"file:{path.absolute()}",
            container_options={
                "format_whitelist": f"{_FORMATS},{_AUDIO_FORMATS}",
                "protocol_whitelist": "file",
            },
            **_ANY_TITLE,
        )
    except av.FFmpegError as error:
        raise InputError(f"{path}: {_diagnosis(head)}") from error


def _diagnosis(head: bytes) -> str:
    """Why a file that starts like this could not be opened, and the remedy."""
    if not head:
        return "the file is empty; copy or record it again"
    if image_codec(head):
        return "a still picture; give a video, or a folder of frames with --fps"
    if head[4:8] == b"ftyp":
        return "its index is missing, as when a recording or copy is cut off; copy or record it again"
    if b"\0" not in head and _PLAYLIST.search(head):
        return "a playlist, and those are not followed; give the video file itself"
    return "not a video in a format that can be read; check that it plays, or convert it to MP4"


def _with_square_pixels(picture: av.VideoFrame, aspect: float) -> av.VideoFrame:
    """Anamorphic video squeezes faces past what detectors know. Only shrinking bounds the size."""
    if 0.85 < aspect < 1.2 or not 0.25 <= aspect <= 4:
        return picture
    width, height = picture.width * min(aspect, 1), picture.height / max(aspect, 1)
    return picture.reformat(max(round(width), 1), max(round(height), 1), interpolation="AREA")
