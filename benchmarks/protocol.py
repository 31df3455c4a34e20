"""The one way in which rppg-dl and its peers are scored, as docs/accuracy.md states it.

A result is a line of `rppg-dl predict --json`, parsed. The rate of a reference wave is read here, and
not by the package, so that a change to the package cannot move the answers that it is held to.
"""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from rppg_dl.data.recording import Recording
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.settings import DataSettings
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

Result = dict[str, Any]

WINDOW_S = 10
GUESS_BPM = 80.0
"""Stands in for a missing rate, so that declining hard windows gains nothing."""
GROSS_ERROR_BPM = 10.0
_AGREEMENT_BPM = 3.0
_NEAREST_S = 1.0
_SAMPLE_HZ = 30
_BAND_HZ = (0.7, 3.2)
_RATES_BPM = np.arange(40, 200, 0.25)
_COST_PER_BPM = 0.03


@dataclass(frozen=True, eq=False)
class Scores:
    """A row for each window that has one clear reference rate, and one for each video.

    Attributes:
        guess_error_bpm: The error of always guessing the mean reference of these windows.
        answered: Whether the window has a rate, reliable or not.
        video: The index of the window's video.
        unclear: How many windows are left out, because their reference has no one rate.
        video_error_bpm: The error of each video's one rate.
        failed: How many videos got no rate.
    """

    error_bpm: Array
    guess_error_bpm: Array
    answered: Array
    quality: Array
    reliable: Array
    video: Array
    unclear: int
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
    tables = [
        _windows(recording.labels.reference(), result)
        for recording, result in zip(recordings, results, strict=True)
    ]
    for recording, table in zip(recordings, tables, strict=True):
        if np.isnan(table[:, 0]).all():
            sys.exit(f"{recording.name}: its reference gives no rate for any {WINDOW_S} s; leave it out")
    rows = np.concatenate(tables)
    clear = rows[:, 1] == 1
    if not clear.any():
        sys.exit("no window has one clear reference rate; check the references with rppg-dl check")
    truth_bpm, _, rate_bpm, quality, reliable = rows[clear].T
    video_truth_bpm = np.array([np.nanmean(table[:, 0]) for table in tables])
    video_bpm = np.array([result.get("heart_rate_bpm") for result in results], float)
    return Scores(
        error_bpm=np.abs(np.nan_to_num(rate_bpm, nan=GUESS_BPM) - truth_bpm),
        guess_error_bpm=np.abs(truth_bpm.mean() - truth_bpm),
        answered=np.isfinite(rate_bpm),
        quality=np.nan_to_num(quality),
        reliable=reliable == 1,
        video=np.repeat(np.arange(len(tables)), [len(table) for table in tables])[clear],
        unclear=int((~clear).sum()),
        video_error_bpm=np.abs(np.nan_to_num(video_bpm, nan=GUESS_BPM) - video_truth_bpm),
        video_guess_error_bpm=np.abs(truth_bpm.mean() - video_truth_bpm),
        failed=int(np.isnan(video_bpm).sum()),
    )


def _windows(reference: Reference, result: Result) -> Array:
    """Reference, whether that is clear, rate, quality and reliability, shape (windows, 5)."""
    given = result.get("windows", [])
    starts_s, truth_bpm, clear = _truth(reference, max((each["end_s"] for each in given), default=0))
    answers = np.full((len(starts_s), 3), np.nan)
    if rated := [each for each in given if each["heart_rate_bpm"] is not None]:
        centres_s = np.array([(each["start_s"] + each["end_s"]) / 2 for each in rated])
        for row, centre_s in enumerate(starts_s + WINDOW_S / 2):
            nearest = np.abs(centres_s - centre_s).argmin()
            if abs(centres_s[nearest] - centre_s) <= _NEAREST_S:
                answers[row] = [rated[nearest].get(key) for key in ("heart_rate_bpm", "quality", "reliable")]
    return np.column_stack([truth_bpm, clear, answers])


def _truth(reference: Reference, video_s: float) -> tuple[Array, Array, Array]:
    """The windows' starts, their reference rates, and which of those are clear."""
    if reference.kind != "ppg":
        end_s = max(video_s, WINDOW_S) if reference.is_constant else reference.times_s[-1]
        starts_s = np.arange(0, end_s - WINDOW_S + 1e-6)
        rates_bpm = reference.rates_bpm(starts_s, starts_s + WINDOW_S)
        return starts_s, rates_bpm, np.isfinite(rates_bpm)
    first_s = float(np.ceil(max(reference.times_s[0], 0)))
    times_s = np.arange(first_s, reference.times_s[-1], 1 / _SAMPLE_HZ)
    if len(times_s) < WINDOW_S * _SAMPLE_HZ:
        return np.empty(0), np.empty(0), np.empty(0, bool)
    band = signal.butter(2, _BAND_HZ, "bandpass", fs=_SAMPLE_HZ, output="sos")
    wave = signal.sosfiltfilt(band, np.interp(times_s, reference.times_s, reference.values))
    peak_bpm = _peak_bpm(wave)
    seconds = np.arange(len(peak_bpm))
    return first_s + seconds, peak_bpm, np.abs(peak_bpm - _beats_bpm(wave, seconds)) <= _AGREEMENT_BPM


def _peak_bpm(wave: Array) -> Array:
    """Each window's spectral peak, along the strongest smooth path, so that a glitch is no jump."""
    taper = signal.windows.tukey(WINDOW_S * _SAMPLE_HZ, 0.5)
    windows = np.lib.stride_tricks.sliding_window_view(wave, len(taper))[::_SAMPLE_HZ]
    ends_hz = _RATES_BPM[[0, -1]] / 60
    power = (
        np.abs(signal.zoom_fft(windows * taper, ends_hz, len(_RATES_BPM), fs=_SAMPLE_HZ, endpoint=True)) ** 2
    )
    totals = power / np.maximum(power.max(axis=1, keepdims=True), 1e-30)
    step_cost = _COST_PER_BPM * np.abs(np.subtract.outer(_RATES_BPM, _RATES_BPM))
    for row in range(1, len(totals)):
        totals[row] += (totals[row - 1] - step_cost).max(axis=1)
    bins = [totals[-1].argmax()]
    for earlier in totals[-2::-1]:
        bins.append((earlier - step_cost[bins[-1]]).argmax())
    return _RATES_BPM[bins[::-1]]


def _beats_bpm(wave: Array, starts_s: Array) -> Array:
    """Each window's rate from the mean spacing of its beats; NaN with fewer than two."""
    peaks = signal.find_peaks(wave, distance=_SAMPLE_HZ // 3, prominence=wave.std() / 2)[0]
    beats_s = np.append(peaks / _SAMPLE_HZ, np.nan)
    first, last = np.searchsorted(beats_s, starts_s), np.searchsorted(beats_s, starts_s + WINDOW_S) - 1
    return 60 * (last - first) / np.where(last > first, beats_s[last] - beats_s[first], np.nan)
