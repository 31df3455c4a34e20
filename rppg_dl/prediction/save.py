"""What `--save` writes: a folder for each video, with the waves, beats and rates as CSV, and pictures."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from pathlib import Path

import cv2
import numpy as np

from rppg_dl.files import atomic_files, atomic_write, write_text
from rppg_dl.prediction.charts import rate_chart, wave_chart
from rppg_dl.prediction.plot import write_plot
from rppg_dl.prediction.predictor import Analysis
from rppg_dl.prediction.result import Window
from rppg_dl.prediction.study.records import RECORD, Json, file_name, stored_text
from rppg_dl.traces import Array

_FILES = (
    "plot.png",
    "pulse.csv",
    "beats.csv",
    "rates.csv",
    "breathing.csv",
    "rate.svg",
    "wave.svg",
    "face.jpg",
)


def save_faces(folder: Path, faces: Sequence[Analysis], record: Json, *, show_faces: bool) -> None:
    """Write each face's files and their record, in place of any from before.

    If one cannot be written, all the old ones stay.
    """
    old = [path for name in _FILES for pattern in (name, f"face*-{name}") for path in folder.glob(pattern)]
    with atomic_files(folder, replacing=[folder / RECORD, *old]) as new:
        for face, result in zip(faces, record["results"], strict=True):
            paths = {name: new / file_name(result, name) for name in _FILES}
            _write_tables(face, paths)
            _write_pictures(face, paths, show_faces)
        write_text(new / RECORD, stored_text(record | {"files": sorted(path.name for path in new.iterdir())}))


def _write_pictures(face: Analysis, paths: dict[str, Path], show_face: bool) -> None:
    write_plot(paths["plot.png"], face, show_face=show_face)
    for name, chart in {"rate.svg": rate_chart, "wave.svg": wave_chart}.items():
        if text := chart(face.prediction):
            write_text(paths[name], text)
    if show_face and (rgb := face.stills.portrait(face.traces)) is not None:
        with atomic_write(paths["face.jpg"]) as partial:
            partial.write_bytes(cv2.imencode(".jpg", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR))[1].tobytes())


def _write_tables(face: Analysis, paths: dict[str, Path]) -> None:
    result = face.prediction
    _write_csv(paths["pulse.csv"], ["time_s", "pulse"], _samples(result.pulse_times_s, result.pulse))
    centres_s = face.estimate.spectrogram.times_s
    nearest = np.searchsorted((centres_s[1:] + centres_s[:-1]) / 2, result.beat_times_s)
    columns = {
        "time_s": result.beat_times_s.round(7),
        "reliable": face.estimate.reliable[nearest].tolist(),
        "interval_ms": result.beat_intervals_ms.round(4),  # enough to compute the same variability again
        "accepted": result.beat_accepted.tolist(),
        "premature": result.beat_premature.tolist(),
    }
    _write_csv(paths["beats.csv"], list(columns), zip(*columns.values(), strict=True))
    _write_csv(paths["rates.csv"], [column.name for column in fields(Window)], map(astuple, result.windows))
    _write_csv(
        paths["breathing.csv"], ["time_s", "rise"], _samples(result.breathing_times_s, result.breathing)
    )


def _samples(times_s: Array, values: Array) -> Iterable[tuple[float, float]]:
    return zip(times_s.round(4), (float(f"{value:.5g}") for value in values), strict=True)


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[float | None]]) -> None:
    with atomic_write(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(header) + "\n")
        file.writelines(",".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else str(value).lower()
