"""`Traces`, the one intermediate between pixels and every method."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rppg_dl import on_disk
from rppg_dl.errors import InputError, require_between

Array = NDArray[Any]

NO_FACE = -1
CHEST_PARTS = ("left shoulder", "chest", "right shoulder", "head")
"""Left and right are those of the picture."""
MAX_GAP_S = 0.5
"""The longest run of missing frames that is interpolated as if it had been seen."""
MAX_BRIDGE_S = 2.2
"""The longest gap in one track that a segment goes on across."""
MIN_JUMP_S = 30.0
"""Over this long without any frame, nothing is reported: output follows the frames, not the clock."""
_PLACEHOLDERS = {"motion": 0.0, "background": 128.0}
"""What the array of a missing signal holds, so that a component which never asks still runs."""


@dataclass(frozen=True, eq=False)
class Traces:
    """What one face looked like in each frame of a video.

    Attributes:
        times_s: Ascending time of each frame since the first, shape (frames,).
        rgb: Mean colour of each face region in 0-255, shape (frames, rows, columns, 3).
        weight: Share of each region that is usable skin in 0-1, shape (frames, rows, columns).
        motion: Head position (x, y) in face widths, shape (frames, 2).
        background: Mean colour away from the face in 0-255, shape (frames, 3).
        track: Number of the unbroken face track, or `NO_FACE`, shape (frames,). In frames
            without a face the other arrays are finite but mean nothing.
        boxes: Face box (x, y, width, height) in pixels, shape (frames, 4). None if generated.
        crops: RGB faces for pixel networks, uint8, shape (frames, height, width, 3). Those of a long or
            cached video stay on disk, also when cut or resampled, until `np.asarray` or a map reads them.
        thumbnail: One aligned RGB face that the grid covers, uint8, shape (height, width, 3).
        chest: How far each of `CHEST_PARTS` has risen against the room in face widths, shape (frames, 4).
            Constant for a part out of view. None for a fixed region, and in release 1's cache.
        missing: Which of `motion` and `background` nobody measured. Their arrays then mean nothing: they
            are no evidence of a still head or a steady light.
    """

    times_s: Array
    rgb: Array
    weight: Array
    motion: Array
    background: Array
    track: Array
    boxes: Array | None = None
    crops: Array | None = None
    thumbnail: Array | None = None
    chest: Array | None = None
    missing: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        # `replace(traces, motion=...)` supplies a signal, which is then missing no more.
        absent = (str(name) for name in self.missing if (getattr(self, name) == _PLACEHOLDERS[name]).all())
        object.__setattr__(self, "missing", frozenset(absent))

    @classmethod
    def from_rgb(cls, rgb: ArrayLike, *, fps: float) -> "Traces":
        """Traces of skin that is seen throughout, with its motion and background missing.

        Args:
            rgb: Shape (frames, 3), (frames, regions, 3) or (frames, rows, columns, 3).
        """
        require_between(1e-3, 1e6, fps=fps)
        colours = np.asarray(rgb, np.float32)
        if not 2 <= colours.ndim <= 4 or colours.shape[-1] != 3 or 0 in colours.shape[1:]:
            raise InputError(
                f"colours of shape {colours.shape} are no traces; give them as (frames, 3), "
                "(frames, regions, 3) or (frames, rows, columns, 3)"
            )
        frames, grid = len(colours), (*colours.shape[1:-1], 1, 1)[:2]
        return cls(
            times_s=np.arange(frames) / fps,
            rgb=colours.reshape(frames, *grid, 3),
            weight=np.ones((frames, *grid), np.float32),
            motion=np.full((frames, 2), _PLACEHOLDERS["motion"], np.float32),
            background=np.full((frames, 3), _PLACEHOLDERS["background"], np.float32),
            track=np.zeros(frames, np.int32),
            missing=frozenset(_PLACEHOLDERS),
        )

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, frames: slice | Array) -> "Traces":
        """The chosen frames, with their times unchanged."""
        return self._mapped(
            lambda values: on_disk.take(values, frames), self.times_s[frames], self.track[frames]
        )

    @property
    def valid(self) -> Array:
        """Whether the face was seen in each frame, shape (frames,)."""
        return self.track != NO_FACE

    @property
    def follows_face(self) -> bool:
        """Whether a face was sought and followed, as in a fixed region or a table of colours none was."""
        return self.chest is not None

    @property
    def fps(self) -> float:
        """Mean frame rate in Hz, leaving out the jumps of a clock that was paused. It needs two frames."""
        steps_s = np.diff(self.times_s)
        jumps_s = steps_s[steps_s > MIN_JUMP_S] if steps_s.min() <= MAX_BRIDGE_S else steps_s[:0]
        return (len(steps_s) - len(jumps_s)) / float(self.times_s[-1] - self.times_s[0] - jumps_s.sum())

    @property
    def start_s(self) -> float:
        """The time of the first frame."""
        return float(self.times_s[0])

    @property
    def end_s(self) -> float:
        """When the last frame stops being shown."""
        return float(self.times_s[-1]) + 1 / self.fps if len(self) > 1 else 0.0

    def face_rgb(self) -> Array:
        """Mean colour of the skin, shape (frames, 3).

        Each region keeps one weight throughout: a weight that changed would add more than the pulse.
        """
        weight = self.weight.mean(axis=0, dtype=np.float64) + 1e-9
        return np.einsum("trcx,rc->tx", self.rgb, weight / weight.sum())

    def originals(self) -> Array:
        """For each region, the flat index of the first that holds the same data, shape (rows, columns)."""
        grid, sample = self.rgb.shape[1:3], self.rgb[:: len(self) // 64 + 1]
        regions = np.moveaxis(sample, 0, 2).reshape(math.prod(grid), -1)
        _, first, same = np.unique(regions, axis=0, return_index=True, return_inverse=True)
        return first[same].reshape(grid)

    def distinct_regions(self) -> Array:
        """The flat index of each region that is no copy of an earlier one, as those of a tiled grid are."""
        return np.unique(self.originals())

    def without(self, *signals: str) -> "Traces":
        """The same traces with `motion`, `background` or both missing."""
        blank: dict[str, Any] = {
            name: np.full_like(getattr(self, name), _PLACEHOLDERS[name]) for name in signals
        }
        return replace(self, missing=self.missing | set(signals), **blank)

    def on_grid(self, grid: tuple[int, int]) -> "Traces":
        """The same skin in other regions: averaged into fewer, or repeated over more."""
        if self.rgb.shape[1:3] == grid:
            return self
        areas = np.kron(*map(_overlap, grid, self.rgb.shape[1:3]))
        weight = self.weight.reshape(len(self), -1)
        pooling = areas * (weight.mean(axis=0) + np.float32(1e-6))
        rgb = pooling / pooling.sum(axis=1, keepdims=True) @ self.rgb.reshape(len(self), -1, 3)
        return replace(self, rgb=rgb.reshape(-1, *grid, 3), weight=(weight @ areas.T).reshape(-1, *grid))

    def colours_only(self, regions: int = 1) -> "Traces":
        """What a table of mean colours would hold of this face, in bands from forehead to chin."""
        bare = Traces.from_rgb(self.on_grid((regions, 1)).rgb, fps=1)
        return replace(bare, times_s=self.times_s, track=self.track)

    def filmed_spans_s(self) -> list[tuple[float, float]]:
        """The start and end of each run of frames between jumps of the clock."""
        if len(self) < 2:
            return []
        jumps = np.flatnonzero(np.diff(self.times_s) > MIN_JUMP_S)
        ends_s = self.times_s[[*jumps, -1]] + min(1 / self.fps, MAX_BRIDGE_S)
        return list(zip(self.times_s[[0, *jumps + 1]].tolist(), ends_s.tolist(), strict=True))

    def segments(self) -> list["Traces"]:
        """The runs of frames that follow one track with no gap longer than `MAX_BRIDGE_S`."""
        seen = np.flatnonzero(self.valid)
        breaks = (np.diff(self.times_s[seen]) > MAX_BRIDGE_S) | (np.diff(self.track[seen]) != 0)
        runs = (run for run in np.split(seen, np.flatnonzero(breaks) + 1) if len(run) > 1)
        # A slice is a view, so a long video without gaps is not copied.
        return [self[run[0] : run[-1] + 1] if run[-1] - run[0] < len(run) else self[run] for run in runs]

    stretches = segments  # its name in releases 1 and 2

    def clips(self, starts: Iterable[int], frames: int) -> Iterator["Traces"]:
        """The run of up to `frames` frames at each start."""
        return (self[start : start + frames] for start in starts)

    def mirrored(self) -> "Traces":
        """The same face with left and right swapped."""
        return replace(
            self,
            rgb=self.rgb[:, :, ::-1],
            weight=self.weight[:, :, ::-1],
            motion=self.motion * np.array([-1, 1], np.float32),
            crops=None
            if self.crops is None
            else on_disk.changed(self.crops, lambda crops: crops[:, :, ::-1]),
            chest=None if self.chest is None else self.chest[:, [2, 1, 0, 3]],
        )

    def resampled(self, fps: float) -> "Traces":
        """One segment on an even clock that starts at its first frame."""
        frames = max(round((self.end_s - float(self.times_s[0])) * fps), 1)
        return self.at(self.times_s[0] + np.arange(frames) / fps)

    def at(self, times_s: Array) -> "Traces":
        """One segment at the given evenly spaced times. Frames of a faster camera are averaged."""
        step_s = float(times_s[1] - times_s[0]) if len(times_s) > 1 else 0.0
        taps = max(round(step_s * self.fps), 1)
        offsets_s = (np.arange(taps) - (taps - 1) / 2) * step_s / taps
        positions = [np.interp(times_s + offset, self.times_s, np.arange(len(self))) for offset in offsets_s]

        def averaged(values: Array, rows: slice | Array) -> Array:
            mean = _interpolate(values, positions[0][rows])
            for position in positions[1:]:
                mean += _interpolate(values, position[rows])
            return mean / taps if taps > 1 else mean

        def resample(values: Array) -> Array:
            if values.dtype != np.uint8:
                return averaged(values, slice(None))
            every = np.arange(len(times_s))
            return on_disk.made(
                lambda rows: averaged(values, rows).round().astype(np.uint8), every, source=values
            )

        return self._mapped(resample, times_s, np.full(len(times_s), self.track[0]))

    def _mapped(self, change: Callable[[Array], Array], times_s: Array, track: Array) -> "Traces":
        names = ("rgb", "weight", "motion", "background", "boxes", "crops", "chest")
        held = (name for name in names if getattr(self, name) is not None)
        changed: dict[str, Any] = {name: change(getattr(self, name)) for name in held}
        return replace(self, times_s=times_s, track=track, **changed)


def _overlap(parts: int, cells: int) -> Array:
    """The share of each of a line's equal parts that each of its equal cells covers, shape (parts, cells)."""
    covered = np.arange(cells + 1) * parts - np.arange(parts)[:, None] * cells
    return (np.diff(covered.clip(0, cells)) / cells).astype(np.float32)


def _interpolate(values: Array, positions: Array) -> Array:
    """Linear interpolation along the first axis at fractional indices, as float32."""
    before = np.minimum(positions.astype(np.intp), len(values) - 2)
    share = (positions - before).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1))
    start = on_disk.read(values, before).astype(np.float32, copy=False)
    change = on_disk.read(values, before + 1).astype(np.float32, copy=False)
    change -= start
    change *= share
    change += start
    return change
