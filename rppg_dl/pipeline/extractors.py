"""The three ways from filtered traces to evidence of a rate."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from rppg_dl.classical import spectrum
from rppg_dl.classical.spectrum import Spectrogram
from rppg_dl.config import DEFAULT_GRID, FaceSettings, MethodConfig
from rppg_dl.models.model import Model
from rppg_dl.pipeline.few_regions import spread_over
from rppg_dl.pipeline.segment import EvenSegment
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals import quality

CLASSICAL_FPS = 30.0
"""The even clock that classical methods resample to. A network brings its own."""


class Extractor(ABC):
    """What a method needs of its extractor, whichever kind it is.

    Attributes:
        face: The settings that its traces must be extracted with.
        fps: The even clock that it reads.
        calibration: Turns the features of its windows into their quality.
    """

    face: FaceSettings
    fps: float
    calibration: quality.Calibration

    @abstractmethod
    def pulse(self, block: Traces) -> Array | None:
        """The pulse in filtered traces on the even clock, shape (frames,); None if it gives no wave."""

    def evidence(self, segment: EvenSegment, pulse: Array | None, centres_s: Array) -> Spectrogram:
        """How strongly each rate is present in the windows. `centres_s` count from the first frame."""
        assert pulse is not None
        return spectrum.spectrogram(pulse, centres_s, fps=self.fps)

    def video_bpm(self, segments: Sequence[EvenSegment]) -> float | None:
        """Its own rate for a whole video, if that is not to be formed from the windows."""
        return None


class Projection(Extractor):
    """A classical method that combines the colours into a pulse."""

    def __init__(self, config: MethodConfig) -> None:
        self.face, self.fps = config.face, CLASSICAL_FPS
        filters = [component.name for component in config.filters]
        self.calibration = quality.classical_calibration(filters, config.extractor.name)
        self._project = config.extractor.build()

    def pulse(self, block: Traces) -> Array:
        return self._project(block, fps=self.fps)


class _Network(Extractor):
    """A model brings its own regions, clock and calibration."""

    def __init__(self, config: MethodConfig, model: Model) -> None:
        wanted = model.spec.map
        region = config.face.region if config.face.is_fixed else wanted.region
        grid = config.face.grid if wanted.takes_any_grid and config.face.grid != DEFAULT_GRID else wanted.grid
        self.face = replace(config.face, region=region, grid=grid, crop_px=wanted.crop_px, crop=wanted.crop)
        self.fps = wanted.fps
        self.calibration = model.spec.calibration or quality.UNCALIBRATED
        self._model = model

    def video_bpm(self, segments: Sequence[EvenSegment]) -> float | None:
        return self._model.mean_bpm(segments) if self._model.spec.random_clips else None


class WaveNetwork(_Network):
    """A network that draws the pulse."""

    def pulse(self, block: Traces) -> Array:
        spec = self._model.spec
        # A calibration with no model for tables was fitted, in an earlier release, on traces as they came.
        is_spread = not spec.map.crop_px and (spec.calibration is None or spec.calibration.kinds)
        return self._model.pulse(spread_over(block, spec.map.grid) if is_spread else block)


class RateNetwork(_Network):
    """A network that gives a rate, or a distribution over rates, for each clip."""

    def pulse(self, block: Traces) -> None:
        return None

    def evidence(self, segment: EvenSegment, pulse: Array | None, centres_s: Array) -> Spectrogram:
        return replace(self._model.spectrogram(segment, centres_s + segment.start_s), times_s=centres_s)


def build_extractor(config: MethodConfig, model: Model | None) -> Extractor:
    """The extractor that a config names, or else the model's."""
    if model is None:
        return Projection(config)
    return WaveNetwork(config, model) if model.spec.output == "wave" else RateNetwork(config, model)
