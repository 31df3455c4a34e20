"""Everything about a model except its weights. Reading it needs no torch."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from rppg_dl import on_disk
from rppg_dl.config import CROPS, Component, checked_grid, checked_region
from rppg_dl.data.maps.crops import painted
from rppg_dl.data.maps.pyramid import pyramid_map
from rppg_dl.errors import InputError
from rppg_dl.models.targets import import_builder, require_trusted
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.quality import Calibration

FORMAT_VERSION = 3
SPEC_KEY = "rppg_dl_spec"
"""Where a checkpoint, or an ONNX file's metadata, keeps the spec as JSON."""

OUTPUTS = ("wave", "distribution", "scalar")
_VERSION_1_FILTER = {
    "name": "motion_regression",
    "target": "rppg_dl.classical.motion.motion_regression",
    "options": {"taps": 9, "window_s": 30.0},
}
"""Version 1 stored no filters, and its models of traces ran behind this one unless told otherwise."""


@dataclass(frozen=True)
class MapSettings:
    """How a clip becomes a network's input: the keys of `conf/map/*.yaml`.

    Attributes:
        builder: Import path of a function `(traces, *, fps) -> float32 (channels, ..., frames)`.
        region, grid, crop_px, crop: What the face front end must deliver, as in `FaceSettings`.
        fps: The even clock that traces are resampled to, in Hz.
        frames: Length of a clip.
    """

    builder: str
    region: str
    grid: tuple[int, int]
    fps: float
    frames: int
    crop_px: int = 0
    crop: str = "face"

    def __post_init__(self) -> None:
        checked_region(self.region)
        object.__setattr__(self, "grid", checked_grid(self.grid))
        _check_range("map.fps", self.fps, 8.0, 240.0)
        _check_range("map.frames", self.frames, 16, 10_000)
        _check_range("map.crop_px", self.crop_px, 0, 256)
        if self.crop not in CROPS:
            raise InputError(f"map.crop={self.crop}: no such crop; choose from {', '.join(CROPS)}")

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "MapSettings":
        """The settings in a `map` config, with the builder imported and checked."""
        try:
            settings = cls(**config)
        except TypeError as error:
            keys = ", ".join(key.name for key in fields(cls))
            raise InputError(f"map: a key is missing or unknown; the keys are {keys}") from error
        import_builder(settings.builder)
        return settings

    @property
    def takes_any_grid(self) -> bool:
        """Whether the builder pools whatever grid it is given into rows of its own."""
        return import_builder(self.builder) is pyramid_map

    @property
    def short_frames(self) -> int:
        """An awkward length, to try whether a network takes clips that are not whole."""
        return self.frames // 2 | 1

    def build(self, traces: Traces) -> Array:
        """The input for one clip that is even at `fps`, float32 of shape (channels, ..., frames)."""
        if self.crop_px and traces.crops is None:
            if traces.boxes is not None:
                raise InputError(f"these traces have no face crops; extract them with crop_px={self.crop_px}")
            traces = painted(traces, self.crop_px)
        elif self.crop_px and traces.crops is not None:
            traces = replace(traces, crops=on_disk.read(traces.crops))
        elif not self.takes_any_grid:
            traces = traces.on_grid(self.grid)
        return import_builder(self.builder)(traces, fps=self.fps).astype("float32", copy=False)


@dataclass(frozen=True)
class ModelSpec:
    """What is needed to rebuild, feed and read a network, and a record of its training.

    Attributes:
        network: Import path of the `Network` subclass.
        arguments: Its keyword arguments, except `fps`, which comes from the map.
        output: `wave`, `distribution` or `scalar`, as in `Network`.
        fixed_length: Whether the network takes only whole clips, so that shorter ones are padded.
        context_s: How much a wave network reads at once, as in `Network`.
        calibration: Turns a window's features into its quality. None uses the default.
        random_clips: If not 0, a video's rate is the mean over this many random clips
            (Niu et al. 2018 take 100).
        stages: The training stages done, in order.
        subjects: The subjects that it was trained or selected on, by dataset.
        filters: The filters that it was trained behind, with their options. None takes the default ones.
        overlap: How much of a wave network's clip the next one reads again, as in `Network`.
    """

    network: str
    arguments: dict[str, Any]
    map: MapSettings
    output: str
    fixed_length: bool = False
    context_s: float = 0.0
    calibration: Calibration | None = None
    random_clips: int = 0
    stages: tuple[str, ...] = ()
    subjects: dict[str, tuple[str, ...]] = field(default_factory=dict)
    filters: tuple[Component, ...] | None = None
    overlap: float = 2 / 3

    def __post_init__(self) -> None:
        if self.output not in OUTPUTS:
            raise InputError(f"{self.network}: output={self.output}; set it to one of {', '.join(OUTPUTS)}")
        _check_range("context_s", self.context_s, 0.0, 90.0)
        _check_range("overlap", self.overlap, 0.0, 0.9)
        _check_range("random_clips", self.random_clips, 0, 10_000)

    @property
    def read_frames(self) -> int:
        """The most frames that the network is given at once in prediction."""
        if self.fixed_length or self.output != "wave":
            return self.map.frames
        return max(self.map.frames, round(self.context_s * self.map.fps))

    def after(self, stage: str, *, dataset: str | None = None, subjects: Iterable[str] = ()) -> "ModelSpec":
        """This spec with one more training stage, and the subjects that it saw, on record."""
        seen = dict(self.subjects)
        if dataset is not None:
            seen[dataset] = tuple(sorted({*seen.get(dataset, ()), *map(str, subjects)}))
        return replace(self, stages=(*self.stages, stage), subjects=seen)

    def to_json(self) -> str:
        """The stored form, with the format version."""
        return json.dumps({"version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def from_json(cls, text: str, path: Path) -> "ModelSpec":
        """The spec stored in the file at `path`, provided that its map builder is trusted."""
        try:
            stored = json.loads(text)
            version = stored.pop("version")
            if version > FORMAT_VERSION:
                raise InputError(f"format version {version} is newer than {FORMAT_VERSION}; upgrade rppg-dl")
            if version == 1:
                stored["filters"] = [] if stored["map"]["crop_px"] else [_VERSION_1_FILTER]
            spec = cls._from_stored(stored)
            require_trusted(spec.map.builder)
            import_builder(spec.map.builder)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}: the model's settings are damaged; copy the file again") from error
        return spec

    @classmethod
    def _from_stored(cls, stored: dict[str, Any]) -> "ModelSpec":
        typed: dict[str, Any] = {
            "network": str(stored["network"]),
            "arguments": dict(stored["arguments"]),
            "map": MapSettings(**stored["map"]),
            "calibration": stored["calibration"] and Calibration.from_stored(stored["calibration"]),
            "stages": tuple(stored["stages"]),
            "subjects": {dataset: tuple(names) for dataset, names in stored["subjects"].items()},
            "filters": None
            if stored["filters"] is None
            else tuple(_filter(**each) for each in stored["filters"]),
        }
        return cls(**stored | typed)


def _filter(name: str, target: str, options: dict[str, Any]) -> Component:
    return Component(str(name), str(target), dict(options))


def _check_range(key: str, value: object, low: float, high: float) -> None:
    whole = isinstance(low, int)
    if not isinstance(value, int if whole else (int, float)) or not low <= value <= high:
        kind = "whole number" if whole else "number"
        raise InputError(f"{key}={value}: out of range; give a {kind} from {low:g} to {high:g}")
