"""Variability on real faces with a painted pulse, whose every beat is known.

    python benchmarks/variability.py VIDEO...

Each rhythm is painted on the first frame of each video, 0.3% deep, and filmed with sensor noise at crf 12.
The rhythms and the beat's shape are not the training generator's.
"""

import argparse
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from measuring import print_row
from moving_faces import DEPTH_RGB, skin_of

from rppg_dl import pipeline
from rppg_dl.config import FaceSettings
from rppg_dl.face.extract import extract_traces
from rppg_dl.synth.video.encoding import Encoding, recode, to_pictures
from rppg_dl.synth.video.sensor import Sensor
from rppg_dl.traces import Array, Traces
from rppg_dl.video import Frame
from rppg_dl.video.reader import read_video
from rppg_dl.vitals.signs import Signs

FPS, DURATION_S, COUNT = 30.0, 60.0, 110
RMSSD_MS = (10, 25, 60, 100, 150)


def rhythms(rng: np.random.Generator) -> Iterator[tuple[str, Array, Array]]:
    """Each one's name, its intervals in ms, and which of them are normal."""

    def swinging(rmssd_ms: float) -> Array:
        usual_ms = 60_000 / rng.uniform(55, 75)
        swing = np.sin(2 * np.pi * rng.uniform(0.17, 0.3) * usual_ms / 1000 * np.arange(COUNT))
        return usual_ms + rmssd_ms * swing / np.diff(swing).std()

    normal = np.ones(COUNT, bool)
    for rmssd_ms in RMSSD_MS:
        yield f"Breathing, RMSSD {rmssd_ms}", swinging(rmssd_ms), normal
    early = np.isin(np.arange(COUNT), [15, 31, 44])
    paused = np.roll(early, 1)
    yield "3 premature beats, RMSSD 25", swinging(25) + 250.0 * paused - 250.0 * early, ~(early | paused)
    yield "Irregular", 800 * np.exp(rng.uniform(0.12, 0.2) * rng.standard_normal(COUNT)), normal


def face_picture(video: Path, face: FaceSettings) -> Array:
    """The first frame around its face. The rest of the room would only cost time."""
    frames = list(islice(read_video(video), 30))
    traces = extract_traces(frames, face)
    assert traces.boxes is not None
    x, y, width, height = traces.boxes[traces.valid][0]
    rgb = frames[0].rgb[max(round(y - 0.3 * height), 0) :, max(round(x - 0.3 * width), 0) :]
    return rgb[
        : min(round(1.6 * height), len(rgb)) // 2 * 2, : min(round(1.6 * width), rgb.shape[1]) // 2 * 2
    ]


def filmed(rng: np.random.Generator, picture: Array, intervals_ms: Array, face: FaceSettings) -> Traces:
    """The traces of the picture with these beats. Each rises fastest at its own time."""
    times_s = np.arange(0, DURATION_S, 1 / FPS)
    angle = 2 * np.pi * np.interp(times_s, np.cumsum(np.append(0, intervals_ms)) / 1000, np.arange(COUNT + 1))
    paint = (picture * skin_of(picture)[..., None].astype(float) / 255 * DEPTH_RGB).astype(np.float32)
    light, sensor = picture.astype(np.float32), Sensor(rng, noise=rng.uniform(1, 2.5))
    frames = (
        Frame(time_s, sensor.expose(light - np.float32(volume) * paint))
        for time_s, volume in zip(times_s, np.sin(angle) + 0.3 * np.sin(2 * angle - 0.5), strict=True)
    )
    return extract_traces(recode(to_pictures(frames), [Encoding(crf=12)], fps=FPS), face)


def cell(signs: Signs, intervals_ms: Array, normal: Array) -> str:
    """The RMSSD that is given, its interval and the truth."""
    true_ms = np.where(normal, intervals_ms, np.nan)[np.cumsum(intervals_ms) < 1000 * DURATION_S]
    truth = f"{np.sqrt(np.nanmean(np.diff(true_ms) ** 2)):.0f}"
    if not (found := signs.variability) or not found.rmssd_interval_ms:
        return f"{str(signs.variability_reason).partition(':')[0]}, for {truth}"
    marked = f"; {signs.beats.premature.sum()} marked" if signs.beats.premature.any() else ""
    low_ms, high_ms = found.rmssd_interval_ms
    return f"{found.rmssd_ms:.0f} ({low_ms:.0f}-{high_ms:.0f}) for {truth}{marked}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("videos", nargs="+", type=Path, help="each starts on a face")
    parser.add_argument("--method", default="network", help="as for rppg-dl predict")
    parser.add_argument("--checkpoint", help="as for rppg-dl predict")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    method, rows = pipeline.load(options.method, checkpoint=options.checkpoint), {}
    for number, video in enumerate(options.videos):
        rng, picture = np.random.default_rng([options.seed, number]), face_picture(video, method.face)
        for name, intervals_ms, normal in rhythms(rng):
            traces = filmed(rng, picture, intervals_ms, method.face)
            signs = method.signs(traces, method.estimate(traces))
            rows.setdefault(name, []).append(cell(signs, intervals_ms, normal))
    print_row("RMSSD (ms)", *(f"Face {number + 1}" for number in range(len(options.videos))), header=True)
    for name, cells in rows.items():
        print_row(name, *cells)


if __name__ == "__main__":
    main()
