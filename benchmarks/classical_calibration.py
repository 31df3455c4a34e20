"""Fit the quality of every classical method to generated traces, and rewrite `calibration.json`.

    python benchmarks/classical_calibration.py [METHOD...] [--clips N]

Run it after changing a classical component, the quality features or the generator. It prints how each
calibration does on further clips that it was not fitted to.
"""

import argparse
import json
from collections.abc import Callable
from dataclasses import asdict
from functools import cache

import numpy as np

from rppg_dl import pipeline
from rppg_dl.config import load_method, method_names
from rppg_dl.files import write_text
from rppg_dl.synth.traces import fingertip, physical
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.vitals import quality
from rppg_dl.vitals.calibrate import calibrate, judged_windows

# A projection's amplitude depends on the camera and the light, so it is no evidence.
UNUSED_FEATURES = ("power", "nearby_power", "certainty", "nearby_certainty")
# A fingertip has no colour for a second opinion to read.
UNUSED_FOR_FINGERTIPS = ("support", "nearby_support", "lasting_support")


@cache
def clips(generate: Callable[..., Sample], seed: int, count: int) -> list[Sample]:
    """Clips of 30 s, 15% of them without a pulse."""
    rng = np.random.default_rng(seed)
    return [generate(rng, fps=30.0, frames=900, grid=(8, 8), pulseless_share=0.15) for _ in range(count)]


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the quality of every classical method.")
    parser.add_argument("methods", nargs="*", help="refit only these, and keep the rest")
    parser.add_argument("--clips", type=int, default=400, help="clips to fit to; a quarter as many check it")
    arguments = parser.parse_args()
    count = arguments.clips
    stored = json.loads(quality.CALIBRATION_FILE.read_text(encoding="utf-8"))["calibrations"]
    calibrations = stored if arguments.methods else {}
    print(f"{'method':14} correct  mean quality  reliable  correct among reliable")
    for name in arguments.methods or [*method_names(), "brightness"]:
        is_fingertip = name == "brightness"
        config = load_method("green", ["extractor=brightness"]) if is_fingertip else load_method(name)
        if config.extractor.name == "network":
            continue
        generate = fingertip.generate if is_fingertip else physical.generate
        fitting, held_out = clips(generate, 0, count), clips(generate, 1, max(count // 4, 1))
        estimate = pipeline.Method(config).estimate
        calibration = calibrate(
            estimate, fitting, ignore=UNUSED_FEATURES + UNUSED_FOR_FINGERTIPS * is_fingertip
        )
        key = quality.calibration_key([component.name for component in config.filters], config.extractor.name)
        calibrations[key] = asdict(calibration)
        features, correct = judged_windows(estimate, held_out)
        chance = np.nan_to_num(calibration.quality(features))
        reliable = chance >= quality.RELIABLE_QUALITY
        precision = f"{correct[reliable].mean():.0%}" if reliable.any() else "-"
        shares = f"{correct.mean():7.0%} {chance.mean():13.0%} {reliable.mean():9.0%}"
        print(f"{name:14} {shares} {precision:>23}", flush=True)
    rounded = json.loads(json.dumps(calibrations), parse_float=lambda text: round(float(text), 4))
    write_text(quality.CALIBRATION_FILE, json.dumps({"version": 1, "calibrations": rounded}, indent=1) + "\n")


if __name__ == "__main__":
    main()
