"""Whole generated recordings, run through the real pipeline to calibrate a model and to test it.

They are the same for every training seed, and no training clip comes from their streams.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from rppg_dl.data.references.reference import Reference
from rppg_dl.evaluation.results import CLEAR, CONDITIONS, RecordingResult
from rppg_dl.evaluation.scoring import score
from rppg_dl.pipeline import Method
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.traces import Traces
from rppg_dl.training.clips import ClipMaker, key_for
from rppg_dl.training.logs import progress_bar
from rppg_dl.training.settings import Calibrating, Generated
from rppg_dl.vitals import quality
from rppg_dl.vitals.calibrate import calibrate, calibrate_tables
from rppg_dl.vitals.quality import Calibration

_TABLES = 100  # recordings that are enough for the calibrations of colours alone


@dataclass(frozen=True, eq=False)
class _Recording:
    """As much of a dataset's `Item` as scoring reads."""

    name: str
    subject: str
    traces: Traces
    reference: Reference
    attributes: dict[str, str] = field(default_factory=dict)


def fit_calibration(method: Method, maker: ClipMaker, size: Calibrating) -> Calibration:
    """The calibration of `quality` for this method's network, filters and tracker."""
    # A network's wave is a narrow line or a faint one. Its share of the power then only punishes a rate
    # that swings with breathing.
    is_wave = method.model is not None and method.model.spec.output == "wave"
    ignore = ("share", "nearby_share") if is_wave else ()
    maker = maker.with_options(still_share=0.0)  # they are made to look like lamps, which quality must doubt
    calibration = calibrate(
        method.estimate, _for_calibration(maker, size), ignore=[*ignore, *size.ignore], long=size.weigh
    )
    # A network that reads pixels reads no table, and a generator without motion has made tables already.
    has_tables = (
        not maker.map.crop_px
        and quality.kind_of(maker.sample(np.random.default_rng(0), maker.map.frames).traces) is None
    )
    step = max((size.recordings + size.no_pulse_recordings) // _TABLES, 2)
    some = islice(_for_calibration(maker, size), 0, None, step)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* has no effect")  # the user gave no table
        kinds = calibrate_tables(method.estimate, some) if has_tables else {}
    return replace(calibration, tracker=method.config.tracker.name, kinds=kinds)


def without_pulse(maker: ClipMaker, size: Generated) -> Iterator[Sample]:
    """The calibration's recordings that have no pulse."""
    return _samples(maker, size, "calibration", pulse=False)


def score_held_out(method: Method, label: str, maker: ClipMaker, size: Generated) -> list[RecordingResult]:
    """A method's results on the held-out recordings that have a pulse."""
    recordings: Any = (
        _Recording(
            name := f"generated-{number + 1}", name, sample.traces, _reference(sample), _attributes(sample)
        )
        for number, sample in enumerate(_samples(maker, size, "held-out", pulse=True))
        if np.isfinite(sample.rate_bpm).all()
    )
    return score(method, recordings, name=label)


def false_rates(method: Method, maker: ClipMaker, size: Generated) -> tuple[int, int]:
    """How many of the held-out recordings without a pulse are given a rate, and how many there are."""
    samples = _samples(maker, size, "held-out", pulse=False)
    given = [method.estimate(sample.traces).heart_rate_bpm is not None for sample in samples]
    return sum(given), len(given)


def _for_calibration(maker: ClipMaker, size: Generated) -> Iterator[Sample]:
    return chain(_samples(maker, size, "calibration", pulse=True), without_pulse(maker, size))


def _samples(maker: ClipMaker, size: Generated, purpose: str, *, pulse: bool) -> Iterator[Sample]:
    if not (pulse or maker.has_option("pulseless_share")):
        return
    maker = maker.with_options(pulseless_share=float(not pulse), held_out=True)
    count, frames = (
        size.recordings if pulse else size.no_pulse_recordings,
        round(size.duration_s * maker.map.fps),
    )
    with progress_bar() as bar:
        for number in bar.track(range(count), description=f"{purpose} recordings"):
            yield maker.sample(np.random.default_rng([*key_for(0, f"{purpose} {pulse}"), number]), frames)


def _attributes(sample: Sample) -> dict[str, str]:
    return {} if sample.conditions is None else {CONDITIONS: "; ".join(sample.conditions) or CLEAR}


def _reference(sample: Sample) -> Reference:
    return Reference("rate", sample.traces.times_s, sample.rate_bpm)
