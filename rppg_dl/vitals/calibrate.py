"""Fitting a method's quality to clips whose heart rate is known."""

from collections.abc import Callable, Iterable, Sequence
from itertools import cycle
from typing import Protocol

import numpy as np

from rppg_dl.traces import Array, Traces
from rppg_dl.vitals import quality
from rppg_dl.vitals.estimate import Estimate

_EXCERPTS_S = ((5.0, 10.0), (7.0, 14.0))
"""Taken from the samples in turn."""


class Labelled(Protocol):
    """Traces on an even clock and the rate in each frame, NaN without a pulse: a generator's `Sample`."""

    @property
    def traces(self) -> Traces: ...

    @property
    def rate_bpm(self) -> Array: ...


def judged_windows(
    estimate: Callable[[Traces], Estimate], samples: Iterable[Labelled]
) -> tuple[Array, Array]:
    """The features of every window, shape (windows, features), and whether its rate was correct.

    Short excerpts of each sample are judged too, since a short video has less evidence to go on.
    """
    features, correct = [], []
    for sample, lengths_s in zip(samples, cycle(_EXCERPTS_S)):
        traces = sample.traces
        lengths = [round(length_s * traces.fps) for length_s in lengths_s]
        for clip in [traces, *(traces[:length] for length in lengths if length < len(traces))]:
            result = estimate(clip)
            bounds = np.searchsorted(traces.times_s, [result.start_s, result.end_s]).T
            truth_bpm = np.array([sample.rate_bpm[first:stop].mean() for first, stop in bounds])
            features.append(result.features)
            correct.append(quality.is_correct(result.rate_bpm, truth_bpm))
    return np.concatenate(features), np.concatenate(correct)


def calibrate(
    estimate: Callable[[Traces], Estimate], samples: Iterable[Labelled], *, ignore: Sequence[str] = ()
) -> quality.Calibration:
    """The calibration for a method's `estimate`, from samples of 30 s or more, some without a pulse."""
    return quality.fit(*judged_windows(estimate, samples), ignore=ignore)
