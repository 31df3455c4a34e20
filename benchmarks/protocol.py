"""The output of whole commands, ours and the peers', handed to the package's scorer.

A result is a line of `rppg-dl predict --json`, parsed.
"""

import argparse
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from rppg_dl.data.recording import Recording
from rppg_dl.data.settings import DataSettings
from rppg_dl.errors import InputError
from rppg_dl.evaluation.clear_reference import reference_windows
from rppg_dl.evaluation.results import RecordingResult
from rppg_dl.evaluation.summary import summarise
from rppg_dl.vitals.windows import WINDOW_S, window_grid

Result = dict[str, Any]
Scores = dict[str, Any]
"""What metrics.json holds about one method, with NaN for what is undefined."""

_NEAREST_S = 1.0


def add_dataset_arguments(parser: argparse.ArgumentParser) -> None:
    """The arguments that `chosen_recordings` reads."""
    parser.add_argument("root", help="the dataset, as for data.root")
    parser.add_argument(
        "--data", default="ubfc", help="a layout with one video per recording (default: ubfc)"
    )
    parser.add_argument("--first", type=int, metavar="N", help="use only the first N recordings")


def chosen_recordings(options: argparse.Namespace) -> list[Recording]:
    """The recordings that the command line names. A broken one ends the program before any is measured."""
    if options.first is not None and options.first < 1:
        sys.exit(f"--first {options.first}: give 1 or more")
    try:
        recordings = DataSettings.of({"name": options.data, "root": options.root}).recordings()
        for recording in recordings[: options.first]:
            if recording.problem:
                raise InputError(f"{recording.name}: {recording.problem}")
            recording.labels.reference()
    except (InputError, OSError) as error:
        sys.exit(str(error))
    return recordings[: options.first]


def score(recordings: Sequence[Recording], results: Sequence[Result]) -> Scores:
    """Score one result for each recording. An empty result is a failure."""
    scores = summarise([beside_reference(*pair) for pair in zip(recordings, results, strict=True)])
    if not scores["clear_reference"]["count"]:
        sys.exit("no window has one clear reference rate; check the references with rppg-dl check")
    return scores


def beside_reference(recording: Recording, result: Result) -> RecordingResult:
    """A result on the reference's own windows, so that every tool is scored on the same ones."""
    reference, given = recording.labels.reference(), result.get("windows", [])
    video_s = max((each["end_s"] for each in given), default=WINDOW_S)
    start_s, end_s = window_grid(0, video_s if reference.is_constant else reference.times_s[-1]).T
    truth = reference_windows(reference, start_s, end_s)
    if np.isnan(truth["mean_reference_bpm"]):
        sys.exit(f"{recording.name}: its reference gives no rate for any window; leave it out")
    rate_bpm, quality, reliable = _nearest(given, (start_s + end_s) / 2).T
    overall_bpm = result.get("heart_rate_bpm")
    return RecordingResult(
        recording.name,
        recording.subject,
        method="",
        **truth,
        predicted_bpm=rate_bpm,
        quality=np.nan_to_num(quality),
        reliable=np.nan_to_num(reliable),
        mean_predicted_bpm=np.nan if overall_bpm is None else overall_bpm,
        withheld=overall_bpm is None,
    )


def reliable_but_wrong(scores: Scores) -> str:
    """How many of the reliable windows are over 10 bpm off, from one level of the scores."""
    count = scores["reliable_count"]
    return f"{count * scores['reliable_gross_errors_percent'] / 100:.0f} of {count}" if count else ""


def _nearest(windows: Sequence[dict[str, Any]], centres_s: np.ndarray) -> np.ndarray:
    """Rate, quality and reliability of the tool's window at each centre, shape (centres, 3); NaN if none."""
    answers = np.full((len(centres_s), 3), np.nan)
    if rated := [each for each in windows if each["heart_rate_bpm"] is not None]:
        own_s = np.array([(each["start_s"] + each["end_s"]) / 2 for each in rated])
        for row, centre_s in enumerate(centres_s):
            nearest = np.abs(own_s - centre_s).argmin()
            if abs(own_s[nearest] - centre_s) <= _NEAREST_S:
                answers[row] = [rated[nearest].get(key) for key in ("heart_rate_bpm", "quality", "reliable")]
    return answers
