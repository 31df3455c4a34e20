"""How soon `rppg-dl live` gives its first rate, and how close a stream's rates stay to the whole file's."""

import argparse
import json
import subprocess
import time
from pathlib import Path

import numpy as np
from measuring import RPPG_DL, print_row
from protocol import add_dataset_arguments, chosen_recordings

from rppg_dl import pipeline
from rppg_dl.face.extract import extract_traces
from rppg_dl.prediction.predictor import analyse
from rppg_dl.prediction.stream import Monitor
from rppg_dl.traces import Array
from rppg_dl.video.reader import read_video


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_dataset_arguments(parser)
    parser.add_argument("--method", default="network", help="as for rppg-dl predict")
    options = parser.parse_args()
    videos = [Path(str(recording.video.path)) for recording in chosen_recordings(options)]
    first_s = _first_rate_s(videos[0], options.method)
    method = pipeline.load(options.method)
    differences_bpm, reliable = np.concatenate([_differences_bpm(video, method) for video in videos]).T
    known, trusted = np.isfinite(differences_bpm), reliable == 1

    print_row("Measure", "Result", header=True)
    print_row("From starting the command to the first rate", f"{first_s:.1f} s")
    print_row("Mean difference from the whole file, all readings", f"{differences_bpm[known].mean():.2f} bpm")
    print_row("The same, reliable readings", f"{differences_bpm[known & trusted].mean():.2f} bpm")
    print_row("Reliable readings", f"{trusted.sum()} of {len(trusted)}")
    print_row("Readings where either has no rate", f"{(~known).sum()} of {len(known)}")


def _first_rate_s(video: Path, method: str) -> float:
    started_s = time.perf_counter()
    command = [*RPPG_DL, "live", str(video), "--method", method, "--json", "--no-window"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        found = any(json.loads(line)["heart_rate_bpm"] for line in process.stdout or ())
        waited_s = time.perf_counter() - started_s
        process.terminate()
    return waited_s if found else np.nan


def _differences_bpm(video: Path, method: pipeline.Method) -> Array:
    """For each whole-file window, how far off the reading at its end is and whether that is reliable."""
    windows = analyse(method, str(video), extract_traces(read_video(video), method.face)).prediction.windows
    readings = {
        round(reading.time_s): reading for reading in map(Monitor(method).push, read_video(video)) if reading
    }
    pairs = [
        (window, readings[round(window.end_s)]) for window in windows[:-1] if round(window.end_s) in readings
    ]
    rates_bpm = np.array(
        [(window.heart_rate_bpm, reading.heart_rate_bpm) for window, reading in pairs], float
    )
    return np.column_stack(
        [np.abs(np.diff(rates_bpm.reshape(-1, 2))), [reading.reliable for _, reading in pairs]]
    )


if __name__ == "__main__":
    main()
