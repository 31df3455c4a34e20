"""An unbroken face track on the even clock, worked on in blocks so that memory does not grow with it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from rppg_dl.classical.motion import takes_frames_as_filmed
from rppg_dl.classical.options import NoPulseError
from rppg_dl.classical.segments import segment_starts
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals import key_frames
from rppg_dl.vitals.colour import colour_changes
from rppg_dl.vitals.features import second_opinion

_BLOCK_S, _OVERLAP_S = 90.0, 10.0


@dataclass(frozen=True, eq=False)
class Signals:
    """What is kept of a segment's blocks.

    Attributes:
        pulse: The extractor's, shape (frames,); None if it gives no wave.
        opinion: The second opinion that quality asks for, shape (frames,); zeros if not wanted.
        motion: Head position in face widths, less a stride that a filter removed, shape (frames, 2).
        changes: The `colour_changes` before any filter, shape (frames, 4).
        unrest: What shows the key frames, also before any filter, shape (frames,).
    """

    pulse: Array | None
    opinion: Array
    motion: Array
    changes: Array
    unrest: Array


class EvenSegment:
    """A segment as an extractor sees it: resampled to `fps` from its first frame, and filtered."""

    def __init__(self, segment: Traces, filters: Sequence[Callable[..., Traces]], *, fps: float) -> None:
        self._segment, self._filters, self._fps = segment, filters, fps

    def __len__(self) -> int:
        return round(duration_s(self._segment) * self._fps)

    @property
    def start_s(self) -> float:
        """The time of its first frame."""
        return self._segment.start_s

    def signals(self, extract: Callable[[Traces], Array | None], *, with_opinion: bool = True) -> Signals:
        """Run the filters and an extractor on each block, and cross-fade the results."""
        overlap = round(_OVERLAP_S * self._fps)
        starts, length = self._blocks(overlap)
        fade = np.minimum(np.minimum(np.arange(length), np.arange(length)[::-1]) + 1, overlap) ** 2.0
        (pulse, opinion, weight), motion = np.zeros((3, len(self))), np.zeros((len(self), 2), np.float32)
        unrest = np.zeros(len(self), np.float32)
        changes, wave, refusal = np.zeros((len(self), 4), np.float32), None, None
        for start in starts:
            rows, block = slice(start, start + length), self._resampled(start, length)
            motion[rows], changes[rows] = block.motion, colour_changes(block)
            unrest[rows] = key_frames.unrest(block)
            try:
                block = self._filtered(block)
                motion[rows] = block.motion
                if (wave := extract(block)) is not None:
                    pulse[rows] += fade * wave
                if with_opinion:
                    opinion[rows] += fade * second_opinion(block, fps=self._fps)
                weight[rows] += fade
            except NoPulseError as error:  # the rest of a long video may still be readable
                refusal = error
        if refusal and not weight.any():
            raise refusal
        weight = np.maximum(weight, 1)
        return Signals(None if wave is None else pulse / weight, opinion / weight, motion, changes, unrest)

    def clips(self, starts: Iterable[int], frames: int) -> Iterator[Traces]:
        """The filtered clip at each ascending start, cut from the block whose edges it is furthest from."""
        firsts, length = self._blocks(frames + round(_OVERLAP_S * self._fps))
        nearest = groupby(
            starts, lambda start: firsts[np.abs(firsts - start + (length - frames) / 2).argmin()]
        )
        for first, inside in nearest:
            block = self._filtered(self._resampled(first, length))
            yield from block.clips((start - first for start in inside), frames)

    def _blocks(self, overlap: int) -> tuple[Array, int]:
        """The first frames and the one length of blocks that share at least `overlap` frames."""
        count = math.ceil(len(self) / max(_BLOCK_S * self._fps, 2 * overlap))
        length = math.ceil((len(self) + (count - 1) * overlap) / count)
        return segment_starts(len(self), length, length - overlap), length

    def _resampled(self, start: int, length: int) -> Traces:
        times_s = self.start_s + np.arange(start, start + length) / self._fps
        return self._filmed(times_s).at(times_s)

    def _filmed(self, times_s: Array) -> Traces:
        first, stop = np.searchsorted(self._segment.times_s, [times_s[0] - 1, times_s[-1] + 1])
        return self._segment[first:stop]

    def _filtered(self, block: Traces) -> Traces:
        for index, apply in enumerate(self._filters):
            if index == 0 and takes_frames_as_filmed(apply):
                filmed = self._filmed(block.times_s)
                if (changed := apply(filmed, fps=self._fps)) is not filmed:
                    block = changed.at(block.times_s)
            else:
                block = apply(block, fps=self._fps)
        return block


def duration_s(traces: Traces) -> float:
    """From the first frame until the last stops being shown."""
    return traces.end_s - float(traces.times_s[0]) if len(traces) > 1 else 0.0
