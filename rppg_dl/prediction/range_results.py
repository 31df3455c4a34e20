"""The figures of each time range, cut from one reading of the whole video."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rppg_dl.pipeline import Method
from rppg_dl.prediction.result import SIGN_FIELDS, Prediction, RangeResult, beat_fields, breathing_fields
from rppg_dl.prediction.time_ranges import SLACK_S, Schedule
from rppg_dl.traces import Traces
from rppg_dl.vitals import variability
from rppg_dl.vitals.estimate import Estimate
from rppg_dl.vitals.signs import NO_WAVE, Signs

_MARGIN_S = 4.0  # the first and last beat of a wave are never accepted
_FIGURES = ("heart_rate_bpm", "reason", "reliable_share", *SIGN_FIELDS)


def with_ranges(
    schedule: Schedule, whole: Prediction, method: Method, traces: Traces, estimate: Estimate, signs: Signs
) -> Prediction:
    """The prediction of a whole video, with a result for each range and the beats that those come from."""
    duration_s = traces.end_s
    ranges = schedule.within(duration_s)
    lasts = f"lasts {math.floor(10 * duration_s + 1e-3) / 10:.1f} s"  # down, as a refusal of the video has it
    tracked = estimate.tracked or estimate
    if tracked.reason:  # a calm baseline keeps its beats, though the rest has no clear pulse
        rows = (_windows_within(tracked, start_s, end_s) for _, start_s, end_s in ranges)
        if clear := [each for each in rows if _part(tracked, each).reason is None]:
            signs = method.signs(traces, _only(tracked, clear))

    results = []
    for name, start_s, end_s in ranges:
        warning = None
        if start_s <= 0 and end_s >= duration_s:
            figures = {key: getattr(whole, key) for key in _FIGURES}
        elif start_s >= duration_s or end_s <= 0:
            figures = _withheld(f"outside the video: it {lasts}")
        else:
            figures = _figures(start_s, end_s, estimate, signs, duration_s)
        if start_s < -SLACK_S or end_s > duration_s + SLACK_S or (start_s and start_s >= duration_s):
            extent = "outside" if start_s >= duration_s or end_s <= 0 else "partly outside"
            bounds = f"{start_s:g} to {end_s:g} s" if end_s > start_s else f"from {start_s:g} s"
            warning = f"range '{name}' ({bounds}) is {extent} the video, which {lasts}"
        results.append(
            RangeResult(name, round(float(start_s), 3), round(float(end_s), 3), **figures, warning=warning)
        )
    return replace(whole, ranges=tuple(results), **beat_fields(signs.beats))


def _figures(
    start_s: float, end_s: float, whole: Estimate, signs: Signs, duration_s: float
) -> dict[str, Any]:
    """As for a video, the rate comes from the 10 s windows. Shorter ones serve a range that holds none."""
    asked, tracked = (
        _part(each, _windows_within(each, start_s, end_s)) for each in (whole, whole.tracked or whole)
    )
    part = tracked if len(tracked.start_s) else asked
    if len(part.start_s):
        reason = part.reason
    elif len(whole.start_s):
        seen_s = min(end_s, duration_s) - max(start_s, 0)
        reason = (
            f"too short: its {seen_s:.1f} s hold no whole window; give a longer range or a shorter --window"
        )
    else:
        reason = whole.reason
    figures = _withheld(reason)
    if len(part.start_s):
        figures["reliable_share"] = round(float(part.reliable.mean()), 3)
    if (rate_bpm := part.heart_rate_bpm) is not None and reason is None:
        figures["heart_rate_bpm"] = round(rate_bpm, 1)
        found = (
            (None, NO_WAVE)
            if whole.pulse is None
            else variability.of_beats(signs.beats.between(start_s, end_s))
        )
        figures["variability"], figures["variability_reason"] = found
    return figures | breathing_fields(signs.breathing.between(start_s, end_s))


def _withheld(reason: str | None) -> dict[str, Any]:
    return {key: reason if key.endswith("reason") else None for key in _FIGURES}


def _windows_within(estimate: Estimate, start_s: float, end_s: float) -> slice:
    """A window that reached into the neighbouring range would carry that one's rate over."""
    first = np.searchsorted(estimate.start_s, start_s - SLACK_S)
    return slice(first, max(first, np.searchsorted(estimate.end_s, end_s + SLACK_S, "right")))


def _part(estimate: Estimate, rows: slice) -> Estimate:
    columns = {name: getattr(estimate, name)[rows] for name in ("start_s", "end_s", "rate_bpm", "quality")}
    obstacle = estimate.obstacle or "no face: it is not seen for a whole window in this range"
    return replace(estimate, **columns, obstacle=obstacle, clips_mean_bpm=None, tracked=None)


def _only(estimate: Estimate, kept: list[slice]) -> Estimate:
    """The estimate as if nothing had been measured far from these windows."""
    if estimate.pulse is None or estimate.pulse_times_s is None:
        return estimate
    rate_bpm, pulse = np.full_like(estimate.rate_bpm, np.nan), np.full_like(estimate.pulse, np.nan)
    for rows in kept:
        bounds_s = estimate.start_s[rows][0] - _MARGIN_S, estimate.end_s[rows][-1] + _MARGIN_S
        samples = slice(*np.searchsorted(estimate.pulse_times_s, bounds_s))
        rate_bpm[rows], pulse[samples] = estimate.rate_bpm[rows], estimate.pulse[samples]
    return replace(estimate, rate_bpm=rate_bpm, pulse=pulse)
