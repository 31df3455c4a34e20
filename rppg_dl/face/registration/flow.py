"""Dense optical flow between two grey pictures.

Each method takes float32 pictures in 0-255 of shape (height, width), and gives the float32 flow (x, y) of
shape (height, width, 2) for which `moved` at position + flow shows what `reference` shows at position.
"""

import cv2
import numpy as np

from rppg_dl.face.registration.variational import brox_increment, relax
from rppg_dl.traces import Array

_DERIVATIVE = np.array([[1, -8, 0, 8, -1]], np.float32) / 12
_SMOOTHING_PX = 0.8
_COARSEST_PX = 12


def lucas_kanade(reference: Array, moved: Array, *, window_px: float = 3.0) -> Array:
    """Lucas and Kanade (1981): least squares in a Gaussian window of deviation `window_px` at each pixel.

    One linearised step on one scale, as Zhu et al. describe their OF-LK, so it suits motion of about a pixel.
    """
    xx, xy, yy, xt, yt = (cv2.GaussianBlur(term, (0, 0), window_px) for term in _products(reference, moved))
    xx, yy = xx + 0.1, yy + 0.1  # a window without texture gives no flow
    return np.dstack([xy * yt - yy * xt, xy * xt - xx * yt]) / (xx * yy - xy**2)[..., None]


def horn_schunck(reference: Array, moved: Array, *, alpha: float = 15.0) -> Array:
    """Horn and Schunck (1981): linearised grey value constancy plus `alpha` squared times roughness.

    On one scale, as published. Their equations are solved by over-relaxation, which needs fewer sweeps.
    """
    flow = np.zeros((*reference.shape, 2), np.float32)
    stiffness = np.full(reference.shape, alpha**2, np.float32)
    relax(flow, np.dstack(_products(reference, moved)), stiffness, 60)
    return flow


def farneback(reference: Array, moved: Array) -> Array:
    """Farneback (2003): polynomial expansion from coarse to fine, by OpenCV."""
    flow = np.zeros((*reference.shape, 2), np.float32)
    return cv2.calcOpticalFlowFarneback(reference, moved, flow, 0.5, 3, 13, 3, 5, 1.1, 0)


def brox(
    reference: Array, moved: Array, *, alpha: float = 80.0, gamma: float = 100.0, eta: float = 0.75
) -> Array:
    """Brox, Bruhn, Papenberg and Weickert (2004), with spatial smoothness.

    Minimises, with no linearisation in the model and with psi(s) = sqrt(s + 0.001^2),

        psi(|I2(x + w) - I1(x)|^2 + gamma |grad I2(x + w) - grad I1(x)|^2) + alpha psi(|grad w|^2)

    by warping from coarse to fine (the outer fixed point), with an inner fixed point for psi and
    over-relaxation. The pyramid's ratio `eta` is coarser and the iterations fewer than in the paper,
    for speed: the faces are roughly aligned already.
    """
    pair = cv2.GaussianBlur(np.dstack([reference, moved]), (0, 0), _SMOOTHING_PX)
    flow = np.zeros((1, 1, 2), np.float32)
    for level in _pyramid(pair, eta):
        height, width = level.shape[:2]
        growth = np.array([width / flow.shape[1], height / flow.shape[0]], np.float32)
        flow = cv2.resize(flow, (width, height)) * growth
        along_x, along_y = _gradient(level)
        first = np.dstack([level[..., 0], along_x[..., 0], along_y[..., 0]])
        second = np.dstack([level[..., 1], along_x[..., 1], along_y[..., 1]])
        for _ in range(2):
            warped = warp(second, flow)
            curvature = np.dstack(_gradient(np.ascontiguousarray(warped[..., 1:])))
            flow = brox_increment(flow, warped - first, warped, curvature, float(alpha), float(gamma))
    return flow


def warp(picture: Array, flow: Array) -> Array:
    """The picture at position + flow. Beyond its edges the nearest pixel is repeated."""
    positions = flow.copy()
    positions[..., 0] += np.arange(flow.shape[1], dtype=np.float32)
    positions[..., 1] += np.arange(flow.shape[0], dtype=np.float32)[:, None]
    return cv2.remap(picture, positions, np.empty(0), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _gradient(picture: Array) -> tuple[Array, Array]:
    return (
        cv2.filter2D(picture, -1, _DERIVATIVE, borderType=cv2.BORDER_REPLICATE),
        cv2.filter2D(picture, -1, _DERIVATIVE.T, borderType=cv2.BORDER_REPLICATE),
    )


def _products(reference: Array, moved: Array) -> tuple[Array, ...]:
    """Products of the derivatives in x, y and time: xx, xy, yy, xt and yt."""
    reference, moved = (cv2.GaussianBlur(picture, (0, 0), _SMOOTHING_PX) for picture in (reference, moved))
    (x, y), t = _gradient((reference + moved) / 2), moved - reference
    return x * x, x * y, y * y, x * t, y * t


def _pyramid(pair: Array, eta: float) -> list[Array]:
    """Ever smaller copies, the smallest first."""
    levels = [pair]
    while min(levels[-1].shape[:2]) * eta >= _COARSEST_PX:
        height, width = levels[-1].shape[:2]
        smooth = cv2.GaussianBlur(levels[-1], (0, 0), 0.6 * np.sqrt(eta**-2 - 1))
        levels.append(cv2.resize(smooth, (int(width * eta), int(height * eta))))
    return levels[::-1]
