"""One moment of a prediction, as a stream gives it and a view shows it."""

import numpy as np

from rppg_dl.prediction.result import MEASURING, SIGN_FIELDS, Prediction, Reading, Window, whole_pixels
from rppg_dl.traces import MAX_GAP_S, Traces
from rppg_dl.vitals.windows import WINDOW_S


def no_reading() -> Reading:
    """What a view shows before the first reading."""
    return Reading(0.0, None, 0.0, False, MEASURING, None, np.empty(0), np.empty(0))


def reading_at(time_s: float, window: Window | None, prediction: Prediction, traces: Traces) -> Reading:
    """One moment of a prediction, with the rate of the given window."""
    frame = int(np.searchsorted(traces.times_s, time_s + 1e-6)) - 1
    # A registration may hold the latest frames back, and a blink of the track is no loss of the face.
    recent = traces[int(np.searchsorted(traces.times_s, time_s - MAX_GAP_S)) : frame + 1]
    box = (
        whole_pixels(recent.boxes[recent.valid][-1])
        if recent.boxes is not None and recent.valid.any()
        else None
    )
    reason = None
    if box is None:
        window, reason = None, "no face"
    elif window is None:
        reason = MEASURING
    elif window.heart_rate_bpm is None:
        reason = prediction.reason or "near a gap"
    elif not window.reliable:
        reason = "; ".join(["no clear pulse", *(prediction.reason or "").split("; ")[1:]])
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
        **{name: getattr(prediction, name) for name in SIGN_FIELDS},
    )
