"""The share of the training loop's time that is spent in the network and not waiting for clips.

    python benchmarks/training_loop.py [OVERRIDE...]

It trains ResNet-18, the shipped network and a pixel network for a few steps of each stage, with the default
workers and threads. Overrides are those of train.py: `data=ubfc data.root=DIR` fine-tunes on real recordings.
Exits with status 1 if a share is under 85%. The machine must be otherwise idle.
"""

import json
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

from measuring import print_row

from rppg_dl.cli.hydra_app import launch

TARGET_SHARE = 0.85
BATCH_SIZE = 8
STEPS = {"resnet18": 20, "spectral": 30, "factorizephys": 4}
FEW_PICTURES = ("synth.clear=true", "synth.recordings=14")
QUICK_REPORT = ("calibration.recordings=2", "calibration.no_pulse_recordings=0", "calibration.duration_s=10")


def timed_jobs(model: str, overrides: list[str]) -> dict[str, dict]:
    """What training.json says of pretraining and of one fold."""
    recipe = [f"steps={STEPS[model]}", f"batch_size={BATCH_SIZE}", "validations=1", "validation_clips=1"]
    settings = [f"model={model}", "imagenet.enabled=false", "data=generated", "fold=0", *QUICK_REPORT]
    settings += [f"{stage}.{each}" for stage in ("pretrain", "finetune") for each in recipe]
    settings += FEW_PICTURES if model == "factorizephys" else ()
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
        if status := launch("train", [*settings, *overrides, f"output_dir={folder}"]):
            sys.exit(status)
        return json.loads(Path(folder, "training.json").read_text())["jobs"]


def main() -> int:
    jobs = {(model, name): job for model in STEPS for name, job in timed_jobs(model, sys.argv[1:]).items()}
    print_row("Network", "Job", "Clips/s", "Time in the network", header=True)
    for (model, name), job in jobs.items():
        clips_hz = job["steps"] * BATCH_SIZE / (job["network_s"] + job["waiting_s"])
        print_row(model, name, f"{clips_hz:.0f}", f"{job['network_share']:.0%}")
    return int(any(job["network_share"] < TARGET_SHARE for job in jobs.values()))


if __name__ == "__main__":
    sys.exit(main())
