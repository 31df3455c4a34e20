"""The pixel loops of variational optical flow, compiled by numba. All arrays are float32."""

import math

import numpy as np
from numba import njit

from rppg_dl.traces import Array

_EPSILON = 0.001
_OVER_RELAXATION = 1.8
_INNER_STEPS = 2
_SWEEPS = 8

_compiled = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


@_compiled
def relax(flow: Array, system: Array, stiffness: Array, sweeps: int) -> None:
    """Improve `flow` in place, by successive over-relaxation, towards the solution (u, v) of

        xx u + xy v + xt = div(stiffness grad u)
        xy u + yy v + yt = div(stiffness grad v)

    Args:
        flow: Shape (height, width, 2).
        system: xx, xy, yy, xt and yt, shape (height, width, 5).
        stiffness: Positive, shape (height, width).
    """
    height, width = stiffness.shape
    # Red and black squares take turns, so that no pixel waits for the one before it.
    for colour in range(2 * sweeps):
        for y in range(height):
            # Beyond the edge a pixel is its own neighbour, which leaves the solution as it is.
            up, down = max(y - 1, 0), min(y + 1, height - 1)
            for x in range((y + colour) % 2, width, 2):
                left, right = max(x - 1, 0), min(x + 1, width - 1)
                total = pull_u = pull_v = 0.0
                for row, column in ((up, x), (down, x), (y, left), (y, right)):
                    link = (stiffness[y, x] + stiffness[row, column]) * 0.5
                    total += link
                    pull_u += link * flow[row, column, 0]
                    pull_v += link * flow[row, column, 1]
                xx, xy, yy = system[y, x, 0] + total, system[y, x, 1], system[y, x, 2] + total
                pull_u -= system[y, x, 3]
                pull_v -= system[y, x, 4]
                inverse = 1 / (xx * yy - xy * xy)
                flow[y, x, 0] += _OVER_RELAXATION * ((yy * pull_u - xy * pull_v) * inverse - flow[y, x, 0])
                flow[y, x, 1] += _OVER_RELAXATION * ((xx * pull_v - xy * pull_u) * inverse - flow[y, x, 1])


@_compiled
def brox_increment(
    flow: Array, change: Array, warped: Array, curvature: Array, alpha: float, gamma: float
) -> Array:
    """The flow after one outer step of Brox et al. 2004: their inner fixed point about one warp.

    Args:
        flow: The flow that the second picture was warped by, shape (height, width, 2).
        change: Warped minus first picture: Iz, Ixz and Iyz, shape (height, width, 3).
        warped: The warped picture and its gradient: I, Ix and Iy, shape (height, width, 3).
        curvature: Its second derivatives Ixx, Ixy, Iyx and Iyy, shape (height, width, 4).
    """
    height, width, _ = flow.shape
    better = flow.copy()
    system = np.empty((height, width, 5), np.float32)
    stiffness = np.empty((height, width), np.float32)
    for _ in range(_INNER_STEPS):
        for y in range(height):
            for x in range(width):
                stiffness[y, x] = alpha / math.sqrt(_roughness(better, y, x) + _EPSILON**2)
                u, v = flow[y, x, 0], flow[y, x, 1]
                xx = xy = yy = xt = yt = misfit = 0.0
                # Constancy of the grey value and of both parts of its gradient, each linear in the flow.
                for weight, along_x, along_y, difference in (
                    (1.0, warped[y, x, 1], warped[y, x, 2], change[y, x, 0]),
                    (gamma, curvature[y, x, 0], curvature[y, x, 2], change[y, x, 1]),
                    (gamma, curvature[y, x, 1], curvature[y, x, 3], change[y, x, 2]),
                ):
                    rest = difference - along_x * u - along_y * v
                    misfit += weight * (rest + along_x * better[y, x, 0] + along_y * better[y, x, 1]) ** 2
                    xx += weight * along_x * along_x
                    xy += weight * along_x * along_y
                    yy += weight * along_y * along_y
                    xt += weight * along_x * rest
                    yt += weight * along_y * rest
                seen = 0 <= x + u <= width - 1 and 0 <= y + v <= height - 1
                trust = seen / math.sqrt(misfit + _EPSILON**2)
                for index, term in enumerate((xx, xy, yy, xt, yt)):
                    system[y, x, index] = trust * term
        relax(better, system, stiffness, _SWEEPS)
    return better


@_compiled
def _roughness(flow: Array, y: int, x: int) -> float:
    """The squared size of the flow's gradient."""
    down, right = min(y + 1, flow.shape[0] - 1), min(x + 1, flow.shape[1] - 1)
    total = 0.0
    for axis in range(2):
        total += (flow[down, x, axis] - flow[y, x, axis]) ** 2 + (
            flow[y, right, axis] - flow[y, x, axis]
        ) ** 2
    return total
