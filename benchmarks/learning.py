"""Whether each network of rPPG-Toolbox, and RhythmNet, learns at all: narrowed, on easy simulated data.

    python benchmarks/learning.py [NETWORK...]

This shows the wiring, and not a paper's accuracy. Exits with status 1 if an error is over half of guessing's.
"""

import json
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

from measuring import print_row

from rppg_dl.cli.hydra_app import launch

COMMON = (
    "pretrain.batch_size=4 pretrain.validations=1 pretrain.validation_clips=8 imagenet.enabled=false "
    "calibration.recordings=1 calibration.no_pulse_recordings=0 calibration.duration_s=10 "
    "held_out.recordings=12 held_out.no_pulse_recordings=0 held_out.duration_s=10"
)
PICTURES = "synth.clear=true synth.recordings=42 map.crop_px=16 map.fps=15 map.frames=60 pretrain.lr=3e-3"
RECIPES = {
    "factorizephys": f"{PICTURES} model.width=8 pretrain.steps=100",
    "physnet_toolbox": f"{PICTURES} model.width=16 pretrain.steps=200",
    "deepphys": f"{PICTURES} model.width=6 pretrain.steps=200",
    "tscan": f"{PICTURES} model.width=6 pretrain.steps=200",
    "efficientphys": f"{PICTURES} model.width=6 pretrain.steps=200",
    "physformer": f"{PICTURES} model.width=16 model.depth=1 model.patch=1 pretrain.steps=200",
    "rhythmnet": "synth=synrhythm method.filters=[] map.fps=15 map.frames=125 model.width=8 model.hidden=32 "
    "model.smooth_weight=1 pretrain.lr=3e-3 pretrain.steps=300",
}


def main() -> int:
    print_row("Network", "Window MAE", "Guess the mean", "Time", header=True)
    has_failed = False
    for name in sys.argv[1:] or RECIPES:
        started_s = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
            if status := launch(
                "train", [f"model={name}", *f"{COMMON} {RECIPES[name]}".split(), f"output_dir={folder}"]
            ):
                return status
            scores = json.loads(Path(folder, "metrics.json").read_text())["methods"]["pretrained"]["window"]
        error_bpm, guess_bpm = scores["mae_with_guesses_bpm"], scores["baseline"]["mae_bpm"]
        print_row(
            f"`{name}`", f"{error_bpm:.1f}", f"{guess_bpm:.1f}", f"{time.perf_counter() - started_s:.0f} s"
        )
        has_failed |= error_bpm > guess_bpm / 2
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
