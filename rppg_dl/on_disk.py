"""Face crops that stay on disk until a clip of them is needed.

Crops are 15 to 50 times the size of the rest of `Traces`. Those of a cache entry or a long video are an
array mapped from a file. The functions here choose and change their frames without reading them, and
treat crops that are in memory as NumPy does.
"""

import mmap
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_RUN_BYTES = 2**19  # small enough for a run's floats to stay in the processor's cache


class Deferred:
    """Pictures like those of `like` that `np.asarray` makes, a few at a time, with `make(rows)`."""

    def __init__(self, make: Callable[[Array], Array], rows: Array, *, like: "Array | Deferred") -> None:
        self._make, self._rows = make, rows
        self.shape: tuple[int, ...] = (len(rows), *like.shape[1:])
        self.dtype: np.dtype = like.dtype
        self.ndim = len(self.shape)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice | np.ndarray):
            return Deferred(self._make, self._rows[key], like=self)
        return np.asarray(self)[key] if isinstance(key, tuple) else self._make(self._rows[[key]])[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        pictures = np.empty(self.shape, dtype or self.dtype)
        for run in _runs(self):
            pictures[run] = self._make(self._rows[run])
        return pictures


def is_on_disk(pictures: Array) -> bool:
    """Whether these pictures take no memory yet."""
    return isinstance(pictures, Deferred) or _mapping(pictures) is not None


def read(pictures: Array, frames: slice | Array = slice(None)) -> Array:
    """The chosen frames, in memory."""
    chosen = np.asarray(pictures[frames])
    if (mapping := _mapping(pictures)) is not None and hasattr(mapping, "madvise"):
        chosen = chosen.copy() if isinstance(frames, slice) else chosen
        mapping.madvise(mmap.MADV_DONTNEED)  # or every page once read would count as this process's
    return chosen


def runs(pictures: Array) -> Iterator[Array]:
    """All the frames in order, a few at a time."""
    return (read(pictures, run) for run in _runs(pictures))


def take(pictures: Array, frames: slice | Array) -> Array:
    """`pictures[frames]`, which NumPy would read whole if `frames` is an array."""
    if isinstance(frames, slice) or not is_on_disk(pictures):
        return pictures[frames]
    return made(lambda rows: read(pictures, rows), np.arange(len(pictures))[frames], source=pictures)


def changed(pictures: Array, change: Callable[[Array], Array]) -> Array:
    """`change(pictures)`, for a change that treats each frame on its own and keeps its shape."""
    return made(lambda rows: change(read(pictures, rows)), np.arange(len(pictures)), source=pictures)


def made(make: Callable[[Array], Array], rows: Array, *, source: Array) -> Array:
    """`make(rows)`, put off if the `source` that it reads is on disk."""
    pictures: Any = Deferred(make, rows, like=source)
    return pictures if is_on_disk(source) else np.asarray(pictures)


def _runs(pictures: "Array | Deferred") -> Iterator[slice]:
    frames = max(_RUN_BYTES // int(np.prod(pictures.shape[1:])), 1)
    return (slice(first, first + frames) for first in range(0, len(pictures), frames))


def _mapping(pictures: Any) -> mmap.mmap | None:
    """Only that of bytes which cannot be written to, so that no change is lost with its pages."""
    if isinstance(pictures, np.ndarray) and (pictures.flags.writeable or pictures.dtype != np.uint8):
        return None
    while isinstance(pictures, np.ndarray):
        pictures = pictures.base
    return pictures if isinstance(pictures, mmap.mmap) else None
