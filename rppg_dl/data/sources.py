"""Where a recording comes from: a video, the simulator, either with motion added, or a trace file."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from rppg_dl.config import FaceSettings
from rppg_dl.data.trace_files import reader
from rppg_dl.data.trace_files.kinds import has_trace_suffix
from rppg_dl.errors import InputError
from rppg_dl.face.extract import extract_traces
from rppg_dl.synth.video.exercise import add_exercise
from rppg_dl.synth.video.motion import Wander
from rppg_dl.synth.video.rendering import Scene, render
from rppg_dl.traces import Array, Traces
from rppg_dl.video.frame import Frame
from rppg_dl.video.reader import read_video


class Source(ABC):
    """Frames that a worker process can open, from the file or folder at `path` (None if generated)."""

    path: Path | None

    @abstractmethod
    def frames(self) -> Iterator[Frame]:
        """Each frame in turn."""

    def traces(self, face: FaceSettings) -> Traces:
        """The main face's traces, at the true times."""
        traces = extract_traces(self.frames(), face)
        return replace(traces, times_s=self.true_times_s(traces.times_s))

    def fingerprint(self) -> Any:
        """For the cache key: whatever decides the frames besides the content of `path`, as JSON values."""
        return [type(self).__module__, type(self).__qualname__, vars(self) | {"path": None}]

    def true_times_s(self, times_s: Array) -> Array:
        """When the frames were really taken, given the times that they came with."""
        return times_s


@dataclass(frozen=True)
class Video(Source):
    """A video file or a folder of images.

    Attributes:
        fps: The true frame rate, where the file has none or a wrong one.
        clock: Returns each frame's time in seconds, where the dataset records them.
        span: The first frame to use and the one after the last, counted from 0. Not with `clock`.
    """

    path: Path
    fps: float | None = None
    clock: Callable[[], Array] | None = None
    span: tuple[int, int] | None = None

    def frames(self) -> Iterator[Frame]:
        fps = _mean_fps(self._clock_s()) if self.clock and self.path.is_dir() else self.fps
        return islice(read_video(self.path, fps=fps), *self.span or (None,))

    def fingerprint(self) -> Any:
        clock = hashlib.sha256(self._clock_s().round(6).tobytes()).hexdigest() if self.clock else None
        return [self.fps, self.span, clock]

    def true_times_s(self, times_s: Array) -> Array:
        if self.clock is None or len(times_s) < 2:
            return times_s
        clock_s = self._clock_s()
        count_error = abs(len(times_s) / len(clock_s) - 1)
        duration_error = abs(times_s[-1] / clock_s[-1] - 1)
        if abs(len(times_s) - len(clock_s)) > 2 and duration_error < min(count_error / 2, 0.03):
            return times_s  # a copy at another frame rate, whose own times are right
        if count_error > 0.05 and abs(_mean_fps(times_s) / _mean_fps(clock_s) - 1) > 0.03:
            raise InputError(
                f"{self.path}: {len(times_s)} frames in {times_s[-1]:.1f} s, but its labels time "
                f"{len(clock_s)} in {clock_s[-1]:.1f} s; restore the original video"
            )
        numbers = _frame_numbers(times_s, len(clock_s))
        beyond_s = np.arange(len(clock_s), numbers[-1] + 1) / _mean_fps(clock_s)
        return np.append(clock_s, beyond_s)[numbers]

    def _clock_s(self) -> Array:
        """The clock from 0, strictly rising: a repeated timestamp moves to between its neighbours."""
        assert self.clock
        times_s = np.asarray(self.clock(), float)
        if len(times_s) < 2 or not np.isfinite(times_s).all() or times_s[-1] <= times_s[0]:
            raise InputError(f"{self.path}: its frame times are missing or do not rise; restore their file")
        rising = np.flatnonzero(np.append(True, times_s[1:] > np.maximum.accumulate(times_s)[:-1]))
        return np.interp(np.arange(rising[-1] + 1), rising, times_s[rising] - times_s[0])


@dataclass(frozen=True)
class TraceFile(Source):
    """Traces in place of a video, with their frame rate if the file has no times."""

    path: Path
    fps: float | None = None

    def frames(self) -> Iterator[Frame]:
        raise InputError(f"{self.path}: simulated motion and light need pixels, and traces hold none")

    def traces(self, face: FaceSettings) -> Traces:
        return reader.read_traces(self.path, face, fps=self.fps)[0]

    def fingerprint(self) -> Any:
        return ["trace file", reader.VERSION, self.fps]


def video_or_traces(path: Path, fps: float | None = None) -> Source:
    """The source for a path that a user gives as a video."""
    return TraceFile(path, fps) if has_trace_suffix(path) else Video(path, fps)


@dataclass(frozen=True)
class Simulated(Source):
    """A scene rendered on the fly."""

    scene: Scene
    path = None

    def frames(self) -> Iterator[Frame]:
        return render(self.scene)

    def fingerprint(self) -> Any:
        return self.scene.fingerprint()


class Exercised(Source):
    """Another source, with simulated exercise added to its frames."""

    def __init__(
        self, source: Source, *, stride_hz: float, shading: float, seed: int, bend: float = 0.0
    ) -> None:
        self.path = source.path
        self._source = source
        self._motion: dict[str, Any] = {"stride_hz": stride_hz, "shading": shading, "seed": seed}
        if bend:  # only then, so that earlier cache keys last
            self._motion["bend"] = bend

    def frames(self) -> Iterator[Frame]:
        return add_exercise(self._source.frames(), **self._motion)

    def fingerprint(self) -> Any:
        return [self._source.fingerprint(), self._motion]

    def true_times_s(self, times_s: Array) -> Array:
        return self._source.true_times_s(times_s)


class Relit(Source):
    """Another source under a lamp whose light wanders by `change`, as a share, at 0.05 to 2 Hz."""

    def __init__(self, source: Source, *, change: float, seed: int) -> None:
        self.path = source.path
        self._source, self._change, self._seed = source, change, seed

    def frames(self) -> Iterator[Frame]:
        rng = np.random.default_rng(self._seed)
        lamp, colour = Wander(rng, 0.05, 2), np.exp(rng.normal(0, 0.15) * np.array([1, 0, -1]))
        return (
            frame.lit(np.exp(self._change * lamp(frame.time_s) * colour)) for frame in self._source.frames()
        )

    def fingerprint(self) -> Any:
        return [self._source.fingerprint(), {"light": self._change, "seed": self._seed}]

    def true_times_s(self, times_s: Array) -> Array:
        return self._source.true_times_s(times_s)


def _frame_numbers(times_s: Array, expected: int) -> Array:
    """Each frame's place on a clock. One that could not be decoded left a gap, which counts too."""
    steps_s = np.diff(times_s)
    counted = np.append(0, np.cumsum(np.maximum(np.rint(steps_s / np.median(steps_s)), 1))).astype(int)
    return min(np.arange(len(times_s)), counted, key=lambda numbers: abs(numbers[-1] + 1 - expected))


def _mean_fps(times_s: Array) -> float:
    return (len(times_s) - 1) / float(times_s[-1])
