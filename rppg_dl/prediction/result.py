"""What prediction returns."""

import json
import math
from dataclasses import asdict, dataclass, field
from functools import cached_property

import numpy as np

from rppg_dl.traces import MAX_GAP_S, Array, Traces
from rppg_dl.vitals.beats import beat_times_s
from rppg_dl.vitals.estimate import Estimate
from rppg_dl.vitals.windows import WINDOW_S

Box = tuple[int, int, int, int]
"""A face's x, y, width and height in pixels of the upright picture."""
MEASURING = "measuring"
"""The reason of a reading whose face has not yet been seen for long enough."""


@dataclass(frozen=True)
class Window:
    """The heart rate over a few seconds.

    Attributes:
        heart_rate_bpm: None over a gap in the face. Otherwise the best guess, reliable or not.
        quality: Probability that the rate is within 5 bpm of the truth.
        reliable: Whether the quality is high enough to use the rate.
    """

    start_s: float
    end_s: float
    heart_rate_bpm: float | None
    quality: float
    reliable: bool


@dataclass(frozen=True, eq=False)
class Prediction:
    """The heart rate of one face in one video.

    Attributes:
        heart_rate_bpm: The mean rate, or None if it cannot be trusted.
        reason: Why there is no rate.
        face_box: Where the face mostly was; None without a face.
        pulse: Blood volume in arbitrary units, shape (samples,); NaN in gaps. Empty if nothing was
            measured, or after a network that gives rates alone.
        pulse_times_s: The time of each sample, shape (samples,).
    """

    source: str
    heart_rate_bpm: float | None
    reason: str | None
    face_box: Box | None
    windows: tuple[Window, ...] = field(repr=False)
    pulse: Array = field(repr=False)
    pulse_times_s: Array = field(repr=False)

    @cached_property
    def beat_times_s(self) -> Array:
        """When the pulse peaks, shape (beats,). A beat is as reliable as the window around it."""
        centres_s = np.array([(window.start_s + window.end_s) / 2 for window in self.windows])
        rates_bpm = np.array([window.heart_rate_bpm for window in self.windows], float)
        return beat_times_s(self.pulse, self.pulse_times_s, centres_s, rates_bpm)

    def to_json(self) -> str:
        """The line that `rppg-dl predict --json` prints."""
        return json.dumps(
            {
                "source": self.source,
                "heart_rate_bpm": self.heart_rate_bpm,
                "reason": self.reason,
                "windows": [asdict(window) for window in self.windows],
                "face_box": self.face_box,
            }
        )


@dataclass(frozen=True, eq=False)
class Reading:
    """The heart rate at one moment of a stream.

    Attributes:
        time_s: Since the first frame.
        heart_rate_bpm: Over the last 10 s: the best guess, reliable or not. None if there is no guess.
        quality: Probability that the rate is within 5 bpm of the truth.
        reliable: Whether the quality is high enough to use the rate.
        reason: Why the reading is not reliable.
        face_box: Where the face is; None without a face.
        pulse: Blood volume over the last 10 s, as in `Prediction`.
    """

    time_s: float
    heart_rate_bpm: float | None
    quality: float
    reliable: bool
    reason: str | None
    face_box: Box | None
    pulse: Array = field(repr=False)
    pulse_times_s: Array = field(repr=False)

    def to_json(self) -> str:
        """The line that `rppg-dl live --json` prints."""
        return json.dumps({name: value for name, value in vars(self).items() if "pulse" not in name})


def summarise(source: str, traces: Traces, estimate: Estimate) -> Prediction:
    """An estimate in plain numbers, rounded to what they can mean."""
    rate_bpm = estimate.heart_rate_bpm
    return Prediction(
        source=source,
        heart_rate_bpm=None if rate_bpm is None else round(rate_bpm, 1),
        reason=estimate.reason,
        face_box=_usual_box(traces),
        windows=_windows(estimate),
        pulse=np.empty(0) if estimate.pulse is None else estimate.pulse,
        pulse_times_s=np.empty(0) if estimate.pulse_times_s is None else estimate.pulse_times_s,
    )


def no_reading() -> Reading:
    """What a view shows before the first reading."""
    return Reading(0.0, None, 0.0, False, MEASURING, None, np.empty(0), np.empty(0))


def reading_at(time_s: float, window: Window | None, prediction: Prediction, traces: Traces) -> Reading:
    """One moment of a prediction, with the rate of the given window."""
    frame = int(np.searchsorted(traces.times_s, time_s + 1e-6)) - 1
    # A registration may hold the latest frames back, and a blink of the track is no loss of the face.
    recent = traces[int(np.searchsorted(traces.times_s, time_s - MAX_GAP_S)) : frame + 1]
    box = _box(recent.boxes[recent.valid][-1]) if recent.boxes is not None and recent.valid.any() else None
    reason = None
    if box is None:
        window, reason = None, "no face"
    elif window is None:
        reason = MEASURING
    elif window.heart_rate_bpm is None:
        reason = prediction.reason or "near a gap"
    elif not window.reliable:
        reason = "no clear pulse"
    shown = slice(*np.searchsorted(prediction.pulse_times_s, [time_s - WINDOW_S, time_s + 1e-6]))
    return Reading(
        time_s=round(time_s, 3),
        heart_rate_bpm=window.heart_rate_bpm if window else None,
        quality=window.quality if window else 0.0,
        reliable=reason is None,
        reason=reason,
        face_box=box,
        pulse=prediction.pulse[shown],
        pulse_times_s=prediction.pulse_times_s[shown],
    )


def _windows(estimate: Estimate) -> tuple[Window, ...]:
    columns = estimate.start_s, estimate.end_s, estimate.rate_bpm, estimate.quality, estimate.reliable
    return tuple(
        Window(
            start_s=round(start_s, 3),
            end_s=round(end_s, 3),
            heart_rate_bpm=None if math.isnan(rate_bpm) else round(rate_bpm, 1),
            # Rounded down, so that an unreliable window never shows the threshold itself.
            quality=math.floor(quality * 1000) / 1000,
            reliable=reliable,
        )
        for start_s, end_s, rate_bpm, quality, reliable in zip(*(c.tolist() for c in columns), strict=True)
    )


def _usual_box(traces: Traces) -> Box | None:
    """The box seen nearest to the median one: the median itself may lie where the face never was."""
    if traces.boxes is None or not traces.valid.any():
        return None
    boxes = traces.boxes[traces.valid]
    return _box(boxes[np.abs(boxes - np.median(boxes, axis=0)).sum(axis=1).argmin()])


def _box(values: Array) -> Box:
    x, y, width, height = values.tolist()
    return round(x), round(y), round(width), round(height)
