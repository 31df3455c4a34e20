"""Heart rate from a video file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from rppg_dl import pipeline
from rppg_dl.config import DEFAULT_METHOD, Region
from rppg_dl.face.extract import extract_all_faces, extract_traces
from rppg_dl.prediction.result import Prediction, summarise
from rppg_dl.traces import Traces
from rppg_dl.video.frame import Frame
from rppg_dl.video.reader import read_video


def predict(
    path: str | Path,
    *,
    method: str = DEFAULT_METHOD,
    checkpoint: str | Path | None = None,
    overrides: Sequence[str] = (),
    fps: float | None = None,
    region: Region = None,
) -> Prediction:
    """The heart rate of the main face in a video. `Predictor` describes the arguments."""
    return Predictor(method, checkpoint=checkpoint, overrides=overrides, region=region).predict(path, fps=fps)


class Predictor:
    """A method that is loaded once and used on many videos.

    Args:
        method: A name from `rppg-dl list`.
        checkpoint: A `.ckpt` or `.onnx` file to use in place of the shipped network.
        overrides: Changes to the method, such as `tracker=me`.
        region: For skin without a face: `"full"`, or (x, y, width, height) in pixels.

    Raises:
        InputError: For a bad argument and, later, for a file that is not a video. A video
            without a face or a pulse is no error: its result says why it has no rate.
    """

    def __init__(
        self,
        method: str = DEFAULT_METHOD,
        *,
        checkpoint: str | Path | None = None,
        overrides: Sequence[str] = (),
        region: Region = None,
    ) -> None:
        self._method = pipeline.load(method, overrides, checkpoint, region=region)

    def predict(self, path: str | Path, *, fps: float | None = None) -> Prediction:
        """The heart rate of the face seen largest and longest. A folder of images needs its `fps`."""
        with read_video(path, fps=fps) as frames:
            return analyse(self._method, str(path), frames)[0].prediction

    def predict_all_faces(self, path: str | Path, *, fps: float | None = None) -> list[Prediction]:
        """The heart rate of each face, the main one first. Without a face, one result says so."""
        with read_video(path, fps=fps) as frames:
            return [face.prediction for face in analyse(self._method, str(path), frames, all_faces=True)]


@dataclass(frozen=True, eq=False)
class Analysis:
    """One face's prediction, with the evidence that plots and overlays show."""

    traces: Traces
    estimate: pipeline.Estimate
    prediction: Prediction


def analyse(
    method: pipeline.Method, source: str, frames: Iterable[Frame], *, all_faces: bool = False
) -> list[Analysis]:
    """Run a method on the main face or on all. The list is never empty."""
    if all_faces:
        faces = extract_all_faces(frames, method.face) or [extract_traces([], method.face)]
    else:
        faces = [extract_traces(frames, method.face)]
    return [_analysis(method, source, traces) for traces in faces]


def _analysis(method: pipeline.Method, source: str, traces: Traces) -> Analysis:
    estimate = method.estimate(traces)
    return Analysis(traces, estimate, summarise(source, traces, estimate, method.signs(traces, estimate)))
