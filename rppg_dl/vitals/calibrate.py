"""Fitting a method's quality to clips whose heart rate is known."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Protocol

import numpy as np

from rppg_dl.synth.traces.sample import Sample
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals import quality
from rppg_dl.vitals.estimate import Estimate
from rppg_dl.vitals.quality import Calibration

Judged = tuple[Array, Array]
"""The features of windows, shape (windows, features), and whether the rate of each was correct."""

AMPLITUDE = (
    *(name for name in quality.FEATURES if name.endswith(("power", "certainty"))),
    "faint_and_slow",
    "overtone_unseen",
)
"""Features to ignore for a method whose amplitude depends on the camera and the light, or on nothing."""
_EXCERPTS_S = ((5.0, 10.0), (7.0, 14.0))
"""Taken from the samples in turn."""
_GRIDS = ((1, 2), None, None, (3, 1), None, None, (4, 4), None, None, (8, 8), None, None)
_PRIOR_LOG_ODDS = np.linspace(-4, 4, 9)


class Estimator(Protocol):
    """A method's `estimate`."""

    def __call__(self, traces: Traces, *, every_feature: bool) -> Estimate: ...


class Labelled(Protocol):
    """Traces on an even clock and the rate in each frame, NaN without a pulse: a generator's `Sample`."""

    @property
    def traces(self) -> Traces: ...

    @property
    def rate_bpm(self) -> Array: ...


def judged_windows(estimate: Estimator, samples: Iterable[Labelled], *, excerpts: bool = True) -> Judged:
    """What a method makes of every window of the samples.

    Args:
        excerpts: Also judge short excerpts of each sample, since a short video has less evidence to go on.
    """
    judged = []
    for sample, lengths_s in zip(samples, cycle(_EXCERPTS_S if excerpts else [()])):
        traces = sample.traces
        lengths = [round(length_s * traces.fps) for length_s in lengths_s]
        for clip in [traces, *(traces[:length] for length in lengths if length < len(traces))]:
            result = estimate(clip, every_feature=True)
            result = result.tracked or result
            judged.append((result.features, quality.is_correct(result.rate_bpm, true_bpm(sample, result))))
    return joined(judged)


def true_bpm(sample: Labelled, estimate: Estimate) -> Array:
    """The sample's mean rate in each window, shape (windows,)."""
    bounds = np.searchsorted(sample.traces.times_s, [estimate.start_s, estimate.end_s]).T
    return np.array([sample.rate_bpm[first:stop].mean() for first, stop in bounds])


def joined(parts: Iterable[Judged]) -> Judged:
    """The windows of several samples as one."""
    features, correct = zip((np.empty((0, len(quality.FEATURES))), np.empty(0, bool)), *parts, strict=True)
    return np.concatenate(features), np.concatenate(correct)


def calibrate(
    estimate: Estimator, samples: Iterable[Labelled], *, ignore: Sequence[str] = (), long: Sequence[str] = ()
) -> Calibration:
    """The calibration for a method's `estimate`, from samples of 20 s or more, some without a pulse.

    Args:
        long: The `long_` features to use.
    """
    # A video's own regions, wall and motion say enough of each moment, and need no help from other minutes.
    # They also give a stride away, so a large pulse need not be doubted.
    unused = [name for name in quality.FEATURES if name.startswith("long_") and name not in long]
    return quality.fit(*judged_windows(estimate, samples), ignore=[*ignore, *unused, "size"])


def calibrate_tables(
    estimate: Estimator,
    samples: Iterable[Sample],
    *,
    ignore: Sequence[str] = (),
    grids: Sequence[tuple[int, int] | None] = _GRIDS,
) -> dict[str, Calibration]:
    """`Calibration.kinds`, from generated samples with all but their colours taken away.

    Each sample is read as one region, and in the next of `grids` unless that is None.
    """
    one, several = [], []
    for sample, grid in zip(_mostly_at_rest(samples), cycle(grids)):
        one.append(replace(sample, traces=sample.traces.colours_only()))
        if grid:
            several.append(
                replace(
                    sample, traces=Traces.from_rgb(sample.traces.on_grid(grid).rgb, fps=sample.traces.fps)
                )
            )
    return {
        kind: quality.fit(*judged_windows(estimate, tables), ignore=ignore)
        for kind, tables in ((quality.ONE_REGION, one), (quality.REGIONS, several))
        if tables
    }


def _mostly_at_rest(samples: Iterable[Sample]) -> Iterator[Sample]:
    """The samples less two in three of those with exercise, of which the generator makes many to train on.

    Without the head's motion some strides cannot be told from a pulse, so their share caps every quality.
    """
    kept = cycle([True, False, False])
    return (sample for sample in samples if "exercise" not in (sample.conditions or ()) or next(kept))


def corrected(calibration: Calibration, cases: Sequence[Judged], *, prior_cases: float) -> Calibration:
    """The calibration with its log odds scaled and shifted to fit a few cases, such as people.

    Only two numbers are fitted, and each case counts once however many windows it has.

    Args:
        prior_cases: How many cases the calibration counts for as it stands.
    """
    from sklearn.linear_model import LogisticRegression  # which prediction does without

    # The prior is imaginary windows that turn out just as the calibration says.
    chance = quality.logistic(_PRIOR_LOG_ODDS)
    log_odds, correct = [np.tile(_PRIOR_LOG_ODDS, 2)], [np.repeat([True, False], len(chance))]
    weights = [np.append(chance, 1 - chance) * prior_cases / len(chance)]
    for features, is_right in cases:
        if (measured := np.isfinite(features).all(axis=1)).any():
            log_odds.append(calibration.log_odds(features[measured]))
            correct.append(is_right[measured])
            weights.append(np.full(measured.sum(), 1 / measured.sum()))
    model = LogisticRegression(C=1e4, solver="newton-cholesky")
    model.fit(np.concatenate(log_odds)[:, None], np.concatenate(correct), np.concatenate(weights))
    return replace(calibration, correction=(max(float(model.coef_[0, 0]), 0.0), float(model.intercept_[0])))
