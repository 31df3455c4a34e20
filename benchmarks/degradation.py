"""Whether `quality` falls as the error grows, on recordings that are compressed, shrunk or darkened.

The frames are degraded as they are read; nothing is written.
"""

import argparse
import itertools
import json
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np
from measuring import print_row
from protocol import add_dataset_arguments, chosen_recordings, reliable_but_wrong, score

from rppg_dl import InputError, pipeline
from rppg_dl.evaluation.reliability import GROSS_ERROR_BPM
from rppg_dl.face.extract import extract_traces
from rppg_dl.prediction.predictor import analyse
from rppg_dl.video import Frame
from rppg_dl.video.decoded import Orientation, from_decoder
from rppg_dl.vitals.quality import TOLERANCE_BPM

Pictures = Iterator[av.VideoFrame]
SENSOR_NOISE = 2.0
"""Standard deviation in 8-bit levels. Without it, darkening would leave the noise of a bright room."""


def untouched(pictures: Pictures) -> Iterator[Frame]:
    """The recording as it is."""
    return (from_decoder(picture.time, picture, Orientation()) for picture in pictures)


def mirrored(pictures: Pictures) -> Iterator[Frame]:
    """With left and right swapped."""
    return (from_decoder(picture.time, picture, Orientation(across=-1)) for picture in pictures)


def compressed(pictures: Pictures, crf: int) -> Iterator[Frame]:
    """Through H.264 once more."""
    first = next(pictures)
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width, encoder.height, encoder.pix_fmt = first.width, first.height, "yuv420p"
    encoder.time_base, encoder.thread_count, decoder.thread_count = first.time_base, 1, 1
    encoder.framerate = 1 / (first.duration * first.time_base)
    encoder.options = {"crf": str(crf), "preset": "veryfast"}

    def packets() -> Iterator[av.Packet | None]:
        for picture in itertools.chain([first], pictures):
            picture.pict_type = av.video.frame.PictureType.NONE  # or the source's key frames are forced
            yield from encoder.encode(picture)
        yield from [*encoder.encode(), None]

    for packet in packets():
        for picture in decoder.decode(packet):
            yield from_decoder(float(picture.pts * first.time_base), picture, Orientation())


def shrunk(pictures: Pictures, factor: int) -> Iterator[Frame]:
    """With fewer pixels along each side."""
    for picture in pictures:
        pixels = picture.to_ndarray(format="rgb24")
        yield Frame(
            picture.time, cv2.resize(pixels, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)
        )


def darkened(pictures: Pictures, factor: int) -> Iterator[Frame]:
    """With pixel values divided, and sensor noise added before they are rounded."""
    rng, noise = np.random.default_rng(0), np.empty(0)
    for picture in pictures:
        pixels = picture.to_ndarray(format="rgb24")
        if not noise.size:  # a random part of one long draw is far quicker than a draw for each frame
            noise = rng.standard_normal(8 * pixels.size, np.float32)
        grain = noise[rng.integers(7 * pixels.size) :][: pixels.size].reshape(pixels.shape)
        yield Frame(
            picture.time, cv2.addWeighted(pixels, 1 / factor, grain, SENSOR_NOISE, 0, dtype=cv2.CV_8U)
        )


CONDITIONS: dict[str, Callable[[Pictures], Iterator[Frame]]] = {
    "untouched": untouched,
    "mirrored": mirrored,
    **{f"crf-{crf}": partial(compressed, crf=crf) for crf in (23, 28, 33)},
    **{f"shrunk-{factor}x": partial(shrunk, factor=factor) for factor in (2, 4)},
    **{f"darkened-{factor}x": partial(darkened, factor=factor) for factor in (4, 16)},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_dataset_arguments(parser)
    parser.add_argument(
        "--only", nargs="+", choices=CONDITIONS, default=CONDITIONS, help="the rows to measure"
    )
    parser.add_argument("--method", default="network", help="as for rppg-dl predict")
    parser.add_argument("--checkpoint", help="as for rppg-dl predict")
    parser.add_argument("--workers", type=int, default=2, help="processes (default: 2)")
    options = parser.parse_args()
    recordings = chosen_recordings(options)
    try:
        _method(options.method, options.checkpoint)
    except InputError as error:
        sys.exit(str(error))

    trust = "Mean quality", f"Within {TOLERANCE_BPM:g} bpm", "Reliable"
    gross = f"Reliable but over {GROSS_ERROR_BPM:g} bpm off"
    print_row(
        "Condition",
        *trust,
        "Window MAE",
        "MAE of reliable",
        gross,
        "Videos with a rate",
        "MAE of all windows",
        header=True,
    )
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        read = partial(_read, options.method, options.checkpoint)
        videos = [recording.video.path for recording in recordings]
        rows = {name: pool.map(read, [name] * len(videos), videos) for name in options.only}
        for name, results in rows.items():
            scores = score(recordings, list(results))
            clear, counts = scores["clear_reference"], scores["counts"]
            print_row(
                name,
                f"{clear['mean_quality']:.2f}",
                f"{clear['within_5_bpm_percent']:.0f}%",
                f"{clear['reliable_percent']:.0f}%",
                f"{clear['mae_bpm']:.2f}",
                f"{clear['reliable_mae_bpm']:.2f}" if clear["reliable_count"] else "undefined",
                reliable_but_wrong(clear),
                f"{counts['recordings_given_a_rate']} of {counts['recordings']}",
                f"{scores['window']['mae_with_guesses_bpm']:.2f}",
            )
    guess, overall_bpm = clear["baseline"], scores["window"]["baseline"]["mae_bpm"]
    within = f"{guess['within_5_bpm_percent']:.0f}%"
    print_row("Guess the mean", "", within, "", f"{guess['mae_bpm']:.2f}", "", "", "", f"{overall_bpm:.2f}")
    print("\nBut for the last column, the windows are those with a clear reference.")


@cache
def _method(name: str, checkpoint: str | None) -> pipeline.Method:
    cv2.setNumThreads(1)
    return pipeline.load(name, checkpoint=checkpoint)


def _read(method: str, checkpoint: str | None, condition: str, video: Path) -> dict[str, Any]:
    with av.open(video) as container:
        frames = CONDITIONS[condition](container.decode(video=0))
        loaded = _method(method, checkpoint)
        return json.loads(
            analyse(loaded, str(video), extract_traces(frames, loaded.face)).prediction.to_json()
        )


if __name__ == "__main__":
    main()
