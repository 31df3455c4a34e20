"""Fitting an `ErrorModel` to figures whose truth is known. Prediction does without this module."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from rppg_dl.traces import Array
from rppg_dl.vitals.intervals import COVERAGE, ErrorModel, Features, Linear

_RIDGE = 1.0


def fit_errors(
    cases: Sequence[Features],
    errors: Array,
    *,
    location: Sequence[str] = (),
    scale: Sequence[str] = (),
    has_blunders: bool = False,
) -> ErrorModel:
    """The model under which the errors are likeliest, with the quantiles that they really have.

    The likelihood is Laplace's, so the location is a median, and a few gross errors widen the interval
    of cases like them without moving it.

    Args:
        cases: The features of each figure.
        errors: The error of each, shape (cases,).
        location: The features that may shift the error.
        scale: The features that may widen it.
        has_blunders: Whether a few errors are so many times the rest that they would decide the scale. The
            likelihood is then Student's, with 3 degrees of freedom.
    """
    shifting, widening = _Design(cases, location), _Design(cases, scale)
    centre = float(np.median(errors))
    unit = float(np.abs(errors - centre).mean())
    target, split = (errors - centre) / unit, len(location) + 1
    penalised = np.ones(split + len(scale) + 1)
    penalised[[0, split]] = 0

    def cost(weights: Array) -> tuple[float, Array]:
        log_scale = widening.values @ weights[split:]
        scaled = (target - shifting.values @ weights[:split]) * np.exp(-log_scale)
        loss, pull = _student(scaled) if has_blunders else _laplace(scaled)
        slopes = np.append(
            -(pull * np.exp(-log_scale)) @ shifting.values, (1 - scaled * pull) @ widening.values
        )
        ridge = _RIDGE * penalised * weights
        return float((loss + log_scale).sum() + ridge @ weights / 2), slopes + ridge

    weights = minimize(cost, np.zeros(len(penalised)), jac=True, method="L-BFGS-B").x
    scaled = (target - shifting.values @ weights[:split]) * np.exp(-widening.values @ weights[split:])
    low, high = np.quantile(scaled, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2])
    return ErrorModel(
        shifting.linear(unit * weights[:split], centre),
        widening.linear(weights[split:], float(np.log(unit))),
        (float(low), float(high)),
    )


def _laplace(scaled: Array) -> tuple[Array, Array]:
    """The loss of each standardised error, and its slope."""
    size = np.hypot(scaled, 0.1)  # the absolute value, rounded off so that it has a slope everywhere
    return size, scaled / size


def _student(scaled: Array) -> tuple[Array, Array]:
    return 2 * np.log1p(scaled**2 / 3), 4 * scaled / (3 + scaled**2)


class _Design:
    """A column of ones and the named features, standardised, shape (cases, 1 + features)."""

    def __init__(self, cases: Sequence[Features], names: Sequence[str]) -> None:
        raw = np.array([[case[name] for name in names] for case in cases], float)
        if not np.isfinite(raw).all():
            raise ValueError(f"the features {', '.join(names)} must be finite in every case")
        self._names, self._centre, self._spread = names, raw.mean(axis=0), np.maximum(raw.std(axis=0), 1e-9)
        self.values = np.column_stack([np.ones(len(raw)), (raw - self._centre) / self._spread])

    def linear(self, weights: Array, offset: float) -> Linear:
        """Weights of these columns as a function of the features themselves."""
        slopes = weights[1:] / self._spread
        bias = float(offset + weights[0] - slopes @ self._centre)
        return Linear(bias, dict(zip(self._names, slopes.tolist(), strict=True)))
