"""Make a dataset of real motion with a painted pulse, from clips of faces that have no reference.

    python benchmarks/moving_faces.py CLIPS OUT
    python benchmarks/accuracy.py OUT/manifest.csv --data manifest

Each clip swings to and fro for 24 s, at a slow and at a quick rate. The paint goes wherever a pixel has a
colour usual for skin, so it owes nothing to our tracker or to its weights.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path

import cv2
import numpy as np

from rppg_dl import InputError
from rppg_dl.classical.projections import PULSE_COLOUR
from rppg_dl.files import write_text
from rppg_dl.synth.video.dataset import reference_csv
from rppg_dl.synth.video.encoding import Encoding, to_pictures
from rppg_dl.synth.video.scene import Scene
from rppg_dl.traces import Array
from rppg_dl.video import Frame
from rppg_dl.video.reader import read_video

DURATION_S, SIDE_PX = 24.0, 480
RANGES_BPM = {"slow": (55, 90), "quick": (90, 150)}
DEPTH_RGB = 0.003 * PULSE_COLOUR / PULSE_COLOUR[1]
SKIN_YCRCB = (30, 140, 77), (255, 173, 127)
"""The chroma of skin by Chai and Ngan, IEEE TCSVT 9(4), 1999, without Cr 133-139, which walls share."""


def read_clip(path: Path) -> tuple[list[Array], float]:
    """A clip's first pictures at up to twice their size and `SIDE_PX` across, and their frame rate."""
    pictures, end_s = [], 0.0
    for frame in takewhile(lambda frame: frame.time_s < DURATION_S, read_video(path)):
        size = [2 * round(side * min(SIDE_PX / min(frame.size), 2) / 2) for side in frame.size]
        pictures.append(cv2.resize(frame.rgb, size, interpolation=cv2.INTER_AREA))
        end_s = frame.time_s
    if not end_s:
        raise InputError(f"{path}: a single picture; leave only videos in the folder")
    # A GIF may end on a stray picture, which would be a cut.
    return pictures[:-1], round((len(pictures) - 1) / end_s, 2)


def skin_of(rgb: Array) -> Array:
    """How far each pixel has the colour of skin, in 0-255."""
    return cv2.blur(cv2.inRange(cv2.cvtColor(rgb, cv2.COLOR_RGB2YCrCb), *SKIN_YCRCB), (9, 9))


def painted(pictures: Sequence[Array], scene: Scene) -> Iterator[Frame]:
    """The pictures to and fro, darker on the skin as the scene's blood volume rises."""
    order = np.pad(np.arange(len(pictures)), (0, len(scene.times_s)), "reflect")
    rng = np.random.default_rng(scene.seed)
    dither = rng.random((2 * len(pictures[0]), *pictures[0].shape[1:]), np.float32)
    for index, time_s, volume in zip(order, scene.times_s, scene.pulse(scene.times_s), strict=False):
        rgb = pictures[index]
        skin = skin_of(rgb)
        gain = cv2.merge([1 - skin * np.float32(volume * depth / 255) for depth in DEPTH_RGB])
        # The pulse is under one level, so plain rounding would erase it.
        levels = rgb * gain + dither[rng.integers(len(rgb)) :][: len(rgb)]
        yield Frame(time_s, np.minimum(levels, 255).astype(np.uint8))


def write_dataset(clips: Sequence[Path], out: Path, seed: int) -> None:
    """A video and a reference for each clip and range of rates, and last the manifest."""
    rng, rows = np.random.default_rng(seed), ["subject,video,reference"]
    for number, clip in enumerate(clips):
        pictures, fps = read_clip(clip)
        for pace, range_bpm in RANGES_BPM.items():
            name, rate_bpm = f"{number}-{pace}", rng.uniform(*range_bpm)
            scene = Scene(rate_bpm, variability_bpm=2, duration_s=DURATION_S, fps=fps, seed=seed + len(rows))
            frames = to_pictures(painted(pictures, scene))
            Encoding(crf=12, preset="ultrafast").write(frames, str(out / f"{name}.mp4"), fps=fps)
            write_text(out / f"{name}.csv", reference_csv(scene))
            rows.append(f"clip{number},{name}.mp4,{name}.csv")
            print(f"{name}.mp4: {clip.name} at {rate_bpm:.0f} bpm")
    write_text(out / "manifest.csv", "\n".join(rows) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("clips", type=Path, help="a folder that holds only videos")
    parser.add_argument("out", type=Path, help="a new folder")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    try:
        clips = sorted(options.clips.iterdir())
        options.out.mkdir(parents=True)
        write_dataset(clips, options.out, options.seed)
    except (InputError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
