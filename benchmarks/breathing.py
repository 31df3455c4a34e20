"""Breathing rates read from simulated video, since no real video with a reference is at hand.

People sit at 6 to 40 breaths a minute, some with uneven breaths, a held breath, a nod or a hand-held camera.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import cv2
import numpy as np
from measuring import print_row

from rppg_dl import pipeline
from rppg_dl.face.extract import extract_traces
from rppg_dl.synth.video import Encoding, Scene, render
from rppg_dl.video import Frame

NODDING, NOD_ALONE, NO_CHEST = "Nodding", "Nodding, without breathing", "No chest, a clear pulse"
KINDS: dict[str, dict] = {
    "Seated": {},
    "Seated, uneven breaths": {"uneven_breaths": 0.2},
    "Seated, a breath held for 8 s": {"held_breath_s": (16.0, 24.0)},
    "Seated, a swaying camera": {"sway": 0.04, "shake": 0.002},
    "Talking and turning": {"talking": 0.7, "turn_deg": 12.0},
    "A photograph, a swaying camera": {"photograph": True, "sway": 0.04, "shake": 0.002},
    NODDING: {},
    NOD_ALONE: {"breathing_per_min": None, "variability_bpm": 0, "rate_wander": 0.04},
    NO_CHEST: {"face_size": 0.6, "pulse_strength": 0.01, "variability_bpm": 5, "rate_wander": 0.02},
}


def scene(kind: str, number: int, count: int, seed: int) -> Scene:
    """Scene `number` of `count`, whose rates spread evenly over the range."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind), number])
    seated = Scene(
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
    )
    return replace(seated, **KINDS[kind])


def nodding(frames: Iterator[Frame], shown: Scene) -> Iterator[Frame]:
    """The frames with their upper part, which holds the head, moved at a rate that breathing might have."""
    rng = np.random.default_rng(shown.seed)
    per_s, size_px = rng.uniform(12, 36) / 60, rng.uniform(0.01, 0.04) * shown.face_size * min(shown.size)
    down, across = np.indices(shown.size[::-1], np.float32)
    upper = np.clip((0.68 - down / shown.size[1]) / 0.06, 0, 1)
    for frame in frames:
        shift = upper * np.float32(size_px * np.sin(2 * np.pi * per_s * frame.time_s))
        moved = cv2.remap(frame.rgb, across, down + shift, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        yield Frame(frame.time_s, moved)


def rates_per_min(kind: str, shown: Scene) -> tuple[float, ...]:
    """The true rate outside a held breath, the rate that is read, and its interval; NaN for none."""
    method, frames = pipeline.load(), render(shown, [Encoding(crf=20)])
    traces = extract_traces(nodding(frames, shown) if kind in (NODDING, NOD_ALONE) else frames, method.face)
    if kind == NO_CHEST:
        traces = replace(traces, chest=None)
    found = method.signs(traces, method.estimate(traces)).breathing
    rates = shown.breathing_rates_per_min(shown.times_s)
    truth = np.nan if np.isnan(rates).all() else rates[rates > 1].mean()
    return truth, found.rate_per_min or np.nan, *(found.interval_per_min or (np.nan, np.nan))


def print_scores(kind: str, results: list[tuple[float, ...]]) -> None:
    truth, found, low, high = np.array(results).T
    errors, scores = np.abs(found - truth), [""] * 3
    if np.isfinite(errors).any():
        scores = [
            f"{((low <= truth) & (truth <= high)).sum()}",
            f"{np.nanmean(errors):.2f}",
            f"{np.abs(truth - truth.mean()).mean():.1f}",
        ]
    print_row(kind, f"{np.isfinite(found).sum()} of {len(found)}", *scores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--videos", type=int, default=10, help="of each kind (default: 10)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2, help="processes (default: 2)")
    options = parser.parse_args()
    print_row("Videos", "Given a rate", "In the interval", "MAE", "Guess the mean", header=True)
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        for kind in KINDS:
            scenes = [scene(kind, number, options.videos, options.seed) for number in range(options.videos)]
            print_scores(kind, list(pool.map(rates_per_min, [kind] * len(scenes), scenes)))


if __name__ == "__main__":
    main()
