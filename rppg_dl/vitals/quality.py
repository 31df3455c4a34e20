"""Quality: the probability that a window's rate is within 5 bpm of the truth.

It is a logistic function of the window's `FEATURES`. A network's checkpoint carries its own weights; those
of the classical methods are in `calibration.json`.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.features import FEATURES, SIGNS
from rppg_dl.vitals.features import second_opinion as second_opinion  # where releases 1 and 2 had them
from rppg_dl.vitals.features import window_features as window_features

TOLERANCE_BPM = 5.0
RELIABLE_QUALITY = 0.8
CALIBRATION_FILE = Path(__file__).with_name("calibration.json")
ONE_REGION, REGIONS = "one_region", "regions"
"""The kinds of traces that hold colours alone, with no motion and no background."""

_RIDGE = 40.0
"""Firm, because overlapping windows are far fewer independent cases than they seem."""


@dataclass(frozen=True)
class Calibration:
    """A logistic model over `FEATURES`, by name; a feature that is left out counts for nothing.

    Attributes:
        tracker: The tracker that it was fitted with. Releases 1 and 2 kept no record.
        kinds: Models that take its place for `ONE_REGION` and `REGIONS`, which hold less evidence.
        correction: The scale and shift that labelled people gave its log odds.
    """

    bias: float
    weights: dict[str, float]
    tracker: str | None = None
    kinds: dict[str, "Calibration"] = field(default_factory=dict)
    correction: tuple[float, float] = (1.0, 0.0)

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Calibration":
        """The calibration that `asdict` and JSON made this of, in any release."""
        scale, shift = stored.get("correction", cls.correction)
        return cls(
            float(stored["bias"]),
            {name: float(weight) for name, weight in stored["weights"].items()},
            stored.get("tracker") and str(stored["tracker"]),
            {kind: cls.from_stored(each) for kind, each in stored.get("kinds", {}).items()},
            (float(scale), float(shift)),
        )

    def of(self, traces: Traces) -> "Calibration":
        """The model for traces of this kind."""
        return self.kinds.get(kind_of(traces) or "", self)

    def log_odds(self, features: Array) -> Array:
        """The log odds before the `correction`, shape (windows,)."""
        return features @ [self.weights.get(name, 0.0) for name in FEATURES] + self.bias

    def quality(self, features: Array) -> Array:
        """Probabilities, shape (windows,), from features of shape (windows, features)."""
        scale, shift = self.correction
        return logistic(scale * self.log_odds(features) + shift)


UNCALIBRATED = Calibration(bias=0.0, weights={"share": 1.0})
"""For a network that has not been calibrated: the share of power at the track, as it is."""


def kind_of(traces: Traces) -> str | None:
    """`ONE_REGION` or `REGIONS` for traces of colours alone, and None for those of a video."""
    if not traces.missing >= {"motion", "background"}:
        return None
    return REGIONS if len(traces.distinct_regions()) > 1 else ONE_REGION


def is_correct(rate_bpm: Array, truth_bpm: Array) -> Array:
    """Whether each rate is within the tolerance. Where there is no pulse, the truth is NaN and none is."""
    return np.abs(rate_bpm - truth_bpm) <= TOLERANCE_BPM


def fit(features: Array, correct: Array, *, ignore: Sequence[str] = ()) -> Calibration:
    """Ridge logistic regression, less any feature that would count against its sign.

    Args:
        features: `Estimate.features` of many clips, joined, shape (windows, features). Windows without
            a rate are left out.
        correct: `is_correct` for each, shape (windows,).
        ignore: Features to give no weight.
    """
    from sklearn.linear_model import LogisticRegression  # which prediction does without

    measured = np.isfinite(features).all(axis=1)
    if not measured.any():
        return UNCALIBRATED
    values, target = features[measured], correct[measured]
    centre, spread = values.mean(axis=0), np.maximum(values.std(axis=0), 0.1)
    # One average window of each outcome, so that a method which is always right or wrong has a fit too.
    design, target = (
        np.vstack([(values - centre) / spread, np.zeros((2, len(centre)))]),
        np.append(target, [0, 1]),
    )
    signs, used = np.array(list(SIGNS.values())), np.flatnonzero(~np.isin(FEATURES, ignore))
    while len(used):
        model = LogisticRegression(C=1 / _RIDGE, solver="newton-cholesky").fit(design[:, used], target)
        slopes = model.coef_[0] / spread[used]
        if (agrees := slopes * signs[used] > 0).all():
            weights = {FEATURES[index]: float(slope) for index, slope in zip(used, slopes, strict=True)}
            return Calibration(float(model.intercept_[0] - slopes @ centre[used]), weights)
        used = used[agrees]
    return Calibration(float(np.log(np.mean(target) / (1 - np.mean(target)))), {})


def classical_calibration(filters: Sequence[str], extractor: str) -> Calibration:
    """The calibration fitted for these components, or else for the extractor alone, or else for POS."""
    fitted = stored_calibrations()["calibrations"]
    keys = (calibration_key(filters, extractor), extractor, "pos")
    return next((Calibration.from_stored(fitted[key]) for key in keys if key in fitted), UNCALIBRATED)


def for_length(chance: Array, length_s: Array) -> Array:
    """The quality of windows of these lengths, from the mean quality of the 10 s windows behind each."""
    fitted = stored_calibrations()["windows"]
    scale, shift = (np.interp(length_s, fitted["length_s"], fitted[key]) for key in ("scale", "shift"))
    return logistic(scale * logit(chance) + shift) * (chance > 0)


def calibration_key(filters: Sequence[str], extractor: str) -> str:
    """The name of a chain of components in `CALIBRATION_FILE`."""
    return "+".join([*filters, extractor])


def logistic(log_odds: Array) -> Array:
    """Log odds as probabilities."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def logit(chance: Array) -> Array:
    """Probabilities as log odds."""
    return 2 * np.arctanh(np.clip(2 * chance - 1, -0.9999, 0.9999))


@cache
def stored_calibrations() -> dict[str, Any]:
    """The contents of `CALIBRATION_FILE`."""
    return json.loads(CALIBRATION_FILE.read_text(encoding="utf-8"))
