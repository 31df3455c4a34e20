"""The keys of `conf/data`, checked, and the recordings that they select."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from omegaconf import DictConfig, OmegaConf

from rppg_dl.config import CONF_DIR, Component
from rppg_dl.data.names import Names
from rppg_dl.data.recording import Recording, natural_order
from rppg_dl.data.sources import Exercised, Relit
from rppg_dl.errors import InputError

MAX_RECORDINGS = 100_000
_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class DataSettings:
    """What every dataset takes, as described in `conf/data/base.yaml`, and its reader's own `options`."""

    name: str
    target: str
    root: Any
    workers: int | None
    where: Mapping[str, Any]
    exclude: Sequence[Any]
    segment_s: float | None
    exercise: Mapping[str, Any]
    light_change: float | None
    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "DataSettings":
        """Settings from a composed config, or from as little as `{"name": "ubfc", "root": DIR}`."""
        given: Any = (
            OmegaConf.to_container(config, resolve=True) if isinstance(config, DictConfig) else config
        )
        named = {} if "_target_" in given else _read(str(given.get("name")))
        values = (base := _read("base")) | named | dict(given)
        if not values["_target_"]:
            if values["name"] == "custom":
                raise InputError("data=custom: no reader; add data._target_=MODULE.FUNCTION")
            raise InputError("data=none: no dataset is chosen; add, say, data=ubfc data.root=DIR")
        values.pop("defaults", None)
        values["target"] = values.pop("_target_")
        if isinstance(values["exercise"], Mapping):
            values["exercise"] = base["exercise"] | dict(values["exercise"])
        shared = {key.name: values.pop(key.name) for key in fields(cls) if key.name != "options"}
        return cls(**shared, options=values)

    def __post_init__(self) -> None:
        def require(is_right: bool, key: str, value: Any, remedy: str) -> None:
            if not is_right:
                raise InputError(f"data.{key}={value}: {remedy}")

        is_count = self.workers is None or (isinstance(self.workers, int) and 0 <= self.workers <= 256)
        require(is_count, "workers", self.workers, "give a whole number from 0 to 256, or null")
        require(isinstance(self.where, Mapping), "where", self.where, "write +data.where.KEY=[a,b]")
        require(_is_list(self.exclude), "exclude", self.exclude, "list recordings or subjects, as in [a,b]")
        is_length = self.segment_s is None or _is_within(self.segment_s, 5, np.inf)
        require(is_length, "segment_s", self.segment_s, "give 5 seconds or more, or null")
        require(isinstance(self.exercise, Mapping), "exercise", self.exercise, "set data.exercise.shading")
        shading, strides_hz, seed = (self.exercise[key] for key in ("shading", "stride_hz", "seed"))
        is_share = shading is None or _is_within(shading, 0, 0.5)
        require(is_share, "exercise.shading", shading, "give a share from 0 to 0.5, such as 0.005")
        is_change = self.light_change is None or _is_within(self.light_change, 0, 0.5)
        require(is_change, "light_change", self.light_change, "give a share from 0 to 0.5, such as 0.02")
        bend = self.exercise["bend"]
        require(_is_within(bend, 0, 1), "exercise.bend", bend, "give a share from 0 to 1")
        is_range = _is_list(strides_hz) and len(strides_hz) == 2
        is_range = is_range and all(_is_within(stride_hz, 0.1, 6) for stride_hz in strides_hz)
        require(is_range, "exercise.stride_hz", strides_hz, "give a range within 0.1 to 6, as in [1,3]")
        require(isinstance(seed, int) and seed >= 0, "exercise.seed", seed, "give a whole number, 0 or more")

    @property
    def has_simulated_motion(self) -> bool:
        """Whether exercise is added to the frames."""
        return self.exercise["shading"] is not None

    def recordings(self) -> list[Recording]:
        """Ask the reader for its recordings, and return the chosen ones in natural order."""
        recordings = sorted(self._listed(), key=lambda recording: natural_order(recording.name))
        if not recordings:
            raise InputError(f"{self.root}: holds no {self.name} recordings; check data= and data.root")
        if len(recordings) > MAX_RECORDINGS:
            raise InputError(
                f"{self.root}: over {MAX_RECORDINGS:,} recordings, the limit; divide the dataset"
            )
        name, count = Counter(recording.name for recording in recordings).most_common(1)[0]
        if count > 1:
            raise InputError(
                f"{self.root}: {count} recordings are named {name}; keep one copy under the root"
            )
        if change := self.light_change:
            recordings = [
                replace(each, video=Relit(each.video, change=change, seed=seed))
                for seed, each in enumerate(recordings)
            ]
        return self._chosen(self._exercised(recordings) if self.has_simulated_motion else recordings)

    def _listed(self) -> list[Recording]:
        if self.root in (None, "???", ""):
            raise InputError(f"data={self.name}: no data.root; add data.root=PATH to say where the data is")
        root = Path(str(self.root)).expanduser().absolute()
        try:
            reader = Component(self.name, self.target, self.options).build()
        except InputError as error:
            raise InputError(f"data={error}") from error
        try:
            root.stat()
            listed = list(reader(root))
        except OSError as error:
            raise InputError(
                f"{error.filename or root}: {error.strerror or error}; check data.root"
            ) from error
        if not all(isinstance(recording, Recording) for recording in listed):
            raise InputError(f"data._target_={self.target}: returned something else than Recording objects")
        return listed

    def _exercised(self, recordings: list[Recording]) -> list[Recording]:
        """Steps of the golden ratio spread any number of strides evenly over the range."""
        low_hz, high_hz = self.exercise["stride_hz"]
        rng = np.random.default_rng(self.exercise["seed"])
        first = rng.random()
        moved = []
        for index, recording in enumerate(recordings):
            stride_hz = round(low_hz + (high_hz - low_hz) * ((first + index * _GOLDEN_RATIO) % 1), 3)
            shading, seed = self.exercise["shading"], int(rng.integers(2**31))
            video = Exercised(
                recording.video, stride_hz=stride_hz, shading=shading, seed=seed, bend=self.exercise["bend"]
            )
            moved.append(replace(recording, video=video))
        return moved

    def _chosen(self, recordings: list[Recording]) -> list[Recording]:
        present = Names(name for each in recordings for name in (each.name, each.subject))
        excluded: set[str] = set()
        for typed in self.exclude:
            if not (names := present.meant_by(typed, "data.exclude")):
                raise InputError(f"data.exclude: no recording or subject is named {typed}; check the name")
            excluded |= names
        chosen = [each for each in recordings if not excluded & {str(each.name), _value(each, "subject")}]
        for key, wanted in self.where.items():
            present = Names(_value(each, key) for each in recordings)
            typed_values = wanted if _is_list(wanted) else [wanted]
            values = {name for typed in typed_values for name in present.meant_by(typed, f"data.where.{key}")}
            if not values:
                found = sorted(present.names - {""}, key=natural_order)
                keys = sorted({"subject", *(key for each in recordings for key in each.attributes)})
                remedy = (
                    f"choose from {', '.join(found[:20])}" if found else f"the keys are {', '.join(keys)}"
                )
                raise InputError(f"data.where.{key}={wanted}: no recording matches; {remedy}")
            chosen = [each for each in chosen if _value(each, key) in values]
        if not chosen:
            raise InputError("data.where and data.exclude: no recording is left; loosen them")
        return chosen


def _value(recording: Recording, key: str) -> str:
    return str(recording.subject if key == "subject" else recording.attributes.get(key, ""))


def _read(name: str) -> dict[str, Any]:
    paths = {path.stem: path for path in sorted((CONF_DIR / "data").glob("*.yaml"))}
    if name not in paths:
        choices = ", ".join(name for name in paths if name != "base")
        raise InputError(f"data={name}: no such dataset; choose from {choices}")
    values: Any = OmegaConf.to_container(OmegaConf.load(paths[name]))
    return values


def _is_list(value: object) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str)


def _is_within(value: object, low: float, high: float) -> bool:
    return isinstance(value, int | float) and low <= value <= high
