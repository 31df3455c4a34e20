"""A dataset, as the network of a config would see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rppg_dl.data.dataset import Dataset, Item, load_dataset
from rppg_dl.errors import InputError
from rppg_dl.evaluation.report.tables import Cell, Table, number
from rppg_dl.notebook.display import Plot, Summarised
from rppg_dl.traces import Array
from rppg_dl.training.clips import Clip, ClipMaker, LabelledRecording, Place
from rppg_dl.training.initial_model import Start
from rppg_dl.training.settings import Settings

_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class Recordings(Summarised, Sequence[Item]):
    """The usable recordings, by number or name. Each has a `name`, `subject`, `traces` and `reference`."""

    _dataset: Dataset
    _maker: ClipMaker

    @classmethod
    def load(cls, settings: Settings) -> Self:
        if not settings.has_data:
            raise InputError("data=none: there is nothing to load; add, say, data=manifest data.root=FILE")
        start = Start.of(settings)
        return cls(load_dataset(settings.data, start.method.face), start.maker)

    def __len__(self) -> int:
        return len(self._dataset.items)

    def __getitem__(self, key: Any) -> Any:
        items = self._dataset.items
        return {item.name: item for item in items}[key] if isinstance(key, str) else items[key]

    @property
    def failures(self) -> dict[str, str]:
        """Why each of the other recordings cannot be used."""
        return {failure.name: failure.reason for failure in self._dataset.failures}

    def clip(self, recording: int | str = 0, start_s: float = 0.0) -> Clip:
        """The labelled clip that starts nearest to `start_s`: its map as `inputs`, `pulse` and `rate_bpm`."""
        item, duration_s = self[recording], self._maker.duration_s
        found = LabelledRecording.of(item, duration_s)
        if not len(found.places):
            raise InputError(f"{item.name}: it lacks {duration_s:g} s of unbroken face with a known rate")
        place = Place(*found.places[np.abs(found.places[:, 0] - start_s).argmin()])
        return found.cut(self._maker, place) | {"start_s": place.start_s}

    def plot(self, recording: int | str = 0, start_s: float = 0.0) -> Plot:
        """The first channels of a clip's map, above the ground truth's wave."""
        clip = self.clip(recording, start_s)
        channels: Array = clip["inputs"][:3].reshape(len(clip["inputs"][:3]), -1, clip["inputs"].shape[-1])
        times_s = clip["start_s"] + np.arange(len(clip["pulse"])) / self._maker.map.fps
        figure = Plot((8, 1.2 * len(channels) + 1.8), layout="constrained")
        *maps, wave = figure.subplots(len(channels) + 1, sharex=True)
        for index, (panel, rows) in enumerate(zip(maps, channels, strict=True)):
            low, high = np.percentile(rows, [1, 99])
            extent = (times_s[0], times_s[-1], len(rows), 0)
            panel.imshow(rows, "gray", aspect="auto", extent=extent, vmin=low, vmax=high)
            panel.set_ylabel(f"Channel {index}")
        wave.plot(times_s, clip["pulse"] if clip["pulse"].any() else np.full(len(times_s), np.nan))
        wave.set(xlabel="Time (s)", ylabel="Ground truth")
        figure.suptitle(f"{self[recording].name}: {clip['rate_bpm']:.0f} bpm", parse_math=False)
        return figure

    def _summary(self) -> tuple[Table, list[str]]:
        rows = {}
        for item in self[:_SHOWN]:
            rate_bpm = float(item.reference.rates_bpm(0.0, item.duration_s))
            texts = (item.subject, number(item.duration_s, 0), item.reference.kind, number(rate_bpm, 0))
            rows[item.name] = [Cell(text) for text in texts]
        subjects = {item.subject for item in self}
        title = f"{self._dataset.name}: {len(self)} recordings of {len(subjects)} subjects"
        more = [f"... and {len(self) - _SHOWN} more."] if len(self) > _SHOWN else []
        table = Table(title, ["Recording", "Subject", "Length (s)", "Ground truth", "Rate (bpm)"], rows)
        return table, [*more, *(f"Failed: {name}: {reason}" for name, reason in self.failures.items())]
