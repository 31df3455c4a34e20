"""Calibrated 90% intervals: how far the truth may lie from a figure, given the evidence behind it.

The figure's error, such as `log(truth / measured)`, has a location and a log scale that are both linear in
named features. `fit_intervals` finds them on generated recordings.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from rppg_dl.errors import InputError

COVERAGE = 0.9
FORMAT_VERSION = 1

Features = Mapping[str, float]


@dataclass(frozen=True)
class Linear:
    """A weighted sum of features, by name; a feature without a weight counts for nothing."""

    bias: float
    weights: dict[str, float]

    def __call__(self, features: Features) -> float:
        return self.bias + sum(weight * float(features[name]) for name, weight in self.weights.items())


@dataclass(frozen=True)
class ErrorModel:
    """The spread of a figure's error.

    Attributes:
        quantiles: Those of the standardised errors, `(error - location) / scale`, between which `COVERAGE`
            of them lie.
    """

    location: Linear
    log_scale: Linear
    quantiles: tuple[float, float]

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "ErrorModel":
        """The model that `stored` and JSON made this of."""
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError("this calibration of intervals is from a newer release: upgrade rppg-dl")
        low, high = stored["quantiles"]
        return cls(Linear(**stored["location"]), Linear(**stored["log_scale"]), (low, high))

    def stored(self) -> dict[str, Any]:
        """The model as plain values, for JSON."""
        return {"format_version": FORMAT_VERSION, **asdict(self)}

    def bounds(self, features: Features) -> tuple[float, float]:
        """The lowest and highest error of the 90% interval."""
        location, scale = self.location(features), math.exp(self.log_scale(features))
        return location + scale * self.quantiles[0], location + scale * self.quantiles[1]

    def around(self, measured: float, features: Features) -> tuple[float, float]:
        """The 90% interval of the truth, if the errors were fitted as `log(truth / measured)`."""
        low, high = (min(bound, 100.0) for bound in self.bounds(features))  # a float holds no more
        return measured * math.exp(low), measured * math.exp(high)
