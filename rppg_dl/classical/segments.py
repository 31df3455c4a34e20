"""Cutting signals into overlapping segments and joining them again. Time is the first axis."""

from collections.abc import Callable

import numpy as np

from rppg_dl.traces import Array


def segment_starts(frames: int, length: int, hop: int) -> Array:
    """First frames of segments that cover the signal, the last ending at its end."""
    last = max(frames - length, 0)
    return np.append(np.arange(0, last, max(hop, 1)), last)


def by_segments(
    change: Callable[[Array], Array],
    signal: Array,
    length: int,
    *,
    hop: int | None = None,
    taper: bool = True,
) -> Array:
    """Change overlapping segments, all at once, and overlap-add the results.

    Args:
        change: From (segments, length, ...) to (segments, length, ...).
        hop: Frames between segments; half their length by default.
        taper: Whether segments fade in and out under a Hann window.
    """
    if length >= len(signal):  # one segment, as in every training clip
        return change(signal[None].copy())[0].astype(np.float64)
    starts = segment_starts(len(signal), length, hop or length // 2)
    frames = starts[:, None] + np.arange(length)
    pieces = change(signal[frames])
    fade = np.hanning(length + 2)[1:-1] if taper else np.ones(length)
    total, weight = np.zeros((len(signal), *pieces.shape[2:])), np.zeros(len(signal))
    piece_fade = along_time(fade, total)
    for start, piece in zip(starts, pieces, strict=True):
        total[start : start + length] += piece * piece_fade
        weight[start : start + length] += fade
    total /= along_time(weight, total)
    return total


def moving_mean(signal: Array, length: int) -> Array:
    """Centred mean over about `length` frames, or over those that exist near the ends."""
    total = np.cumsum(np.concatenate([np.zeros_like(signal[:1]), signal]), axis=0, dtype=np.float64)
    frames = np.arange(len(signal))
    first, stop = np.maximum(frames - length // 2, 0), np.minimum(frames + length // 2 + 1, len(signal))
    return (total[stop] - total[first]) / along_time(stop - first, signal)


def along_time(values: Array, signal: Array) -> Array:
    """One value per frame, shaped to broadcast against `signal`."""
    return values.reshape(-1, *[1] * (signal.ndim - 1))
