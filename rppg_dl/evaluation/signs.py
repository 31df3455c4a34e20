"""Scoring variability and breathing, where a recording's sensors measured them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rppg_dl.evaluation.metrics import known_mean
from rppg_dl.evaluation.results import RecordingResult

if TYPE_CHECKING:
    from rppg_dl.data.dataset import Item
    from rppg_dl.pipeline import Estimate, Method

BREATHING = "breathing_rate_per_min"
SIGNS = {
    "sdnn_ms": "SDNN (ms)",
    "rmssd_ms": "RMSSD (ms)",
    "pnn50": "pNN50 (%)",
    BREATHING: "Breaths a minute",
}


def reference_signs(item: Item) -> dict[str, float]:
    """Those of `SIGNS` that the recording's sensors give."""
    span_s = float(item.traces.times_s[0]), item.traces.end_s
    found = item.reference.variability(*span_s) | {BREATHING: item.reference.breathing_rate_per_min(*span_s)}
    return {name: found[name] for name in SIGNS if math.isfinite(found[name])}


def with_signs(result: RecordingResult, method: Method, item: Item, estimate: Estimate) -> RecordingResult:
    """The result with what the method says of each sign that has a reference, unless it withholds it."""
    if not result.reference_signs:
        return result
    signs = method.signs(item.traces, estimate)
    found = (vars(signs.variability) if signs.variability else {}) | {BREATHING: signs.breathing.rate_per_min}
    given = {name: value for name in result.reference_signs if (value := found.get(name)) is not None}
    intervals: dict[str, Any] = {
        "sdnn_ms": found.get("sdnn_interval_ms"),
        "rmssd_ms": found.get("rmssd_interval_ms"),
        BREATHING: signs.breathing.interval_per_min,
    }
    bounded = {name: list(bounds) for name in given if (bounds := intervals.get(name))}
    return replace(result, predicted_signs=given, sign_intervals=bounded)


def summarise_signs(results: Sequence[RecordingResult]) -> dict[str, dict[str, Any]]:
    """For each sign with a reference: the share withheld, the errors, and how well its intervals hold."""
    summary = {}
    for name in SIGNS:
        known = [result for result in results if name in result.reference_signs]
        if not known:
            continue
        truth = np.array([result.reference_signs[name] for result in known])
        given = np.array([result.predicted_signs.get(name, np.nan) for result in known])
        low, high = np.array([result.sign_intervals.get(name, [np.nan] * 2) for result in known]).T
        covered = np.where(np.isnan(low), np.nan, (low <= truth) & (truth <= high))
        summary[name] = {
            "count": len(known),
            "withheld_percent": 100 * float(np.isnan(given).mean()),
            "mae": known_mean(np.abs(given - truth)),
            "mean_error": known_mean(given - truth),
            "baseline_mae": known_mean(np.abs(truth - truth.mean())),
            "interval_coverage_percent": 100 * known_mean(covered),
            "interval_width": known_mean(high - low),
        }
    return summary
