"""How far each recording's error moves when the same video is read another way."""

import argparse
import json
from pathlib import Path

import av
import numpy as np
from degradation import CONDITIONS
from measuring import print_row
from protocol import Result, add_dataset_arguments, beside_reference, chosen_recordings, score

from rppg_dl import pipeline
from rppg_dl.data.recording import Recording
from rppg_dl.evaluation.clear_reference import clear_errors_bpm
from rppg_dl.face.extract import extract_traces
from rppg_dl.prediction.result import summarise
from rppg_dl.traces import Traces

CUT_S = 20
WAYS = {
    "4x4 grid": ("untouched", ["grid=[4,4]"]),
    "6x6 grid": ("untouched", ["grid=[6,6]"]),
    "16x16 grid": ("untouched", ["grid=[16,16]"]),
    "Mirrored": ("mirrored", []),
    "Shrunk by 2": ("shrunk-2x", []),
}


def traces_of(video: Path, condition: str, method: pipeline.Method) -> Traces:
    """The traces of a video under one of `CONDITIONS`."""
    with av.open(video) as container:
        return extract_traces(CONDITIONS[condition](container.decode(video=0)), method.face)


def result_of(traces: Traces, method: pipeline.Method) -> Result:
    """What `predict --json` would print."""
    estimate = method.estimate(traces)
    return json.loads(summarise("", traces, estimate, method.signs(traces, estimate)).to_json())


def mae_bpm(recordings: list[Recording], results: list[Result]) -> np.ndarray:
    """Each recording's error over its windows with a clear reference."""
    return np.array([row["clear_reference_mae_bpm"] for row in score(recordings, results)["recordings"]])


def cut_errors_bpm(
    recording: Recording, traces: Traces, method: pipeline.Method, whole: Result
) -> list[float]:
    """For each cut of 20 s, its error less that of the whole video over the same windows."""
    moves_bpm = []
    for start_s in range(0, int(traces.end_s) - CUT_S + 1, 5):
        cut = traces[slice(*np.searchsorted(traces.times_s, [start_s, start_s + CUT_S]))]
        part, full = (beside_reference(recording, each) for each in (result_of(cut, method), whole))
        answered = np.isfinite(part.predicted_bpm) & np.isfinite(part.clear_reference_bpm)
        if answered.sum() >= CUT_S / 4:
            moves_bpm.append((clear_errors_bpm(part) - clear_errors_bpm(full))[answered].mean())
    return moves_bpm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_dataset_arguments(parser)
    parser.add_argument("--checkpoint", help="as for rppg-dl predict")
    options = parser.parse_args()
    recordings, method = chosen_recordings(options), pipeline.load(checkpoint=options.checkpoint)
    usual = [traces_of(each.video.path, "untouched", method) for each in recordings]
    results = [result_of(traces, method) for traces in usual]
    errors_bpm = mae_bpm(recordings, results)

    def show(way: str, moves_bpm: np.ndarray) -> None:
        sizes = np.abs(moves_bpm)
        print_row(
            way, f"{np.median(sizes):.2f}", f"{sizes.max():.2f}", f"{(sizes > 1.5).sum()} of {len(sizes)}"
        )

    print_row("Read with", "Median move", "Largest", "Over 1.5 bpm", header=True)
    for way, (condition, overrides) in WAYS.items():
        other = pipeline.load(overrides=overrides, checkpoint=options.checkpoint)
        read = [result_of(traces_of(each.video.path, condition, other), other) for each in recordings]
        show(way, mae_bpm(recordings, read) - errors_bpm)
    cuts = (
        cut_errors_bpm(*each[:2], method, each[2]) for each in zip(recordings, usual, results, strict=True)
    )
    show(f"Cuts of {CUT_S} s", np.concatenate(list(cuts)))


if __name__ == "__main__":
    main()
