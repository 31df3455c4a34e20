"""Frames per second of each registration on one video, decoding included.

python benchmarks/registration.py VIDEO [--seconds 20] [--only brox fd]
"""

import argparse
import time
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from rppg_dl.config import component_catalogue, load_method
from rppg_dl.errors import InputError
from rppg_dl.face.extract import extract_traces
from rppg_dl.video.reader import read_video


def measure(video: Path, name: str, seconds: float) -> str:
    """One row of the table."""
    settings = load_method("pos", [f"registration={name}"]).face
    extract_traces(islice(read_video(video), 5), settings)  # imports and compilation are paid once
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    traces = extract_traces(takewhile(lambda frame: frame.time_s < seconds, read_video(video)), settings)
    wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    steps = np.concatenate([np.diff(part.rgb[..., 1], axis=0).ravel() for part in traces.segments()] or [[]])
    jitter = f"{steps.std():.2f}" if steps.size else "no face"
    speed = f"{len(traces) / wall_s:.0f} | {traces.end_s / wall_s:.1f} | {1000 * cpu_s / len(traces):.1f}"
    return f"| `{name}` | {speed} | {traces.valid.mean():.0%} | {jitter} |"


def main() -> None:
    names = list(component_catalogue()["registration"])
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("video", type=Path)
    parser.add_argument("--seconds", type=float, default=20, help="how much of the video to use")
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="NAME")
    options = parser.parse_args()
    if not options.seconds > 0:
        parser.error("--seconds must be positive")
    print("| Registration | Frames/s | Times real time | CPU ms per frame | Face seen | Jitter |")
    print("|---|---|---|---|---|---|")
    try:
        for name in options.only:
            print(measure(options.video, name, options.seconds), flush=True)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
