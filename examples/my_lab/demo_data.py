"""`python -m my_lab.demo_data DIR` simulates four recordings in the lab's format."""

import json
import sys
from pathlib import Path

import numpy as np

from rppg_dl.synth.video.rendering import Scene, write_video

RATES_BPM = {"s1_rest": 62.0, "s2_rest": 75.0, "s3_recovery": 98.0, "s4_recovery": 120.0}
SAMPLE_HZ = 60.0


def write_dataset(root: Path) -> None:
    """Write a small video and a sensor file for each of `RATES_BPM`."""
    root.mkdir(parents=True, exist_ok=True)
    for seed, (name, rate_bpm) in enumerate(RATES_BPM.items()):
        scene = Scene(rate_bpm, pulse_strength=0.01, fps=15, size=(96, 72), face_size=0.65, seed=seed)
        write_video(scene, root / f"{name}.mp4", crf=1)
        ppg = scene.pulse(np.arange(scene.duration_s * SAMPLE_HZ + 1) / SAMPLE_HZ)
        sensor = {"sample_hz": SAMPLE_HZ, "ppg": ppg.tolist()}
        (root / f"{name}.json").write_text(json.dumps(sensor), encoding="utf-8")


if __name__ == "__main__":
    write_dataset(Path(sys.argv[1]))
