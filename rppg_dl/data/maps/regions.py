"""Spatial-temporal maps: a clip of traces as an image with a row per region."""

from functools import lru_cache

import numpy as np

from rppg_dl.traces import Array, Traces

# Luma and the two axes of POS (Wang et al. 2017), as unit rows over mean-normalised RGB.
AXES = np.array([[1, 1, 1], [0, 1, -1], [-2, 1, 1]], np.float32)
AXES /= np.linalg.norm(AXES, axis=1, keepdims=True)
DARK_LEVEL = 2.0
_MIN_DEVIATION = 1e-5  # far below any sensor's noise, so that a frozen picture maps to zeros
_CLIP = 4.0


def synrhythm_map(traces: Traces, *, fps: float) -> Array:
    """The map of Niu et al. (2018), shape (3, regions, frames), in 0-255.

    Each region's R, G and B are scaled to their own range. A constant row becomes zeros.
    """
    rows = _rows(traces)
    rows -= rows.min(axis=-1, keepdims=True)
    return rows * (255 / np.maximum(rows.max(axis=-1, keepdims=True), 1e-9))


def chroma_map(traces: Traces, *, fps: float) -> Array:
    """Relative changes of luma and two chroma axes, shape (3, regions, frames).

    The whole map shares one scale, the median region's deviation, so a network sees which regions
    are noisy. Large values are compressed, so one step cannot flatten the rest.
    """
    rows = _rows(traces)
    rows /= rows.mean(axis=-1, keepdims=True) + DARK_LEVEL
    rows -= _moving_mean(rows, round(fps) | 1)
    changes = (AXES @ rows.reshape(3, -1)).reshape(rows.shape)
    deviation = np.sqrt(np.einsum("crt,crt->r", changes, changes) / changes[:, 0].size)
    live = deviation[deviation > _MIN_DEVIATION]
    if not live.size:
        return np.zeros_like(changes)
    changes /= _CLIP * np.median(live)
    return _CLIP * changes / np.sqrt(1 + changes * changes)


def whitened_map(traces: Traces, *, fps: float) -> Array:
    """Slopes of luma and two chroma axes, each against its own recent noise, shape (3, regions, frames).

    Codec noise and head movement are random walks, which a slope turns into flat noise. Dividing by
    the noise nearby mutes a blink or a turn only while it lasts, and noisy rows end up weaker than
    quiet ones, so that a plain sum of rows is already a well weighted one.
    """
    rows = _rows(traces)
    rows /= rows.mean(axis=-1, keepdims=True) + DARK_LEVEL
    changes = (AXES @ rows.reshape(3, -1)).reshape(rows.shape)
    reach = max(round(fps / 15), 1)
    padded = np.pad(changes, ((0, 0), (0, 0), (reach, reach)), mode="edge")
    slopes = padded[..., 2 * reach :] - padded[..., : -2 * reach]
    energy = slopes * slopes
    mean_energy = energy.mean(axis=-1, keepdims=True)
    live = mean_energy[mean_energy > _MIN_DEVIATION**2]
    if not live.size:
        return np.zeros_like(slopes)
    typical = np.median(live)
    noise = _moving_mean(energy, round(fps) | 1)
    noise += 0.25 * (mean_energy + typical)
    deviation = np.sqrt(noise, out=noise)
    slopes *= 2.5 * typical**0.25
    slopes /= deviation * np.sqrt(deviation)  # between equal levels (power 1) and inverse variance (2)
    return slopes


def _rows(traces: Traces) -> Array:
    """A copy of the colours, shape (3, regions, frames)."""
    return np.array(traces.rgb.reshape(len(traces), -1, 3).T, np.float32, order="C")


def _moving_mean(rows: Array, width: int) -> Array:
    """Centred mean along the last axis, over fewer frames near the ends."""
    frames = rows.shape[-1]
    return (rows.reshape(-1, frames) @ _averaging_matrix(frames, width)).reshape(rows.shape)


@lru_cache(maxsize=2)
def _averaging_matrix(frames: int, width: int) -> Array:
    """At a clip's length one matrix product is quicker than a running sum, and loses no precision."""
    near = np.tri(frames, k=width // 2, dtype=np.float32)
    near[np.tri(frames, k=-(width // 2) - 1, dtype=bool)] = 0
    near /= near.sum(axis=0)
    return near
