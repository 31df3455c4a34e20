"""Breathing rates read from simulated video, since no real recording with a reference is at hand.

People sit at 6 to 40 breaths a minute, some with uneven breaths, a held breath or a hand-held camera.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from measuring import print_row

from rppg_dl import pipeline
from rppg_dl.face.extract import extract_traces
from rppg_dl.synth.video import Encoding, Scene, render

KINDS: dict[str, dict] = {
    "Seated": {},
    "Seated, uneven breaths": {"uneven_breaths": 0.2},
    "Seated, a breath held for 8 s": {"held_breath_s": (16.0, 24.0)},
    "Seated, a swaying camera": {"sway": 0.04, "shake": 0.002},
    "Talking and turning": {"talking": 0.7, "turn_deg": 12.0},
    "A photograph, a swaying camera": {"photograph": True, "sway": 0.04, "shake": 0.002},
}


def scene(kind: str, number: int, count: int, seed: int) -> Scene:
    """Scene `number` of `count`, whose rates spread evenly over the range."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind), number])
    return Scene(
        rate_bpm=rng.uniform(55, 110),
        variability_bpm=3,
        breathing_per_min=6 * (40 / 6) ** ((number + rng.random()) / count),
        breath_depth=rng.uniform(0.01, 0.04),
        skin_tone=int(rng.integers(1, 7)),
        person=int(rng.integers(2**31)),
        seed=int(rng.integers(2**31)),
        duration_s=45,
        fps=15,
        size=(224, 192),
        face_size=0.33,
        **KINDS[kind],
    )


def rates_per_min(shown: Scene) -> tuple[float, float]:
    """The true rate outside a held breath, and the rate that is read or NaN."""
    method = pipeline.load()
    traces = extract_traces(render(shown, [Encoding(crf=20)]), method.face)
    found = method.signs(traces, method.estimate(traces)).breathing.rate_per_min
    truth = shown.breathing_rates_per_min(shown.times_s)
    return np.nan if shown.photograph else truth[truth > 1].mean(), np.nan if found is None else found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--videos", type=int, default=10, help="of each kind (default: 10)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2, help="processes (default: 2)")
    options = parser.parse_args()
    print_row(
        "Videos", "Given a rate", "Within 1 a minute", "MAE of those given", "Guess the mean", header=True
    )
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        for kind in KINDS:
            scenes = [scene(kind, number, options.videos, options.seed) for number in range(options.videos)]
            truth, found = np.array(list(pool.map(rates_per_min, scenes))).T
            errors, given = np.abs(found - truth), f"{np.isfinite(found).sum()} of {len(found)}"
            if np.isnan(errors).all():
                print_row(kind, given, "", "", "")
            else:
                guess = np.abs(truth - truth.mean()).mean()
                print_row(kind, given, f"{(errors <= 1).sum()}", f"{np.nanmean(errors):.2f}", f"{guess:.1f}")


if __name__ == "__main__":
    main()
