"""Whether a method is right when it speaks, and speaks when it is right, on simulated faults.

Every video is rendered, so the figures say how the method meets each kind of fault, and not how it does on
people. None of the scenes is in the bank that the shipped network was trained on.
"""

import argparse
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from measuring import print_row

from rppg_dl import pipeline
from rppg_dl.data import cache
from rppg_dl.data.extraction import Extractor
from rppg_dl.data.sources import Simulated
from rppg_dl.synth.traces.physical import generate
from rppg_dl.synth.video import Scene

BASE = Scene(duration_s=20, size=(176, 144), face_size=0.5, pulse_strength=0.003)
PHOTOGRAPH = replace(BASE, photograph=True, rate_bpm=None)
KINDS = {
    "A photograph shaken by 0.5 px": [
        replace(PHOTOGRAPH, tremor_px=0.5, tremor_hz=hz) for hz in (0.9, 1.2, 2.2) * 2
    ],
    "A photograph under 1-3% flicker": [
        replace(PHOTOGRAPH, flicker=size, flicker_hz=hz, flicker_bands=bands)
        for (size, hz), bands in itertools.product([(0.01, 1.0), (0.02, 2.0), (0.03, 1.4)], (0, 1.5, 4))
    ],
    "84 bpm under 2% flicker at 1.7 Hz": [
        replace(BASE, rate_bpm=84, flicker=0.02, flicker_hz=1.7, flicker_bands=bands)
        for bands in (0, 0, 0, 2)
    ],
    "40 bpm, second harmonic 1.2 times the first": [replace(BASE, rate_bpm=40, second_harmonic=1.2)] * 4,
    "Clean clips of 5 to 6 s": [
        replace(BASE, rate_bpm=bpm, duration_s=length_s) for bpm in (58, 76, 110) for length_s in (5, 6)
    ],
    "Skin tone 6 under exposure steps": [
        replace(BASE, rate_bpm=bpm, skin_tone=6, exposure_steps=0.06) for bpm in (60, 75, 90, 105)
    ],
    **{
        f"Skin tone {tone} at rest": [
            replace(BASE, rate_bpm=bpm, variability_bpm=2, skin_tone=tone, pulse_strength=0.002, noise=3)
            for bpm in (56, 68, 80, 95, 115)
        ]
        for tone in range(1, 7)
    },
}


def people(scenes: list[Scene]) -> Iterator[Scene]:
    """Each scene with a person of its own. The first keeps the flat picture of the astronaut."""
    for number, scene in enumerate(scenes):
        yield replace(scene, person=number or None, seed=number)


def print_kind(kind: str, method: pipeline.Method, extractor: Extractor) -> None:
    """One row. The traces are cached, so that a second method costs little."""
    errors_bpm, window_errors_bpm, reliable, causes = [], [], [], Counter[str]()
    for scene in people(KINDS[kind]):
        source = Simulated(scene)
        estimate = method.estimate(extractor.build(source, cache.entry_path(source, method.face)).load())
        true_bpm = scene.rates_bpm(scene.times_s).mean()
        errors_bpm.append(None if estimate.reason else abs(estimate.heart_rate_bpm - true_bpm))
        window_errors_bpm.extend(np.abs(estimate.rate_bpm - true_bpm))
        reliable.extend(estimate.reliable)
        parts = (estimate.reason or "").split("; ")
        causes.update(part.partition(":")[0] for part in parts[1:] or parts if part)
    given = [error for error in errors_bpm if error is not None]
    has_pulse = KINDS[kind][0].rate_bpm is not None
    print_row(
        kind,
        f"{len(given)} of {len(errors_bpm)}",
        sum(error <= 3 for error in given) if has_pulse else "",
        f"{np.nanmean(window_errors_bpm):.1f}" if has_pulse else "",
        f"{np.mean(reliable):.0%}",
        ", ".join(f"{cause} ({count})" for cause, count in causes.most_common()),
    )


def print_pulseless(method: pipeline.Method, count: int = 200) -> None:
    """Generated traces with every disturbance of the generator, and no pulse."""
    rng = np.random.default_rng(2026)
    samples = (
        generate(rng, fps=30.0, frames=900, grid=method.face.grid, pulseless_share=1) for _ in range(count)
    )
    estimates = [method.estimate(sample.traces) for sample in samples]
    given = sum(estimate.heart_rate_bpm is not None for estimate in estimates)
    reliable = np.concatenate([estimate.reliable for estimate in estimates]).mean()
    print_row("Generated traces without a pulse", f"{given} of {count}", "", "", f"{reliable:.1%}", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="network", help="as for rppg-dl predict")
    parser.add_argument("--checkpoint", help="as for rppg-dl predict")
    options = parser.parse_args()
    method = pipeline.load(options.method, checkpoint=options.checkpoint)
    headings = "Videos", "Given a rate", "Within 3 bpm", "Window MAE", "Reliable", "Reasons"
    print_row(*headings, header=True)
    extractor = Extractor(method.face, in_process=True)
    for kind in KINDS:
        print_kind(kind, method, extractor)
    print_pulseless(method)


if __name__ == "__main__":
    main()
