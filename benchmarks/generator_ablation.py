"""Train the shipped network briefly without each part of the physical generator, and score it.

    python benchmarks/generator_ablation.py ROOT [--steps N] [--parts PART...]

Every network is scored on the same recordings from the whole generator, and on a real dataset.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterable
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
from measuring import print_row

from rppg_dl import pipeline
from rppg_dl.cli.hydra_app import launch
from rppg_dl.data.dataset import load_dataset
from rppg_dl.evaluation import scoring
from rppg_dl.evaluation.results import joined
from rppg_dl.synth.traces.physical import PARTS, generate
from rppg_dl.synth.traces.sample import Sample

RECORDINGS = 300
# Only the rates are scored, so the run's own calibration and report are kept small.
QUICK = ["pretrain.validations=1", "pretrain.validation_clips=16", "trainer.workers=0", "trainer.threads=1"]
QUICK += [
    f"{purpose}.{count}=2"
    for purpose in ("calibration", "held_out")
    for count in ("recordings", "no_pulse_recordings")
]


def trained(without: str, steps: int) -> pipeline.Method:
    """The default method with a network whose generator lacked one part, or none."""
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
        settings = [f"synth.without=[{without}]", f"pretrain.steps={steps}", f"output_dir={folder}"]
        if status := launch("train", ["experiment=shipped", *QUICK, *settings]):
            sys.exit(status)
        return pipeline.load(checkpoint=Path(folder, "model.ckpt"))


def within_5_bpm(rates_bpm: Iterable[float | None], samples: list[Sample]) -> str:
    """The share of generated recordings that were read correctly."""
    truth_bpm = np.array([sample.rate_bpm.mean() for sample in samples])
    return f"{np.mean(np.abs(np.array(list(rates_bpm), float) - truth_bpm) <= 5):.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("root", help="the dataset, as for data.root")
    parser.add_argument("--data", default="ubfc")
    parser.add_argument("--steps", type=int, default=250)
    parser.add_argument("--parts", nargs="+", choices=["nothing", *PARTS], default=["nothing", *PARTS])
    options = parser.parse_args()

    items = load_dataset({"name": options.data, "root": options.root}, pipeline.load().face).items
    rng = np.random.default_rng(0)
    samples = [generate(rng, fps=30, frames=300, grid=(8, 8), pulseless_share=0) for _ in range(RECORDINGS)]
    print_row("Left out", "Generated: within 5 bpm", "Real: window MAE", "Real: windows missed", header=True)
    for part in options.parts:
        method = trained("" if part == "nothing" else part, options.steps)
        results = scoring.score(method, items)
        reference_bpm, predicted_bpm = joined(results, "reference_bpm"), joined(results, "predicted_bpm")
        print_row(
            part,
            within_5_bpm((method.estimate(sample.traces).mean_bpm for sample in samples), samples),
            f"{np.nanmean(np.abs(predicted_bpm - reference_bpm)):.2f}",
            np.isnan(predicted_bpm).sum(),
        )
    guess_bpm = float(np.mean([sample.rate_bpm.mean() for sample in samples]))
    guess_error_bpm = np.nanmean(np.abs(reference_bpm - np.nanmean(reference_bpm)))
    print_row("Guess the mean", within_5_bpm([guess_bpm], samples), f"{guess_error_bpm:.2f}", 0)


if __name__ == "__main__":
    main()
