"""Fit the calibration of the breathing rate on generated recordings, and check it on others.

    python benchmarks/breathing_calibration.py [--check]

Run it after changing how breathing is read, or its generator. It does not depend on the shipped network.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import chain

import numpy as np
from measuring import print_row
from sklearn.linear_model import LogisticRegression

from rppg_dl.files import write_text
from rppg_dl.synth.traces.noise import log_uniform
from rppg_dl.synth.traces.seated import Seated, generate
from rppg_dl.vitals import breathing
from rppg_dl.vitals.breathing_rhythm import CHEST, SOURCES, Candidate
from rppg_dl.vitals.fit_intervals import fit_errors
from rppg_dl.vitals.intervals import ErrorModel, Linear

SAME_RHYTHM = 0.2
"""A rhythm whose rate is further than this from the truth, in log, is not the breathing."""
Case = tuple[Seated, list[list[Candidate]]]


def recordings(seed: int, count: int) -> Iterator[Seated]:
    """Recordings of 15 s to 150 s."""
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        yield generate(rng, log_uniform(rng, 15, 150 if number % 3 == 0 else 80))


def read(seated: Seated) -> Case:
    return seated, list(breathing.rivals(seated.traces, seated.beats, has_pulse=bool(seated.beats)))


def shows(seated: Seated, source: str) -> bool:
    return seated.in_chest if source == CHEST else seated.in_pulse


def fit_log_odds(cases: list[Case], source: str) -> Linear:
    """A logistic regression of whether each rhythm is the breathing."""
    evidence, is_breathing = [], []
    for seated, rivals in cases:
        for each in chain.from_iterable(rivals):
            if each.source == source and len(each.believed_s):
                truth = seated.rate_per_min(each.times_s[0], each.times_s[-1])
                error = np.log(truth * np.diff(each.believed_s).mean() / 60)
                evidence.append(each.evidence)
                is_breathing.append(shows(seated, source) and abs(error) < SAME_RHYTHM)
    values = np.array([list(features.values()) for features in evidence])
    centre, spread = values.mean(axis=0), values.std(axis=0)
    model = LogisticRegression(solver="newton-cholesky").fit((values - centre) / spread, is_breathing)
    slopes = model.coef_[0] / spread
    return Linear(model.intercept_[0] - slopes @ centre, dict(zip(evidence[0], slopes, strict=True)))


def fit_rate_errors(cases: list[Case], source: str) -> ErrorModel:
    """The errors of whole recordings, and of a time range in each of the longer ones."""
    rng, features, errors = np.random.default_rng(0), [], []
    for seated, rivals in cases:
        chosen, end_s = [max(group, key=breathing.log_odds) for group in rivals], seated.traces.end_s
        first_s = rng.uniform(0, max(end_s - 30, 0))
        for span_s in [(0, end_s), *[(first_s, rng.uniform(first_s + 15, end_s + 1))] * (end_s > 45)]:
            if found := breathing.count(chosen, source, *span_s):
                features.append(found.features)
                errors.append(np.log(seated.rate_per_min(*span_s) / found.rate_per_min))
    return fit_errors(features, np.array(errors), scale=list(features[0]), has_blunders=True)


def refit(cases: list[Case]) -> None:
    for source in SOURCES:  # first, since they decide which breaths are counted
        shipped = breathing.calibrations()
        shipped[source] = shipped[source]._replace(log_odds=fit_log_odds(cases, source))
    stored = {
        source: {"log_odds": asdict(each.log_odds), "errors": fit_rate_errors(cases, source).stored()}
        for source, each in breathing.calibrations().items()
    }
    rounded = json.loads(json.dumps(stored), parse_float=lambda text: round(float(text), 4))
    write_text(breathing.CALIBRATION_FILE, json.dumps(rounded, indent=1) + "\n")
    breathing.calibrations.cache_clear()


def check(seed: int, count: int) -> None:
    """How often a rate is given, and how often its interval holds the truth."""
    rows: dict[str, list] = {}
    for seated in recordings(seed, count):
        truth, has_pulse = seated.rate_per_min(0, seated.traces.end_s), bool(seated.beats)
        views = [("Chest in view", seated.traces, seated.in_chest or (seated.in_pulse and has_pulse))]
        if has_pulse:
            views.append(("Pulse alone", replace(seated.traces, chest=None), seated.in_pulse))
        for name, traces, is_shown in views:
            found = breathing.read_breathing(traces, seated.beats, has_pulse=has_pulse)
            row = (truth, found.rate_per_min or np.nan, *(found.interval_per_min or (np.nan, np.nan)))
            rows.setdefault(name if is_shown else f"{name}, no breathing shown", []).append(row)
    print_row(
        "Recordings", "Given a rate", "In the interval", "Median width", "MAE", "Guess the mean", header=True
    )
    for name, results in sorted(rows.items()):
        truth, rate, low, high = np.array([row for row in results if np.isfinite(row[1])]).reshape(-1, 4).T
        cells = [""] * 4
        if "no breathing" not in name:
            cells = [
                f"{np.mean((low <= truth) & (truth <= high)):.0%}",
                f"{np.median(high - low):.1f}",
                f"{np.abs(rate - truth).mean():.2f}",
                f"{np.abs(truth - truth.mean()).mean():.1f}",
            ]
        print_row(name, f"{len(rate)} of {len(results)}", *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the calibration of the breathing rate.")
    parser.add_argument("--check", action="store_true", help="only check the shipped one")
    parser.add_argument("--recordings", type=int, default=3000, help="to fit on; a third as many check it")
    options = parser.parse_args()
    if not options.check:
        refit([read(seated) for seated in recordings(0, options.recordings)])
    check(1, options.recordings // 3)


if __name__ == "__main__":
    main()
