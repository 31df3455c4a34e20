"""What `--save` writes: a folder for each video, with the waves, beats and rates as CSV, and a plot."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np

from rppg_dl.files import atomic_files, atomic_write
from rppg_dl.prediction.plot import write_plot
from rppg_dl.prediction.predictor import Analysis
from rppg_dl.prediction.result import Window
from rppg_dl.traces import Array

_FILES = ("pulse.csv", "beats.csv", "rates.csv", "breathing.csv", "plot.png")


def save_faces(folder: Path, faces: Sequence[Analysis], *, numbered: bool) -> None:
    """Write each face's files, as `face1-pulse.csv` and so on if numbered, in place of any from before.

    If one cannot be written, all the old ones stay.
    """
    old = [path for name in _FILES for pattern in (name, f"face*-{name}") for path in folder.glob(pattern)]
    with atomic_files(folder, replacing=old) as new:
        for number, face in enumerate(faces, 1):
            _save(face, *(new / (f"face{number}-{name}" if numbered else name) for name in _FILES))


def _save(face: Analysis, pulse: Path, beats: Path, rates: Path, breathing: Path, plot: Path) -> None:
    result = face.prediction
    _write_csv(pulse, ["time_s", "pulse"], _samples(result.pulse_times_s, result.pulse))
    centres_s = face.estimate.spectrogram.times_s
    nearest = np.searchsorted((centres_s[1:] + centres_s[:-1]) / 2, result.beat_times_s)
    columns = {
        "time_s": result.beat_times_s.round(3),
        "reliable": face.estimate.reliable[nearest].tolist(),
        "interval_ms": result.beat_intervals_ms.round(1),
        "accepted": result.beat_accepted.tolist(),
    }
    _write_csv(beats, list(columns), zip(*columns.values(), strict=True))
    _write_csv(rates, [column.name for column in fields(Window)], map(astuple, result.windows))
    _write_csv(breathing, ["time_s", "rise"], _samples(result.breathing_times_s, result.breathing))
    write_plot(plot, face)


def _samples(times_s: Array, values: Array) -> Iterable[tuple[float, float]]:
    return zip(times_s.round(4), (float(f"{value:.5g}") for value in values), strict=True)


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[float | None]]) -> None:
    with atomic_write(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(header) + "\n")
        file.writelines(",".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else str(value).lower()
