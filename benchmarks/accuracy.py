"""Scoring results in the format of `rppg-dl predict --json` against a dataset's references."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rppg_dl.data.recording import Recording
from rppg_dl.data.settings import DataSettings
from rppg_dl.errors import InputError
from rppg_dl.traces import Array
from rppg_dl.vitals.windows import WINDOW_S

GROSS_ERROR_BPM = 10.0


@dataclass(frozen=True, eq=False)
class Scores:
    """A row for each window that has a reference. A missing rate is scored as a guess of the mean.

    Attributes:
        guess_error_bpm: The error of guessing the dataset's mean rate.
        video_error_bpm: The error of each video's one rate.
        failed: How many videos got no rate.
    """

    error_bpm: Array
    guess_error_bpm: Array
    quality: Array
    reliable: Array
    video_error_bpm: Array
    video_guess_error_bpm: Array
    failed: int


def add_dataset_arguments(parser: argparse.ArgumentParser) -> None:
    """The arguments that `chosen_recordings` reads."""
    parser.add_argument("root", help="the dataset, as for data.root")
    parser.add_argument(
        "--data", default="ubfc", help="a layout with one video per recording (default: ubfc)"
    )
    parser.add_argument("--first", type=int, metavar="N", help="use only the first N recordings")


def chosen_recordings(options: argparse.Namespace) -> list[Recording]:
    """The recordings that the command line names."""
    try:
        return DataSettings.of({"name": options.data, "root": options.root}).recordings()[: options.first]
    except InputError as error:
        sys.exit(str(error))


def score(recordings: Sequence[Recording], results: Sequence[dict[str, Any]]) -> Scores:
    """Score one result per recording on 10 s windows, one per second. An empty result is a failure."""
    tables = [_windows(recording, result) for recording, result in zip(recordings, results, strict=True)]
    truth_bpm, rate_bpm, quality, reliable = np.concatenate(tables).T
    mean_bpm = truth_bpm.mean()
    video_truth_bpm = np.array([table[:, 0].mean() for table in tables])
    video_bpm = np.array([result.get("heart_rate_bpm") for result in results], float)
    return Scores(
        error_bpm=np.abs(np.nan_to_num(rate_bpm, nan=mean_bpm) - truth_bpm),
        guess_error_bpm=np.abs(mean_bpm - truth_bpm),
        quality=np.nan_to_num(quality),
        reliable=reliable == 1,
        video_error_bpm=np.abs(np.nan_to_num(video_bpm, nan=mean_bpm) - video_truth_bpm),
        video_guess_error_bpm=np.abs(mean_bpm - video_truth_bpm),
        failed=int(np.isnan(video_bpm).sum()),
    )


def _windows(recording: Recording, result: dict[str, Any]) -> Array:
    """Reference, rate, quality and reliability, shape (windows, 4); NaN where the result has none."""
    reference = recording.labels.reference()
    windows = result.get("windows", [])
    ends_s = [window["end_s"] for window in windows] if reference.is_constant else reference.times_s
    starts_s = np.arange(0, max(ends_s, default=WINDOW_S) - WINDOW_S + 1e-6)
    by_start = {round(window["start_s"]): window for window in reversed(windows)}
    keys = ("heart_rate_bpm", "quality", "reliable")
    answers = np.array([[by_start.get(start_s, {}).get(key) for key in keys] for start_s in starts_s], float)
    table = np.column_stack([reference.rates_bpm(starts_s, starts_s + WINDOW_S), answers.reshape(-1, 3)])
    return table[np.isfinite(table[:, 0])]
