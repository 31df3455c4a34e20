"""CPU seconds per minute of video that each classical method takes from traces, at two lengths.

    OMP_NUM_THREADS=1 python benchmarks/classical_speed.py

The head moves as in exercise, so that the motion filters work throughout. Exits with status 1 if a
method needs more than 0.2 s a minute, or half as much again per minute at ten times the length.
"""

import sys
import time
from dataclasses import replace

import numpy as np

from rppg_dl import pipeline
from rppg_dl.config import load_method, method_names
from rppg_dl.synth.traces.physical import generate
from rppg_dl.traces import Traces

LIMIT_S_PER_MINUTE = 0.2
LIMIT_GROWTH = 1.5
FPS = 30.0


def exercising(minutes: int) -> Traces:
    """One generated minute, repeated, with a stride of 2.3 Hz."""
    rng = np.random.default_rng(0)
    minute = generate(rng, fps=FPS, frames=round(60 * FPS), grid=(8, 8), without=["grey"]).traces
    traces = Traces.from_rgb(np.tile(minute.rgb, (minutes, 1, 1, 1)), fps=FPS)
    return replace(traces, motion=0.04 * np.sin(2 * np.pi * np.outer(traces.times_s, [1.15, 2.3])))


def cpu_s_per_minute(method: pipeline.Method, traces: Traces, repeats: int) -> float:
    """The quickest of a few runs."""
    times_s = []
    for _ in range(repeats):
        started_s = time.process_time()
        method.estimate(traces)
        times_s.append(time.process_time() - started_s)
    return min(times_s) / (traces.end_s / 60)


def main() -> int:
    short, long = exercising(1), exercising(10)
    missed = False
    print(f"{'method':14} 1 minute  10 minutes   (CPU seconds per minute)")
    for config in map(load_method, method_names()):
        if config.extractor.name == "network":
            continue
        method = pipeline.Method(config)
        short_s, long_s = cpu_s_per_minute(method, short, 3), cpu_s_per_minute(method, long, 2)
        slow = max(short_s, long_s) > LIMIT_S_PER_MINUTE or long_s > LIMIT_GROWTH * short_s
        missed |= slow
        print(f"{config.name:14} {short_s:8.3f} {long_s:11.3f}{'   too slow' * slow}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
