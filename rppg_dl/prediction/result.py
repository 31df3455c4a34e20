"""What prediction returns."""

import json
import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.beats import Beats
from rppg_dl.vitals.breathing import Breathing
from rppg_dl.vitals.estimate import Estimate
from rppg_dl.vitals.signs import Signs
from rppg_dl.vitals.variability import Variability

Box = tuple[int, int, int, int]
"""A face's x, y, width and height in pixels of the upright picture."""
MEASURING = "measuring"
"""The reason of a reading whose face has not yet been seen for long enough."""
SIGN_FIELDS = (
    *("variability", "variability_reason"),
    *("breathing_rate_per_min", "breathing_reason", "breathing_interval_per_min", "breathing_source"),
)
_STUDY = (
    *("reliable_share", "duration_s", "ranges", "folders", "face", "face_from_left", "faces_in_view"),
    *("warnings", "version", "model_sha256", "settings"),
)


def _empty() -> Array:
    return np.empty(0)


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


@dataclass(frozen=True)
class RangeResult:
    """The figures of one time range. They mean what those of a `Prediction` do.

    Attributes:
        start_s, end_s: The bounds that were asked for, in seconds from the first frame.
        warning: Says so if the range reaches outside the video. The figures are then of the part inside.
    """

    name: str
    start_s: float
    end_s: float
    heart_rate_bpm: float | None
    reason: str | None
    reliable_share: float | None
    variability: Variability | None
    variability_reason: str | None
    breathing_rate_per_min: float | None
    breathing_reason: str | None
    warning: str | None
    breathing_interval_per_min: tuple[float, float] | None = None
    breathing_source: str | None = None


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
        variability: How the intervals between beats vary, or None if the beats do not support it.
        variability_reason: Why it is None.
        breathing_rate_per_min: The mean rate, or None if it cannot be trusted.
        breathing_interval_per_min: The low and high end of its 90% interval.
        breathing_source: Whether it was read from the `chest` or from the `pulse`.
        breathing_reason: Why it is None.
        beat_times_s: When the pulse peaks, shape (beats,).
        beat_intervals_ms: Since the beat before, shape (beats,); NaN after a gap.
        beat_accepted: Whether that interval joins two normal beats that were seen clearly.
        beat_premature: Whether the beat came early. The intervals on both sides of it are not accepted.
        breathing: The chest's rise in face widths; NaN in gaps. Empty if it was not seen.
        breathing_times_s: The time of each of its samples.
        reliable_share: The share of the windows that are reliable; None if there is no window.
        duration_s: The length of the video.
        ranges: The figures of each time range that was asked for, or else of the whole video.
        folders: The folders above the video, outermost first.
        face: The face's number, from 1 for the main one. None without a face, like the next two.
        face_from_left: Its place among the faces in view, from 1 at the left of the picture.
        faces_in_view: How many were noticed, whether or not they were read.
        warnings: What was wrong with the file.
        version, model_sha256, settings: The release, the model file's hash and the components that were used.
    """

    source: str
    heart_rate_bpm: float | None
    reason: str | None
    face_box: Box | None
    windows: tuple[Window, ...] = field(repr=False)
    pulse: Array = field(repr=False)
    pulse_times_s: Array = field(repr=False)
    variability: Variability | None = None
    variability_reason: str | None = None
    breathing_rate_per_min: float | None = None
    breathing_reason: str | None = None
    beat_times_s: Array = field(default_factory=_empty, repr=False)
    beat_intervals_ms: Array = field(default_factory=_empty, repr=False)
    beat_accepted: Array = field(default_factory=_empty, repr=False)
    breathing: Array = field(default_factory=_empty, repr=False)
    breathing_times_s: Array = field(default_factory=_empty, repr=False)
    reliable_share: float | None = None
    duration_s: float = field(default=0.0, repr=False)
    ranges: tuple[RangeResult, ...] = field(default=(), repr=False)
    folders: tuple[str, ...] = field(default=(), repr=False)
    face: int | None = field(default=None, repr=False)
    face_from_left: int | None = field(default=None, repr=False)
    faces_in_view: int | None = None
    warnings: tuple[str, ...] = field(default=(), repr=False)
    version: str | None = field(default=None, repr=False)
    model_sha256: str | None = field(default=None, repr=False)
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    breathing_interval_per_min: tuple[float, float] | None = None
    breathing_source: str | None = None
    beat_premature: Array = field(default_factory=_empty, repr=False)

    def to_json(self) -> str:
        """The line that `rppg-dl predict --json` prints."""
        return json.dumps(
            {
                "source": self.source,
                "heart_rate_bpm": self.heart_rate_bpm,
                "reason": self.reason,
                "windows": [asdict(window) for window in self.windows],
                "face_box": self.face_box,
                **{name: getattr(self, name) for name in (*SIGN_FIELDS, *_STUDY)},
            },
            default=asdict,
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
        variability, breathing_rate_per_min: Over the last 30 s, with their intervals and reasons as in
            `Prediction`.
    """

    time_s: float
    heart_rate_bpm: float | None
    quality: float
    reliable: bool
    reason: str | None
    face_box: Box | None
    pulse: Array = field(repr=False)
    pulse_times_s: Array = field(repr=False)
    variability: Variability | None = None
    variability_reason: str | None = MEASURING
    breathing_rate_per_min: float | None = None
    breathing_reason: str | None = MEASURING
    breathing_interval_per_min: tuple[float, float] | None = None
    breathing_source: str | None = None

    def to_json(self) -> str:
        """The line that `rppg-dl live --json` prints."""
        shown = {name: value for name, value in vars(self).items() if "pulse" not in name}
        return json.dumps(shown, default=asdict)


def summarise(source: str, traces: Traces, estimate: Estimate, signs: Signs) -> Prediction:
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
        variability=signs.variability,
        variability_reason=signs.variability_reason,
        **breathing_fields(signs.breathing),
        **beat_fields(signs.beats),
        breathing=signs.breathing.wave,
        breathing_times_s=signs.breathing.times_s,
        reliable_share=round(float(estimate.reliable.mean()), 3) if len(estimate.reliable) else None,
        duration_s=round(traces.end_s, 3),
    )


def breathing_fields(breathing: Breathing) -> dict[str, Any]:
    """The figures of breathing, by their names in a result."""
    return {
        "breathing_rate_per_min": breathing.rate_per_min,
        "breathing_interval_per_min": breathing.interval_per_min,
        "breathing_source": breathing.source,
        "breathing_reason": breathing.reason,
    }


def beat_fields(beats: Beats) -> dict[str, Any]:
    """The arrays of beats, by their names in a `Prediction`."""
    return {
        "beat_times_s": beats.times_s,
        "beat_intervals_ms": beats.intervals_ms,
        "beat_accepted": beats.accepted,
        "beat_premature": beats.premature,
    }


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
    return whole_pixels(boxes[np.abs(boxes - np.median(boxes, axis=0)).sum(axis=1).argmin()])


def whole_pixels(values: Array) -> Box:
    """A box of traces, rounded."""
    x, y, width, height = values.tolist()
    return round(x), round(y), round(width), round(height)
