"""Training clips. Clip `i` depends on the key and on `i` alone.

So every worker and rank makes different clips without sharing any state, and a resumed stage sees
exactly the clips that an unbroken one would have.
"""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, Protocol, Self

import numpy as np
from torch.utils.data import Dataset

from rppg_dl.data.dataset import Item
from rppg_dl.models.spec import MapSettings
from rppg_dl.pipeline.few_regions import spread_over
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.traces import MAX_GAP_S, Array, Traces
from rppg_dl.training.settings import Augmented, Finetune

Key = tuple[int, ...]
Clip = dict[str, Any]
"""One row of a `Batch`."""

RATE_RANGE_BPM = (40.0, 240.0)
"""Stretching never takes a clip outside the rates that networks are read at."""
_FILTER_MARGIN_S = 3.0
_REPEATED_BATCHES = 60
"""Divisible by the usual numbers of workers, so that a batch returns to the one that made it."""
_SHORTFALL_S = 0.1  # a "10 s" video is often a frame or two short


def key_for(seed: int, name: str) -> Key:
    """The key of a named stream of random numbers."""
    return seed, zlib.crc32(name.encode())


VALIDATION_KEY = key_for(0, "validation")
"""The same for every training seed, so that seeds can be compared on their validation loss."""


@dataclass(frozen=True)
class ClipMaker:
    """Turns traces into a network's input as prediction does: the method's filters, then the map.

    Attributes:
        spreads_regions: Whether a table of few regions is spread over the grid, as for a wave network.
    """

    map: MapSettings
    filters: tuple[Callable[..., Traces], ...]
    generator: Callable[..., Sample]
    spreads_regions: bool = False

    @property
    def duration_s(self) -> float:
        return self.map.frames / self.map.fps

    @property
    def margin(self) -> int:
        """Frames on each side in which filters settle. In prediction they see the whole video."""
        return round(_FILTER_MARGIN_S * self.map.fps) if self.filters else 0

    def has_option(self, option: str) -> bool:
        """Whether the generator's config has this option."""
        return option in getattr(self.generator, "keywords", {})

    def with_options(self, **options: Any) -> "ClipMaker":
        """This maker with those of the options changed that its generator takes."""
        taken = {name: value for name, value in options.items() if self.has_option(name)}
        return replace(self, generator=partial(self.generator, **taken))

    def sample(self, rng: np.random.Generator, frames: int) -> Sample:
        """Generated traces on the map's grid and clock."""
        return self.generator(rng, fps=self.map.fps, frames=frames, grid=self.map.grid)

    def generated(self, rng: np.random.Generator, frames: int | None = None) -> Clip:
        """One labelled clip from the generator, of the map's length by default."""
        sample = self.sample(rng, frames or self.map.frames)  # no margins: training waits for this
        inputs = self.inputs(sample.traces, slice(None))
        return _clip(inputs, sample.pulse, sample.rate_bpm.mean(), in_phase=True)

    def inputs(self, traces: Traces, kept: slice) -> Array:
        """The map of the `kept` frames of even traces."""
        for apply in self.filters:
            traces = apply(traces, fps=self.map.fps)
        return self.map.build((spread_over(traces, self.map.grid) if self.spreads_regions else traces)[kept])


