"""How far the true SDNN and RMSSD may lie from those of a video's beats.

`benchmarks/variability_calibration.py` fits the models on generated recordings. A network's beats err by
being too even and a classical method's by jitter, so each kind of wave has its own.
"""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np

from rppg_dl.traces import Array
from rppg_dl.vitals.beats import Beats
from rppg_dl.vitals.intervals import ErrorModel

CALIBRATION_FILE = Path(__file__).with_name("variability_calibration.json")
MEASURES = ("sdnn_ms", "rmssd_ms")
SHIFTING = (
    "noisiness",
    *(f"noisy_{name}" for name in ("rmssd", "sdnn", "noise", "smoothness", "left_over", "interval")),
)
"""The features that may shift an interval. They vanish with the noise, so clean beats count as they are."""
WIDENING = ("noisiness", "rmssd", "sdnn", "noise", "smoothness", "interval", "rejected", "fewness", "height")
_OFFSET_MS = 10.0
"""Errors are in proportion to a figure plus this, since a small one errs by milliseconds, not by a share."""


def level(value_ms: float) -> float:
    """A figure on the scale on which its errors are fitted."""
    return math.log(value_ms + _OFFSET_MS)


def kind_of(beats: Beats) -> str:
    """The name of the models that apply."""
    return "network" if beats.is_drawn else "classical"


def evidence(beats: Beats) -> dict[str, float]:
    """The features that the errors depend on. Some accepted intervals must follow each other."""
    normal_ms = np.where(beats.accepted, beats.intervals_ms, np.nan)
    jumps_ms = np.diff(normal_ms)
    noise_jumps_ms = np.where(np.isnan(jumps_ms), np.nan, np.diff(beats.errors_ms, 2, prepend=np.nan))
    rmssd_ms, noise_ms, sdnn_ms = _rms(jumps_ms), _rms(noise_jumps_ms), float(np.nanstd(normal_ms))
    noisiness = noise_ms**2 / (noise_ms**2 + (rmssd_ms + _OFFSET_MS) ** 2)
    # Jitter alone correlates successive jumps by -2/3, and a slow swing positively.
    smoothness = float(np.nansum(jumps_ms[1:] * jumps_ms[:-1]) / (np.nansum(jumps_ms**2) + 1))
    # A swing that the wave draws too small is still there in the errors.
    left_over = float(np.nanmean(jumps_ms * noise_jumps_ms)) / ((rmssd_ms + _OFFSET_MS) * (noise_ms + 1))
    interval = math.log(np.nanmean(normal_ms) / 1000)
    return {
        "noisiness": noisiness,
        "noisy_rmssd": noisiness * level(rmssd_ms),
        "noisy_sdnn": noisiness * level(sdnn_ms),
        "noisy_noise": noisiness * level(noise_ms),
        "noisy_smoothness": noisiness * smoothness,
        "noisy_left_over": noisiness * left_over,
        "noisy_interval": noisiness * interval,
        "rmssd": level(rmssd_ms),
        "sdnn": level(sdnn_ms),
        "noise": level(noise_ms),
        "smoothness": smoothness,
        "interval": interval,
        "rejected": math.sqrt(1 - beats.accepted.sum() / np.isfinite(beats.intervals_ms).sum()),
        "fewness": 1 / math.sqrt(np.isfinite(jumps_ms).sum()),
        "height": float(beats.heights[beats.accepted].mean()) if beats.is_drawn else 1.0,
    }


def interval_ms(beats: Beats, measure: str, value_ms: float) -> tuple[float, float]:
    """The 90% interval of one of `MEASURES`, widened where need be to hold the figure itself."""
    bounds = stored_models()[kind_of(beats)][measure].around(value_ms + _OFFSET_MS, evidence(beats))
    low_ms, high_ms = (max(bound - _OFFSET_MS, 0.0) for bound in bounds)
    return min(low_ms, value_ms), max(high_ms, value_ms)


@cache
def stored_models() -> dict[str, dict[str, ErrorModel]]:
    """By the kind of wave, then by the measure."""
    stored = json.loads(CALIBRATION_FILE.read_text(encoding="utf-8"))
    return {
        kind: {measure: ErrorModel.from_stored(model) for measure, model in models.items()}
        for kind, models in stored.items()
    }


def _rms(values: Array) -> float:
    return float(np.sqrt(np.nanmean(values**2)))
