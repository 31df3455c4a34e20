"""Running a method on recordings and setting its rates beside the reference."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.evaluation import snr
from rppg_dl.evaluation.clear_reference import reference_windows
from rppg_dl.evaluation.metrics import known_mean
from rppg_dl.evaluation.results import RecordingResult
from rppg_dl.evaluation.signs import reference_signs, with_signs
from rppg_dl.vitals.windows import window_grid

if TYPE_CHECKING:
    from rppg_dl.data.dataset import Item
    from rppg_dl.pipeline import Estimate, Method

Protocol = Callable[[RecordingResult, "Estimate", "Item"], RecordingResult]
"""Fills a recording's blank result from what the method made of it."""

PICTURED_RECORDINGS = 4


def sliding_windows(blank: RecordingResult, estimate: Estimate, item: Item) -> RecordingResult:
    """Score every window that the method reports, whether it calls it reliable or not."""
    start_s, end_s = np.asarray(estimate.start_s, float), np.asarray(estimate.end_s, float)
    if not len(start_s):
        return replace(blank, failure=estimate.reason or "the method gave no windows", withheld=True)
    truth = reference_windows(item.reference, start_s, end_s)
    snr_db, picture = np.full(len(start_s), np.nan), None
    if estimate.pulse is not None and estimate.pulse_times_s is not None:
        power = snr.window_power(estimate.pulse, estimate.pulse_times_s, start_s, end_s)
        snr_db, picture = snr.snr_db(power, truth["reference_bpm"]), snr.picture(power)
    return replace(
        blank,
        **truth,
        predicted_bpm=np.asarray(estimate.rate_bpm, float),
        reliable=np.asarray(estimate.reliable, float),
        quality=np.asarray(estimate.quality, float),
        withheld=estimate.heart_rate_bpm is None,
        snr_db=snr_db,
        mean_predicted_bpm=math.nan if estimate.mean_bpm is None else float(estimate.mean_bpm),
        picture=picture,
    )


def score(
    method: Method,
    items: Iterable[Item],
    *,
    fold: int | None = None,
    mean_bpm: float | None = None,
    name: str | None = None,
) -> list[RecordingResult]:
    """One result per recording, including those that the method gave no rate for.

    Args:
        fold: The cross-validation fold that `items` are the test side of.
        mean_bpm: The baseline's guess, from the training side. None takes the scored recordings' mean.
        name: What to call the method in the outputs, if not `method.name`.
    """
    return score_methods({name or method.name: method}, items, fold=fold, mean_bpm=mean_bpm)


def score_methods(
    methods: Mapping[str, Method],
    items: Iterable[Item],
    *,
    fold: int | None = None,
    mean_bpm: float | None = None,
    protocol: Protocol = sliding_windows,
) -> list[RecordingResult]:
    """As `score`, for named methods that share face settings. Each recording's traces are read once."""
    results = []
    for index, item in enumerate(items):
        blank = RecordingResult(
            recording=item.name,
            subject=item.subject,
            method="",
            fold=fold,
            attributes={str(key): str(value) for key, value in item.attributes.items()},
            reference_kind=item.reference.kind,
            guess_bpm=math.nan if mean_bpm is None else float(mean_bpm),
            reference_signs=reference_signs(item) if len(item.traces) else {},
        )
        for name, method in methods.items():
            result = _scored(replace(blank, method=name), method, item, protocol)
            results.append(result if index < PICTURED_RECORDINGS else replace(result, picture=None))
    return results


def mean_rate_bpm(items: Iterable[Item]) -> float:
    """The mean reference rate of recordings, such as a fold's training side; NaN if none is known."""
    rates_bpm = [item.reference.rates_bpm(*window_grid(0, item.duration_s).T) for item in items]
    return known_mean(np.concatenate(rates_bpm or [np.zeros(0)]))


def _scored(blank: RecordingResult, method: Method, item: Item, protocol: Protocol) -> RecordingResult:
    try:
        estimate = method.estimate(item.traces)
    except InputError as error:
        return replace(blank, failure=str(error))
    result = with_signs(protocol(blank, estimate, item), method, item, estimate)
    if result.failure is None and math.isnan(result.mean_predicted_bpm):
        return replace(result, failure=estimate.reason or "the method gave no rate")
    if result.failure is None and math.isnan(result.mean_reference_bpm):
        return replace(result, failure="the reference gives no rate in any window")
    return result
