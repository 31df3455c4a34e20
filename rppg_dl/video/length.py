"""The length that a file's header promises, held against the packets that are there."""

import struct
from pathlib import Path
from uuid import UUID

import av

_SLACK_S = 0.3
_ASF_FILE_PROPERTIES = UUID("8cabdca1-a947-11cf-8ee4-00c00c205365").bytes_le
_ASF_HEADER_BYTES = 2**20


class Length:
    """Tells a file that is cut off from one whose header only counts in its format's own way.

    Attributes:
        declared_s: The seconds from the start to the promised end; None if nothing is promised.
        counts_every_stream: Whether that end may be the sound's, so that `see` needs its packets too.
    """

    def __init__(self, path: Path, container: av.container.InputContainer, video: av.VideoStream) -> None:
        self._path, self._index, self._frames = path, video.index, video.frames
        self._format = container.format.name.partition(",")[0]
        self._tick_s = float(video.time_base or 0)
        duration_s, self.counts_every_stream = self._duration_s(container, video.duration)
        self._start_s = (video.start_time or 0) * self._tick_s
        if self.counts_every_stream:
            self._start_s = (container.start_time or 0) / av.time_base
        ends_s = [end_s for end_s in self._possible_ends_s(duration_s) if end_s > self._start_s]
        self.declared_s = ends_s[0] - self._start_s if ends_s else None
        self._ends_s = sorted(ends_s)
        self._reached_s = self._start_s
        self._latest_s: dict[int, float] = {}
        self._last_position: int | None = None

    def see(self, packet: av.Packet) -> None:
        """Note how far a packet reaches."""
        ticks = packet.dts if packet.pts is None else packet.pts
        if ticks is None:
            return
        tick_s = float(packet.time_base or 0)
        time_s, lasts_s = ticks * tick_s, (packet.duration or 0) * tick_s
        if packet.stream_index == self._index:
            self._last_position = packet.pos
        elif not lasts_s and packet.stream.type == "audio":  # WMA's packets last up to a second
            lasts_s = time_s - self._latest_s.get(packet.stream_index, time_s)
            self._latest_s[packet.stream_index] = time_s
        self._reached_s = max(self._reached_s, time_s + lasts_s)

    def shortfall(self, step_s: float) -> str | None:
        """How early the packets ended, if they did. `step_s` is the usual time between frames."""
        slack_s, reached_s = max(_SLACK_S, 2 * step_s), self._reached_s
        if self._format == "avi" and self._last_position:
            reached_s += self._tick_s * _empty_chunks(self._path, self._last_position, self._index)
        if any(abs(reached_s - end_s) <= slack_s for end_s in self._ends_s):
            return None
        end_s = next((end_s for end_s in self._ends_s if end_s > reached_s), None)
        if end_s is None:
            return None
        return f"cut off after {reached_s - self._start_s:.1f} s of {end_s - self._start_s:.1f} s"

    def _duration_s(self, container: av.container.InputContainer, ticks: int | None) -> tuple[float, bool]:
        """The header's duration or 0, and whether it is the longest stream's."""
        if self._format == "avi":
            # FFmpeg shortens the duration of an AVI that is cut off, but not its count of frames.
            was_closed = self._frames < 2**30
            return self._frames * self._tick_s if was_closed else 0, False
        if self._format == "asf":
            return _asf_duration_s(self._path), True
        if ticks:
            return ticks * self._tick_s, False
        return (container.duration or 0) / av.time_base, True

    def _possible_ends_s(self, duration_s: float) -> list[float]:
        """A duration counts from zero or from the first frame, and some formats' writers differ.

        The likelier end comes first.
        """
        from_zero_s, from_start_s = duration_s, self._start_s + duration_s
        if not duration_s:
            return []
        if self._format in ("matroska", "nut"):
            return [from_zero_s]
        if self._format == "asf" or (self._format == "mov" and not self._frames):  # in fragments
            return [from_zero_s, from_start_s]
        return [from_start_s, from_zero_s] if self._format == "flv" else [from_start_s]


def _asf_duration_s(path: Path) -> float:
    """Read from the header, because FFmpeg withholds it when much of the file is missing."""
    with path.open("rb") as file:
        properties = file.read(_ASF_HEADER_BYTES).partition(_ASF_FILE_PROPERTIES)[2]
    if len(properties) < 76:
        return 0
    play_100ns, _, preroll_ms, flags = struct.unpack_from("<QQQI", properties, 48)
    is_broadcast = flags & 1
    return 0 if is_broadcast else max(play_100ns / 1e7 - preroll_ms / 1e3, 0)


def _empty_chunks(path: Path, position: int, stream_index: int) -> int:
    """The frames that an AVI marks as dropped after the packet at `position`. FFmpeg passes over them."""
    count, names = 0, (b"%02ddc" % stream_index, b"%02ddb" % stream_index)
    with path.open("rb") as file:
        file.seek(max(position - 8, 0))
        while len(header := file.read(8)) == 8 and header[:4].strip().isalnum():
            name, size = struct.unpack("<4sI", header)
            count += name in names and not size
            file.seek(4 if name in (b"RIFF", b"LIST") else size + size % 2, 1)
    return count
