"""Fit the calibrations that the package ships, on generated traces alone.

    python benchmarks/classical_calibration.py [NAME...] [--recordings N]

Run it after changing a classical method, the features of quality or the generator. A name is a method's, or
`windows` for the lengths other than 10 s. `network` refits the shipped model for tables of colours, and
keeps the calibration for video that training gave it.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cache
from typing import Any

import numpy as np

from rppg_dl import pipeline
from rppg_dl.config import method_names
from rppg_dl.files import write_text
from rppg_dl.models.model import SHIPPED_DIR
from rppg_dl.models.spec import SPEC_KEY
from rppg_dl.pipeline.other_windows import in_windows_of
from rppg_dl.synth.traces import fingertip, physical
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.vitals import quality
from rppg_dl.vitals.calibrate import AMPLITUDE, calibrate, calibrate_tables, corrected, true_bpm

FPS, GRID = 30.0, (8, 8)
LENGTHS_S = (5.0, 20.0, 40.0)
# A fingertip's pulse is in its brightness, which a second opinion and the colour of blood say nothing of.
OF_A_FACE = (
    "support",
    "nearby_support",
    "lasting_support",
    "undertone",
    "redness",
    "paleness",
    "off_colour",
)


@cache
def videos(count: int, *, of_fingertips: bool = False) -> list[Sample]:
    """Recordings of 30 s, 15% of them without a pulse."""
    generate = fingertip.generate if of_fingertips else physical.generate
    return [generate(np.random.default_rng([0, n]), fps=FPS, frames=900, grid=GRID) for n in range(count)]


def long_videos(count: int) -> Iterator[Sample]:
    """Others, three in four of them 90 s long."""
    for n in range(count):
        yield physical.generate(
            np.random.default_rng([78, n]), fps=FPS, frames=2700 if n % 4 else 900, grid=GRID
        )


def refit_classical(name: str, count: int, stored: dict[str, Any]) -> None:
    method = pipeline.load(name)
    if name == "fingertip":
        calibration = calibrate(
            method.estimate, videos(count, of_fingertips=True), ignore=AMPLITUDE + OF_A_FACE
        )
    else:
        # Several regions give a classical method the same pulse as a video does.
        kinds = calibrate_tables(method.estimate, long_videos(count // 2), ignore=AMPLITUDE, grids=[None])
        # It is its own second opinion, so it needs another way to tell a codec's rhythm from a heart.
        long = ["long_steadiness"] if name == "pbv_regions" else []
        calibration = replace(
            calibrate(method.estimate, videos(count), ignore=AMPLITUDE, long=long), kinds=kinds
        )
    key = quality.calibration_key([each.name for each in method.config.filters], method.config.extractor.name)
    stored["calibrations"][key] = asdict(calibration, dict_factory=_bias_weights_and_kinds)


def refit_shipped(count: int) -> None:
    import onnx

    from rppg_dl.models import checkpoint

    method, (network, spec) = pipeline.load("network"), checkpoint.load(SHIPPED_DIR / "model.ckpt")
    assert spec.calibration
    kinds = calibrate_tables(method.estimate, long_videos(count))
    spec = replace(
        spec, calibration=replace(spec.calibration, tracker=method.config.tracker.name, kinds=kinds)
    )
    checkpoint.save(SHIPPED_DIR / "model.ckpt", network, spec)
    exported = onnx.load(SHIPPED_DIR / "model.onnx")
    next(entry for entry in exported.metadata_props if entry.key == SPEC_KEY).value = spec.to_json()
    onnx.save(exported, SHIPPED_DIR / "model.onnx")


def refit_windows(count: int, stored: dict[str, Any]) -> None:
    """How the log odds of the 10 s windows carry over to each length, for a network and POS together."""
    cases: dict[float, list] = {length_s: [] for length_s in LENGTHS_S}
    quality.stored_calibrations()["windows"] = {"length_s": [10], "scale": [1], "shift": [0]}  # fit afresh
    methods = pipeline.load("network"), pipeline.load("pos")
    for number, sample in enumerate(long_videos(count)):
        tracked = methods[number // 4 % 2].estimate(sample.traces)
        for length_s in LENGTHS_S:
            estimate = in_windows_of(length_s, tracked, sample.traces, fps=FPS)
            # As the one feature that `UNCALIBRATED` reads.
            log_odds = np.outer(quality.logit(estimate.quality), np.isin(quality.FEATURES, "share"))
            correct = quality.is_correct(estimate.rate_bpm, true_bpm(sample, estimate))
            cases[length_s].append((log_odds[estimate.quality > 0], correct[estimate.quality > 0]))
    fitted = {
        length_s: corrected(quality.UNCALIBRATED, each, prior_cases=5).correction
        for length_s, each in cases.items()
    }
    lengths_s, corrections = zip(*sorted((fitted | {10.0: (1.0, 0.0)}).items()), strict=True)
    scale, shift = zip(*corrections, strict=True)
    stored["windows"] = {"length_s": lengths_s, "scale": scale, "shift": shift}


def _bias_weights_and_kinds(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in fields if key in ("bias", "weights") or (key == "kinds" and value)}


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the calibrations that the package ships.")
    parser.add_argument("names", nargs="*", help="refit only these, and keep the rest")
    parser.add_argument("--recordings", type=int, default=300, help="for each classical method")
    arguments = parser.parse_args()
    stored = json.loads(quality.CALIBRATION_FILE.read_text(encoding="utf-8"))
    for name in arguments.names or [*method_names(), "windows"]:
        if name == "network":
            refit_shipped(arguments.recordings * 5 // 3)
        elif name == "windows":
            refit_windows(arguments.recordings // 3, stored)
        else:
            refit_classical(name, arguments.recordings, stored)
        rounded = json.loads(json.dumps(stored), parse_float=lambda text: round(float(text), 4))
        write_text(quality.CALIBRATION_FILE, json.dumps(rounded, indent=1) + "\n")
        quality.stored_calibrations.cache_clear()
        print(f"Refitted {name}", flush=True)


if __name__ == "__main__":
    main()
