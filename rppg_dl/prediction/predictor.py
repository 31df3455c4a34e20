"""Heart rate from a video file, or from its traces."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rppg_dl import pipeline
from rppg_dl.config import Region
from rppg_dl.data.trace_files.archive import Extraction
from rppg_dl.errors import InputError
from rppg_dl.prediction.inputs import Input, Progress, name_of, read_faces
from rppg_dl.prediction.provenance import model_sha256, settings_of, with_front_end
from rppg_dl.prediction.range_results import with_ranges
from rppg_dl.prediction.result import Prediction, summarise
from rppg_dl.prediction.sources import folders_above
from rppg_dl.prediction.stills import Stills
from rppg_dl.prediction.time_ranges import Schedule, TimeRange
from rppg_dl.traces import Traces
from rppg_dl.version import __version__

EventsLike = str | Path | Iterable[tuple[str, float, float | None]] | None
"""An events file, or the name, start and end of each range."""


def predict(
    path: Input,
    *,
    method: str | None = None,
    checkpoint: str | Path | None = None,
    overrides: Sequence[str] = (),
    fps: float | None = None,
    region: Region = None,
    events: EventsLike = None,
    every_s: float | None = None,
) -> Prediction:
    """The heart rate of the main face in a video or its traces. `Predictor` describes the arguments."""
    predictor = Predictor(method, checkpoint=checkpoint, overrides=overrides, region=region)
    return predictor.predict(path, fps=fps, events=events, every_s=every_s)


@dataclass(frozen=True, eq=False)
class Analysis:
    """One face's prediction, with the evidence that plots and overlays show."""

    traces: Traces
    estimate: pipeline.Estimate
    prediction: Prediction
    stills: Stills = field(default_factory=Stills)

    def with_fields(self, **fields: Any) -> "Analysis":
        """The same, with these fields of its prediction set."""
        return replace(self, prediction=replace(self.prediction, **fields))


class Predictor:
    """A method that is loaded once and used on many videos.

    Args:
        method: A name from `rppg-dl list`. By default `network`, or `fingertip` for skin of that colour.
        checkpoint: A `.ckpt` or `.onnx` file to use in place of the shipped network.
        overrides: Changes to the method, such as `tracker=me` or `window_s=30`.
        region: `"forehead"` or `"cheeks"` of the tracked face. For skin without a face: `"full"`, or
            (x, y, width, height) in pixels.

    Raises:
        InputError: For a bad argument and, later, for a file that cannot be read. A video
            without a face or a pulse is no error: its result says why it has no rate.
    """

    def __init__(
        self,
        method: str | None = None,
        *,
        checkpoint: str | Path | None = None,
        overrides: Sequence[str] = (),
        region: Region = None,
    ) -> None:
        self.method = pipeline.load(method, overrides, checkpoint, region=region)
        self._checkpoint, self._model_sha256 = checkpoint, model_sha256(self.method, checkpoint)

    def predict(
        self,
        path: Input,
        *,
        fps: float | None = None,
        events: EventsLike = None,
        every_s: float | None = None,
    ) -> Prediction:
        """The heart rate of the face seen largest and longest.

        Args:
            path: A video, a folder of images, a trace file, or an array of red, green and blue of shape
                (frames, 3), (frames, regions, 3) or (frames, rows, columns, 3).
            fps: The frame rate of images or of colours without times, or that of a slow-motion file.
            events: The time ranges to give figures for: an events file, or (name, start_s, end_s) tuples.
            every_s: Cuts the video, or each of those ranges, into consecutive ranges of this length.
        """
        return self.analyse(path, _schedule(path, events, every_s), fps=fps)[0].prediction

    def predict_all_faces(
        self,
        path: Input,
        *,
        fps: float | None = None,
        events: EventsLike = None,
        every_s: float | None = None,
    ) -> list[Prediction]:
        """As `predict` for each face, the main one first. Without a face, one result says so."""
        faces = self.analyse(path, _schedule(path, events, every_s), fps=fps, all_faces=True)
        return [face.prediction for face in faces]

    def provenance(self, *, fps: float | None, all_faces: bool, fingertip: bool = False) -> dict[str, Any]:
        """The fields of a `Prediction` that say what it was made with."""
        method = (fingertip and self.method.for_fingertips) or self.method
        settings = settings_of(method, self._checkpoint) | {"fps": fps and float(fps), "all_faces": all_faces}
        sha256 = self._model_sha256 if method.model else None
        return {"version": __version__, "model_sha256": sha256, "settings": settings}

    def analyse(
        self,
        path: Input,
        schedule: Schedule,
        *,
        fps: float | None = None,
        all_faces: bool = False,
        show_progress: Progress = lambda share: None,
    ) -> list[Analysis]:
        """The predictions with their evidence, for the command line. The list is never empty."""
        found, stills = read_faces(path, self.method.face, fps=fps, all_faces=all_faces, show=show_progress)
        source, faces = name_of(path), []
        faults = tuple(f"{Path(source).expanduser()}: {warning}" for warning in found.warnings)
        for traces in found.faces:
            face = analyse(self.method, source, traces, schedule)
            made_with = self.provenance(fps=fps, all_faces=all_faces, fingertip=face.estimate.fingertip)
            made_with["settings"] = with_front_end(made_with["settings"], found.settings)
            face = face.with_fields(folders=folders_above(source), warnings=faults, **made_with)
            faces.append(replace(face, stills=stills))
        return _placed(faces, found)


def _placed(faces: list[Analysis], found: Extraction) -> list[Analysis]:
    """The same, with each face's number and its place among those in view."""
    main = faces[0]
    if not (main.traces.follows_face and main.traces.valid.any()):
        return faces
    if found.all_faces:
        lefts = [(face.prediction.face_box or (0,))[0] for face in faces]
        order = sorted(range(len(faces)), key=lefts.__getitem__)
        places, count = [order.index(index) + 1 for index in range(len(faces))], len(faces)
    else:
        left, right = found.neighbours
        places, count = [left + 1], left + 1 + right
    return [
        face.with_fields(face=number, face_from_left=place, faces_in_view=count)
        for number, (face, place) in enumerate(zip(faces, places, strict=True), 1)
    ]


def analyse(
    method: pipeline.Method, source: str, traces: Traces, schedule: Schedule | None = None
) -> Analysis:
    """Run a method on one face."""
    estimate = method.estimate(traces, source=source)
    signs = method.signs(traces, estimate)
    whole = summarise(source, traces, estimate, signs)
    prediction = with_ranges(schedule or Schedule(), whole, method, traces, estimate, signs)
    return Analysis(traces, estimate, prediction)


def _schedule(path: Input, events: EventsLike, every_s: float | None) -> Schedule:
    if isinstance(events, str | os.PathLike):
        from rppg_dl.prediction.events import Events

        if not (found := Events(events, [source := name_of(path)]).of(source)):
            warnings.warn(f"{events}: no row is for {source}; the whole video is used", stacklevel=3)
        return Schedule(found, every_s)
    try:
        ranges = tuple(
            TimeRange(str(name), start_s, end_s)
            for name, start_s, end_s in (() if events is None else events)
        )
    except (TypeError, ValueError) as error:
        raise InputError("events: give a file, or a list of (name, start_s, end_s)") from error
    return Schedule(ranges, every_s)
