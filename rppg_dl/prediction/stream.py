"""Heart rate from frames as they arrive."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rppg_dl import pipeline
from rppg_dl.config import Region
from rppg_dl.errors import InputError
from rppg_dl.face.extract import follower_for
from rppg_dl.prediction.readings import reading_at
from rppg_dl.prediction.result import MEASURING, Reading, summarise
from rppg_dl.traces import MAX_BRIDGE_S, MAX_GAP_S, Array, Traces
from rppg_dl.video.frame import Frame
from rppg_dl.vitals.signs import Signs
from rppg_dl.vitals.windows import STEP_S

HISTORY_S = 30.0
"""How much of the past each reading draws on. Nothing older is kept, so time and memory stay constant."""
_FRAMES_TO_TELL_UNIT = 10
_RETRY_S = 0.1
_SIGNS_EVERY_S = 5.0  # they cost twice as much as a rate, and change slowly


class Stream:
    """Takes frames with their timestamps and gives a reading once a second.

    The arguments are those of `Predictor`. The first rate comes after 5 s of one face.
    """

    def __init__(
        self,
        method: str | None = None,
        *,
        checkpoint: str | Path | None = None,
        overrides: Sequence[str] = (),
        region: Region = None,
    ) -> None:
        self._monitor = Monitor(pipeline.load(method, overrides, checkpoint, region=region))
        self._last_s = -math.inf
        self._first_times_s: list[float] = []

    def push(self, pixels: Array, time_s: float) -> Reading | None:
        """Take the next frame, and return a reading if one is due.

        Args:
            pixels: RGB of shape (height, width, 3), or grey of shape (height, width), in 0-255.
                OpenCV's cameras give BGR: pass `frame[..., ::-1]`. The array may be reused afterwards.
            time_s: When the frame was taken, in seconds on any clock. A repeated time is skipped.
        """
        self._check_time(time_s)
        reading = self._monitor.push(Frame(time_s, np.array(pixels, order="C")))
        self._last_s = time_s
        return reading

    def _check_time(self, time_s: float) -> None:
        if not hasattr(time_s, "__float__") or np.ndim(time_s):
            raise InputError(f"time_s: a {type(time_s).__name__} is no time; give a number of seconds")
        if time_s < self._last_s:
            raise InputError(f"time_s={time_s}: before the last frame's {self._last_s}; use a new Stream")
        if time_s > self._last_s and len(self._first_times_s) < _FRAMES_TO_TELL_UNIT:
            self._first_times_s.append(time_s)
        if len(self._first_times_s) == _FRAMES_TO_TELL_UNIT:
            step = float(np.median(np.diff(self._first_times_s)))
            if step > MAX_BRIDGE_S:
                raise InputError(
                    f"time_s steps by {step:.4g} from frame to frame, as milliseconds or smaller units do; "
                    "give seconds, to a new Stream"
                )


class Monitor:
    """`Stream` for a method that is already loaded, with the `follower` whose regions a view shows."""

    def __init__(self, method: pipeline.Method, *, history_s: float = HISTORY_S) -> None:
        self.follower = follower_for(method.face, keep_s=history_s)
        self._method = method
        self._start_s: float | None = None
        self._due_s, self._retry_s = STEP_S, math.inf
        self._signs: Signs | None = None
        self._signs_s = -math.inf

    def push(self, frame: Frame) -> Reading | None:
        """As `Stream.push`."""
        self.follower.push(frame)
        if self._start_s is None:
            self._start_s = frame.time_s
        now_s = frame.time_s - self._start_s + 1e-6
        if now_s < min(self._due_s, self._retry_s):
            return None
        traces = self.follower.traces()[0]
        seen = _latest_segment(traces)
        estimate = self._method.estimate(seen)
        # Without a rate they are withheld at once, and at little cost.
        if self._signs is None or estimate.reason or now_s - self._signs_s >= _SIGNS_EVERY_S:
            self._signs, self._signs_s = self._method.signs(seen, estimate), now_s
        prediction = summarise("", seen, estimate, self._signs)
        reading = reading_at(
            now_s, prediction.windows[-1] if prediction.windows else None, prediction, traces
        )
        # The first rate is not kept waiting for the next whole second.
        self._retry_s = now_s + _RETRY_S if reading.reason == MEASURING else math.inf
        if reading.heart_rate_bpm is None and now_s < self._due_s:
            return None
        self._due_s = (round(now_s / STEP_S) + 1) * STEP_S
        return reading


def _latest_segment(traces: Traces) -> Traces:
    """The face since its last gap: what came before says nothing of the rate now."""
    segments = traces.segments()
    return (
        segments[-1]
        if segments and segments[-1].times_s[-1] >= traces.times_s[-1] - MAX_GAP_S
        else traces[:0]
    )
