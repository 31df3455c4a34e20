"""The face at three scales beside the background and the head's motion, in absolute units.

A map that scales every row alike cannot tell a lamp from a heart. This one keeps what does: how large a
change is, whether the background shares it, and whether the head moves with it.
"""

from functools import cache

import cv2
import numpy as np

from rppg_dl.data.maps.regions import AXES, DARK_LEVEL
from rppg_dl.traces import Array, Traces

SIDES = (8, 4, 1)
"""Regions a side at each scale, whatever the grid of the traces."""
FINE, MIDDLE, WHOLE, BACKGROUND, MOTION = slice(0, 64), slice(64, 80), 80, 81, 82
"""The map's rows."""
SLOPES, DECORRELATED, SKIN = slice(0, 3), slice(3, 6), 6
"""The map's channels."""
SHAPE = (SKIN + 1, MOTION + 1)
LEAST_ENERGY = 1e-5
"""Far below any sensor's noise, so that a frozen picture maps to zeros."""

_UNIT = 1e-3  # of the light, and of a face's width
_STEP_LIMIT = 1.5
_SLOPE_S, _DRIFT_S, _UNREST_S = 0.13, 1.5, 1.0


def pyramid_map(traces: Traces, *, fps: float) -> Array:
    """Slopes, decorrelated slopes and shares of skin, shape (7, 83, frames).

    `SLOPES` are of luma and two chroma axes, in thousandths; in the `MOTION` row they are of x and y.
    `DECORRELATED` is the same with unit variance, less what other rows explain of it. A sum of those rows
    is a minimum-variance beamformer, which cancels a movement that shows in many regions.
    """
    frames = len(traces)
    skin = traces.weight.reshape(frames, -1).T.astype(np.float32)
    areas = _areas(traces.weight.shape[1:])
    pooling = areas * (skin.mean(axis=1) + np.float32(0.02))
    pooling /= pooling.sum(axis=1, keepdims=True)

    out = np.empty((SKIN + 1, MOTION + 1, frames), np.float32)
    out[SKIN, :BACKGROUND] = areas @ skin
    out[SKIN, BACKGROUND:] = out[SKIN, WHOLE]
    # A region that has turned away, or a gap in the track, says nothing.
    seen = np.minimum(out[SKIN] / (0.5 * out[SKIN].mean(axis=1, keepdims=True) + 1e-6), 1)
    seen /= np.float32(_UNIT)
    # An axis at a time, which fits the processor's cache.
    for axis, levels in enumerate(_levels(traces, pooling)):
        steps = np.zeros_like(levels)
        np.subtract(levels[:, 1:], levels[:, :-1], out=steps[:, 1:])
        out[SLOPES][axis] = _slopes(steps * seen, fps=fps)

    unit = np.divide(out[SLOPES], np.sqrt(_energy(out[SLOPES])), out=out[DECORRELATED])
    fine = np.concatenate([unit[:, FINE], unit[:, BACKGROUND:]], axis=1)
    out[DECORRELATED, MIDDLE.start :] = _decorrelated(unit[:, MIDDLE.start :], fps=fps)
    out[DECORRELATED, FINE] = _decorrelated(fine, fps=fps)[:, FINE]
    return out


def _levels(traces: Traces, pooling: Array) -> Array:
    """Each row's log colour along `AXES`, or the head's position, shape (3, 83, frames)."""
    frames = len(traces)
    colours = np.empty((3, MOTION + 1, frames), np.float32)
    cells = cv2.transpose(np.ascontiguousarray(traces.rgb, np.float32).reshape(frames, -1))
    np.matmul(pooling, cells.reshape(-1, 3, frames).swapaxes(0, 1), out=colours[:, :BACKGROUND])
    colours[:, BACKGROUND:] = traces.background.T[:, None]
    np.log(colours.clip(min=0) + np.float32(DARK_LEVEL), out=colours)
    levels = (AXES @ colours.reshape(3, -1)).reshape(colours.shape)
    levels[:2, MOTION], levels[2, MOTION] = traces.motion.T, 0
    return levels


def _slopes(steps: Array, *, fps: float) -> Array:
    """Changes from frame to frame, shape (rows, frames), as slopes in the pulse band with bursts muted."""
    # A codec corrects a block rarely and by a lot, so a step's sign says more than its size.
    steps /= np.sqrt(1 + steps * steps / (_STEP_LIMIT**2 * _energy(steps)))
    kernel = np.convolve(np.ones(max(round(_SLOPE_S * fps), 1)), [0.25, 0.5, 0.25] if fps > 20 else [1])
    slopes = cv2.filter2D(steps, -1, kernel[None].astype(np.float32))
    slopes -= _moving_mean(slopes, _DRIFT_S * fps)
    unrest = _moving_mean(slopes * slopes, _UNREST_S * fps)
    unrest *= 0.75 / _energy(slopes)
    unrest += 0.25
    return np.divide(slopes, np.sqrt(unrest, out=unrest), out=unrest)


def _decorrelated(unit: Array, *, fps: float) -> Array:
    """Rows of unit variance, shape (3, regions, frames), times the inverse of their loaded covariance."""
    rows = unit.reshape(-1, unit.shape[-1])
    samples = np.ascontiguousarray(rows[:, :: max(round(fps / 15), 1)])
    # The fewer the samples, the more the rows would explain of each other by chance.
    loading = 0.5 + len(rows) / samples.shape[1]
    covariance = samples @ samples.T
    covariance /= samples.shape[1]
    covariance.flat[:: len(rows) + 1] += loading
    _, inverse = cv2.invert(covariance, flags=cv2.DECOMP_CHOLESKY)  # a third of the time of NumPy's
    return (np.float32(1 + loading) * inverse @ rows).reshape(unit.shape)


def _energy(rows: Array) -> Array:
    return np.einsum("...t,...t->...", rows, rows)[..., None] / rows.shape[-1] + np.float32(LEAST_ENERGY)


def _moving_mean(rows: Array, frames: float) -> Array:
    return cv2.blur(rows, (round(frames) | 1, 1))


def cell_shares(side: int, grid: tuple[int, ...]) -> Array:
    """What share of each of `side` by `side` regions each cell of a grid covers, shape (regions, cells)."""

    def overlap(cells: int) -> Array:
        return np.kron(np.eye(side), np.ones(cells)) @ np.kron(np.eye(cells), np.ones(side)).T / cells

    return np.kron(overlap(grid[0]), overlap(grid[1])).astype(np.float32)


@cache
def _areas(grid: tuple[int, ...]) -> Array:
    return np.vstack([cell_shares(side, grid) for side in SIDES])
