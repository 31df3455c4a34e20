"""What in a video keeps any method from reading it, and how to tell the user."""

import numpy as np

from rppg_dl.classical.options import NoPulseError
from rppg_dl.pipeline.segment import duration_s
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals import advice, frame_rate, windows
from rppg_dl.vitals.lamp import follows_lamp
from rppg_dl.vitals.lens_lamp import follows_lamp_on_lens

MIN_CAMERA_FPS = 6.0
NO_SIGNAL = "no pulse: the method found no signal in the face"
_MIN_CHANGES_HZ = 2.0


def why_no_segment(traces: Traces) -> str:
    """Why no segment of these traces is long enough for a window."""
    needed = f"a rate needs at least {windows.MIN_WINDOW_S:g} s"
    if not traces.valid.any():
        return f"no face was found, and {needed} of one"
    lengths_s = np.array([duration_s(traces), max(map(duration_s, traces.segments()), default=0)])
    video_s, longest_s = np.floor(10 * lengths_s) / 10  # down, so that 4.96 s is not refused as 5.0
    if not windows.long_enough(duration_s(traces)):
        return f"too short: the video lasts {video_s:.1f} s, and {needed}"
    if traces.fps < MIN_CAMERA_FPS:
        return _too_few_frames(traces)
    return f"too short: the face is seen for {longest_s:.1f} s without a break, and {needed}"


def readable_windows(segment: Traces, bounds_s: Array) -> Array:
    """Which windows show a picture that changes. In the others a method would read rounding errors.

    Raises:
        NoPulseError: If none does, or the camera is too slow.
    """
    if segment.fps < _MIN_CHANGES_HZ + 1:  # which would pass for a frozen picture
        raise NoPulseError(_too_few_frames(segment))
    changes = np.append(0, np.cumsum(np.abs(np.diff(segment.face_rgb(), axis=0)).max(axis=1) > 1e-7))
    first, last = np.minimum(np.searchsorted(segment.times_s, bounds_s.T), len(segment) - 1)
    moving = changes[last] - changes[first] >= _MIN_CHANGES_HZ * (bounds_s[:, 1] - bounds_s[:, 0])
    if not moving.any():
        raise NoPulseError("no pulse: the face does not change, as in a frozen, saturated or black picture")
    if segment.fps < MIN_CAMERA_FPS - 0.05:
        raise NoPulseError(_too_few_frames(segment))
    return moving


def false_rates(
    segment: Traces, bounds_s: Array, rate_bpm: Array, *, on_lens: bool
) -> tuple[Array, str | None]:
    """Which windows' rates may be no heart's however clear they look, and the advice if most are such.

    They are those of a lamp, and those that the frame rate cannot tell from another.
    """
    pictures_hz = frame_rate.picture_rates_hz(segment, bounds_s, rate_bpm)
    aliased = frame_rate.has_alias(rate_bpm, pictures_hz)
    find_lamp = follows_lamp_on_lens if on_lens else follows_lamp
    lit = find_lamp(segment, bounds_s.mean(axis=1) - segment.start_s, rate_bpm)
    cause = None
    if on_lens and lit.mean() >= 0.5:  # on a face, a stride's shading looks the same: `advice` tells which
        cause = advice.LAMP_ON_LENS
    elif aliased.mean() >= 0.5:
        cause = advice.too_few_frames(np.median(pictures_hz[aliased]))
    return aliased | lit, cause


def _too_few_frames(traces: Traces) -> str:
    return f"too few frames: {traces.fps:.1f} a second, and a pulse needs {MIN_CAMERA_FPS:g}"