@dataclass(frozen=True)
class GeneratedClips(Dataset[Clip]):
    """An endless supply of generated clips.

    Attributes:
        lengths_s: The clips' length in each batch of `batch_size`, in turn. Empty for the map's own.
        repeats: How often each run of `_REPEATED_BATCHES` is given, since a clip can cost more to make
            than to learn from.
    """

    maker: ClipMaker
    key: Key
    batch_size: int = 1
    lengths_s: tuple[float, ...] = ()
    repeats: int = 1
    _made: dict[int, Clip] = field(default_factory=dict, compare=False)

    def __getitem__(self, index: int) -> Clip:
        if self.repeats == 1:
            return self._make(index)
        run = _REPEATED_BATCHES * self.batch_size
        number = index // (run * self.repeats) * run + index % run
        if number not in self._made:
            while self._made and (oldest := next(iter(self._made))) < number // run * run:
                del self._made[oldest]  # whichever worker the batches of the last run went to
            self._made[number] = self._make(number)
        return self._made[number]

    def _make(self, number: int) -> Clip:
        frames = None
        if self.lengths_s:
            frames = round(
                self.lengths_s[number // self.batch_size % len(self.lengths_s)] * self.maker.map.fps
            )
        return self.maker.generated(np.random.default_rng([*self.key, number]), frames)


@dataclass(frozen=True)
class Place:
    """Where a clip starts, within an unbroken segment of face, and how fast it is played."""

    start_s: float
    first_s: float
    end_s: float
    speed: float = 1.0


class Label(Protocol):
    """What a recording's clips are trained towards: a sensor's `Reference`, or a pseudo-label."""

    def rates_bpm(self, start_s: Array | float, end_s: Array | float) -> Array: ...

    def wave(self, times_s: Array) -> Array | None: ...


@dataclass(frozen=True, eq=False)
class LabelledRecording:
    """A recording, and the places in it with an unbroken face and a known rate for a whole clip.

    Attributes:
        places: A clip's start, and its segment's start and end, in seconds, shape (places, 3).
        in_phase: Whether the label's wave is the face's own, as in `Batch`.
    """

    item: Item
    label: Label
    places: Array
    in_phase: bool = False

    @classmethod
    def of(cls, item: Item, duration_s: float, label: Label | None = None, *, in_phase: bool = False) -> Self:
        """With its ground truth as the label, unless another is given."""
        label, places = label or item.reference, [np.empty((0, 3))]
        for segment in item.traces.segments():
            first_s, end_s = float(segment.times_s[0]), segment.end_s
            starts_s = np.arange(first_s, end_s - duration_s + _SHORTFALL_S, 1 / segment.fps)
            starts_s = starts_s[np.isfinite(label.rates_bpm(starts_s, starts_s + duration_s))]
            places.append(np.column_stack(np.broadcast_arrays(starts_s, first_s, end_s)))
        return cls(item, label, np.concatenate(places), in_phase)

    def within(self, other: "LabelledRecording", duration_s: float) -> Self:
        """With only those places whose clip another version of the same recording has too."""
        starts_s, shared = self.places[:, :1], np.unique(other.places[:, 1:], axis=0)
        is_inside = (starts_s >= shared[:, 0]) & (starts_s + duration_s <= shared[:, 1] + _SHORTFALL_S)
        rows, segments = np.nonzero(is_inside)
        places = self.places[rows]
        places[:, 1] = np.maximum(places[:, 1], shared[segments, 0])
        places[:, 2] = np.minimum(places[:, 2], shared[segments, 1])
        return replace(self, places=places)

    def any_place(self, rng: np.random.Generator, duration_s: float, recipe: Augmented | None) -> Place:
        """A random place, at a random speed if the recipe allows it."""
        place = Place(*rng.choice(self.places))
        if recipe and rng.random() < recipe.stretch_share:
            return self._stretched(place, np.exp(rng.uniform(*np.log(recipe.speeds))), duration_s)
        return place

    def cut(self, maker: ClipMaker, place: Place, *changes: Callable[[Traces], Traces]) -> Clip:
        """The clip at a place, with its traces changed. Playing it faster multiplies its rate by as much."""
        fps, frames = maker.map.fps, maker.map.frames
        step_s = place.speed / fps
        before = min(maker.margin, int((place.start_s - place.first_s) / step_s))
        after = int(np.clip((place.end_s - place.start_s) / step_s - frames, 0, maker.margin))
        times_s = place.start_s + np.arange(-before, frames + after) * step_s
        traces = _around(self.item.traces, times_s).at(times_s)
        traces = replace(traces, times_s=np.arange(len(times_s)) / fps)
        for change in changes:
            traces = change(traces)
        kept = slice(before, before + frames)
        pulse = self.label.wave(times_s[kept])
        return _clip(
            maker.inputs(traces, kept),
            np.zeros(frames) if pulse is None else (pulse - pulse.mean()) / max(pulse.std(), 1e-6),
            place.speed * float(self.label.rates_bpm(place.start_s, place.start_s + frames * step_s)),
            in_phase=self.in_phase,
        )

    def _stretched(self, place: Place, speed: float, duration_s: float) -> Place:
        """The place at the speed nearest to `speed` that the recording and the range of rates allow."""
        rate_bpm = float(self.label.rates_bpm(place.start_s, place.start_s + duration_s))
        speed = float(np.clip(speed * rate_bpm, *RATE_RANGE_BPM)) / rate_bpm
        span_s = min(speed * duration_s, place.end_s - place.first_s)
        centred_s = place.start_s + (duration_s - span_s) / 2
        start_s = max(min(centred_s, place.end_s - span_s), place.first_s)
        if not np.isfinite(self.label.rates_bpm(start_s, start_s + span_s)):
            return place
        return replace(place, start_s=start_s, speed=span_s / duration_s)


@dataclass(frozen=True, eq=False)
class RecordedClips(Dataset[Clip]):
    """Random clips of recordings, equally many from each.

    Attributes:
        recipe: How clips are stretched, flipped and mixed with generated ones. None leaves them as recorded.
    """

    maker: ClipMaker
    key: Key
    recordings: Sequence[LabelledRecording]
    recipe: Finetune | None = None

    def __getitem__(self, index: int) -> Clip:
        number = self._number(index)
        rng, recipe = np.random.default_rng([*self.key, number]), self.recipe
        if recipe and rng.random() < recipe.synthetic_share:
            return self.maker.generated(rng)
        recording = self.recordings[number % len(self.recordings)]
        place = recording.any_place(rng, self.maker.duration_s, recipe)
        return recording.cut(self.maker, place, *any_flip(rng, recipe))

    def _number(self, index: int) -> int:
        """Every clip is new, unless the recipe fixes a set that each epoch goes through in a new order."""
        if not (self.recipe and self.recipe.clips_per_recording):
            return index
        count = self.recipe.clips_per_recording * len(self.recordings)
        epoch, position = divmod(index, count)
        return int(_shuffled(count, (*self.key, epoch, 1))[position])


def any_flip(rng: np.random.Generator, recipe: Augmented | None) -> list[Callable[[Traces], Traces]]:
    """The change that mirrors a clip, for half of them if the recipe allows it."""
    return [Traces.mirrored] if recipe and recipe.flip and rng.random() < 0.5 else []


def _around(traces: Traces, times_s: Array) -> Traces:
    """The frames that the given times, all on one face track, are interpolated from."""
    near = traces[slice(*np.searchsorted(traces.times_s, [times_s[0] - MAX_GAP_S, times_s[-1] + MAX_GAP_S]))]
    on_track = near.track == np.median(near.track[near.valid])
    return near if on_track.all() else near[on_track]


def _clip(inputs: Array, pulse: Array, rate_bpm: float, *, in_phase: bool) -> Clip:
    return {
        "inputs": np.ascontiguousarray(inputs),
        "pulse": pulse.astype(np.float32),
        "rate_bpm": np.float32(rate_bpm),
        "in_phase": in_phase,
    }


@lru_cache(maxsize=2)
def _shuffled(count: int, key: Key) -> Array:
    return np.random.default_rng(key).permutation(count)
