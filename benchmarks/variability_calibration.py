"""Fit the 90% intervals of SDNN and RMSSD, on generated recordings alone.

    python benchmarks/variability_calibration.py [KIND...] [--recordings N]

Run it after changing the shipped weights, how beats are timed, or the generator. The `network` kind draws
on the banks of rendered video, which the first run renders.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from rppg_dl import pipeline
from rppg_dl.data.rendered import mixed_clips
from rppg_dl.files import write_text
from rppg_dl.synth.traces import physical
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.vitals import variability, variability_errors
from rppg_dl.vitals.beats import find_beats
from rppg_dl.vitals.fit_intervals import fit_errors
from rppg_dl.vitals.rhythm import irregularity
from rppg_dl.vitals.variability_errors import MEASURES, SHIFTING, WIDENING, level

FPS, GRID, LENGTHS_S = 30.0, (8, 8), (30, 20, 60, 30)
ODD = 0.04  # of `irregularity`
CLASSICAL = ("pos", "chrom", "pbv_regions", "green")
DISTURBANCES = ("exercise", "grimaces", "compression", "head_motion", "expressions", "light")
"""Most recordings for a classical method go without some of these, or too few would have beats to time."""

Case = tuple[dict[str, float], dict[str, float]]
"""The features of a recording's beats, and the error of each measure."""


def recordings(kind: str, count: int) -> Iterator[tuple[str, Sample]]:
    """Each with the name of the method that reads it. One in ten of a network's is a table of colours."""
    for number in range(count):
        rng = np.random.default_rng([21, number])
        shape = {"fps": FPS, "frames": round(FPS * LENGTHS_S[number % len(LENGTHS_S)]), "grid": GRID}
        living = {"pulseless_share": 0.0, "uneven_share": 1.0}
        if kind == "network":
            banks = {"filmed_share": 0.65, "recordings": 420, "shared_share": 0.3, "held_out": True}
            sample = mixed_clips.generate(rng, **shape, **living, **banks, faint_share=0.3)
            if rng.random() < 0.1:
                sample = replace(sample, traces=sample.traces.colours_only(int(rng.integers(1, 4))))
            yield "network", sample
        else:
            without = ["weak_pulse", *DISTURBANCES[: rng.integers(len(DISTURBANCES) + 4)]]
            yield str(rng.choice(CLASSICAL)), physical.generate(rng, **shape, **living, without=without)


def mostly_normal(found: Iterator[tuple[str, Sample]]) -> Iterator[tuple[str, Sample]]:
    """Those with known beats, less five in six of the odd rhythms, which are common only to be trained on."""
    kept = cycle([True, *[False] * 5])
    for name, sample in found:
        if (normal_ms := sample.normal_ms) is None:
            continue
        if not (np.isnan(normal_ms).any() or irregularity(normal_ms) > ODD) or next(kept):
            yield name, sample


def case_of(method: pipeline.Method, sample: Sample) -> Case | None:
    """None if the recording's beats are not known, or if it is withheld before any interval is asked for."""
    if sample.normal_ms is None or (estimate := method.estimate(sample.traces)).reason:
        return None
    truth = variability.measure(np.nancumsum(sample.normal_ms) / 1000, sample.normal_ms, found=1)
    beats = find_beats(sample.traces, estimate, is_drawn=method.model is not None)
    found, _ = variability.unjudged(beats)
    if found is None or irregularity(beats.intervals_ms) > variability.IRREGULAR:
        return None
    errors = {name: level(getattr(truth, name)) - level(getattr(found, name)) for name in MEASURES}
    return variability_errors.evidence(beats), errors


def fitted(cases: list[Case]) -> dict[str, dict[str, object]]:
    features = [each for each, _ in cases]
    return {
        measure: fit_errors(
            features, np.array([errors[measure] for _, errors in cases]), location=SHIFTING, scale=WIDENING
        ).stored()
        for measure in MEASURES
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kinds", nargs="*", help="network or classical (default: both)")
    parser.add_argument("--recordings", type=int, default=1500, help="for each kind (default: 1500)")
    options = parser.parse_args()
    methods = {name: pipeline.load(name) for name in ("network", *CLASSICAL)}
    path = variability_errors.CALIBRATION_FILE
    stored = json.loads(path.read_text(encoding="utf-8"))
    for kind in options.kinds or ("network", "classical"):
        found = (
            case_of(methods[name], sample)
            for name, sample in mostly_normal(recordings(kind, options.recordings))
        )
        cases = [each for each in found if each]
        stored[kind] = json.loads(json.dumps(fitted(cases)), parse_float=lambda text: round(float(text), 4))
        write_text(path, json.dumps(stored, indent=1) + "\n")
        print(f"Refitted {kind} on {len(cases)} of {options.recordings} recordings", flush=True)


if __name__ == "__main__":
    main()
