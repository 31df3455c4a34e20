"""How noise and smoothing bias RMSSD, on generated traces whose beats are known."""

import argparse

import numpy as np
from measuring import print_row

from rppg_dl import pipeline
from rppg_dl.synth.traces import camera, sources
from rppg_dl.synth.traces.pulse import pulse_wave
from rppg_dl.traces import Array, Traces

FPS, BEATS = 30.0, 75
RMSSD_MS = (5, 20, 50, 100, 150)
STRENGTHS = {"Clean": 8.0, "Noisy": 1.5, "Very noisy": 0.5}
"""The pulse over one region's noise."""


def intervals_s(rng: np.random.Generator, rmssd_ms: float) -> Array:
    """Normal intervals that swing with breathing and at random. The wider the swing, the slower the heart."""
    swing = np.sin(rng.uniform(0.8, 1.6) * np.arange(BEATS)) + 0.3 * rng.standard_normal(BEATS)
    return (
        rng.uniform(650, 850) + 2 * rmssd_ms + rmssd_ms * swing / np.sqrt(np.mean(np.diff(swing) ** 2))
    ) / 1000


def filmed(rng: np.random.Generator, beats_s: Array, strength: float) -> Traces:
    """A compressed face. Every beat rises alike, and only its fall depends on the interval."""
    times_s, usual_s = np.arange(0, beats_s[-1], 1 / FPS), float(np.median(np.diff(beats_s)))
    knots_s = np.column_stack([beats_s, beats_s + 0.35 * usual_s]).ravel()
    phase = np.interp(times_s, knots_s, (np.arange(len(beats_s))[:, None] + [0, 0.35]).ravel())
    face = sources.Face.draw(rng, (8, 8), times_s, FPS, occluded=False)
    blood = sources.blood(
        rng, face, pulse_wave(rng, phase, rate_bpm=60 / usual_s), strength=strength, compressed=False
    )
    noise = camera.noise(rng, face, 0 * times_s, compressed=True, flickering=False)
    rgb = face.colour + 0.0015 / strength * (
        face.colour * sources.total(blood, face) + face.brightness * noise
    )
    return Traces.from_rgb(rgb.reshape(-1, 8, 8, 3), fps=FPS)


def cell(method: pipeline.Method, rmssd_ms: float, strength: float, ectopic: int, count: int) -> str:
    """The mean RMSSD that is given, and for how many recordings."""
    found_ms = []
    for number in range(count):
        rng = np.random.default_rng([number, rmssd_ms])
        steps_s = intervals_s(rng, rmssd_ms)
        beats_s = np.cumsum(steps_s) - steps_s[0]
        early = 10 + 18 * np.arange(ectopic)
        beats_s[early] -= 0.3 * steps_s[early]
        traces = filmed(rng, beats_s, strength)
        if found := method.signs(traces, method.estimate(traces)).variability:
            found_ms.append(found.rmssd_ms)
    return f"{np.mean(found_ms):.0f} ({len(found_ms)})" if found_ms else "withheld"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="network", help="as for rppg-dl predict")
    parser.add_argument("--checkpoint", help="as for rppg-dl predict")
    parser.add_argument("--recordings", type=int, default=6, help="in each cell (default: 6)")
    options = parser.parse_args()
    method = pipeline.load(options.method, checkpoint=options.checkpoint)
    rows = {name: (strength, 0) for name, strength in STRENGTHS.items()} | {
        "Clean, 4 ectopic beats": (8.0, 4)
    }
    print_row("True RMSSD (ms)", *RMSSD_MS, header=True)
    for name, row in rows.items():
        print_row(name, *(cell(method, rmssd_ms, *row, options.recordings) for rmssd_ms in RMSSD_MS))


if __name__ == "__main__":
    main()
