"""The end of a run: the new model reads a simulated video, as it would read the user's own."""

import os
import shlex
import subprocess
from pathlib import Path

from rppg_dl.prediction.predictor import predict
from rppg_dl.synth.video.rendering import Scene, write_video
from rppg_dl.training.logs import say

VIDEO = "example.mp4"
_SCENE = Scene(rate_bpm=84, person=1, fidget=1, size=(240, 180), duration_s=15)


def read_example(model: Path) -> None:
    """Write a simulated video beside the model, and say what the model reads in it."""
    video = model.with_name(VIDEO)
    try:
        result = predict(write_video(_SCENE, video), checkpoint=model)
    except Exception as error:  # the model and the results are saved, so nothing here may fail the run
        say(f"\nThe run is complete, but the model could not be tried on a simulated video: {error}")
        return
    if result.heart_rate_bpm is None:
        reading = f"no rate ({result.reason})"
    else:
        reliable = sum(window.reliable for window in result.windows)
        reading = (
            f"{result.heart_rate_bpm:.1f} bpm, with {reliable} of {len(result.windows)} windows reliable"
        )
    say(f"\nThe new model read a simulated video of a person at rest, {video}:")
    say(f"  True rate: {_SCENE.rate_bpm:.1f} bpm")
    say(f"  Reading:   {reading}")


def predict_command(model: Path) -> str:
    """The command that reads a video with this model, quoted for the platform's shell."""
    # A path that starts with a hyphen would be taken for an option.
    path = str(model.absolute() if str(model).startswith("-") else model)
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["rppg-dl", "predict", "YOUR_VIDEO.mp4", "--checkpoint", path])
