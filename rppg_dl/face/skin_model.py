"""How likely each pixel of a face is to be skin, by a colour model learnt from that face."""

import math

import cv2
import numpy as np

from rppg_dl.face import geometry, templates
from rppg_dl.face.components import Pose
from rppg_dl.traces import Array
from rppg_dl.video import Frame

_SIZE = (32, 32)
_SAMPLE = geometry.window(0.14, 0.02, 0.86, 0.92, _SIZE)
_AROUND = templates.window()[0] @ np.diag([templates.SIDE_PX / _SIZE[0], templates.SIDE_PX / _SIZE[1], 1])
_PIXELS = np.indices(_SIZE)[::-1].reshape(2, -1).T + 0.5
_BLACK = 8.0  # added before the logarithm, which would otherwise blow up the noise of dark pixels
_AXES = np.array([[1 / 3, 1 / 3, 1 / 3], [1, -1, 0], [-0.5, -0.5, 1]], np.float32)
"""From log RGB to brightness, red against green, and blue against both."""
_LEAST_SPREAD = np.array([0.16, 0.02, 0.025])
_MOST_SPREAD = np.array([0.5, 0.08, 0.12])
_HALF_AT = 3.5  # standard deviations from the skin's colour at which a pixel counts half
_CALM_S = 1.5
_RISE, _FALL = 0.5, 0.35
_BLUR = 0.7


class SkinModel:
    """The colour of one person's skin under the present light, and the weights that it gives.

    The model is a Gaussian in log RGB, fitted to the cheeks, nose and forehead, so it assumes no skin
    tone and no colour of light. In grey video it has brightness alone to go by, and weighs more evenly.

    Weights that moved with the noise, the light or the pulse would write those into the traces. So the
    model's centre follows the face's colour, and a pixel's weight follows a small change in its
    likelihood over seconds. Only a large change, such as teeth or a hand, is followed at once.

    Attributes:
        likelihood: Of each pixel of the last picture on its own, in 0-1, shape (32, 32).
    """

    def __init__(self, frame: Frame, pose: Pose) -> None:
        colours = _sample(frame, pose)
        self._centre, self._whiten = _fit(colours)
        self.likelihood = self._weights = self._likelihood(colours)
        self._mask = self._weights
        self._time_s = self._asked_s = -math.inf

    def weigh(self, rgb: Array, time_s: float, *, pause_s: float = 0.0) -> Array:
        """How much each pixel of the next aligned crop counts, in 0-1, shape (height, width).

        Args:
            pause_s: The longest time between two renewals. Until one is due, the very same array is returned.
        """
        step_s, self._asked_s = time_s - self._asked_s, time_s
        if time_s + step_s - self._time_s < pause_s:
            return self._mask
        colours = _log(cv2.resize(rgb, _SIZE, interpolation=cv2.INTER_AREA))
        self.likelihood = self._likelihood(colours)
        elapsed_s, self._time_s = time_s - self._time_s, time_s
        change = self.likelihood - self._weights
        haste = cv2.max(change * (1 / _RISE), change * (-1 / _FALL))
        haste *= haste
        self._weights = self._weights + change * np.minimum(
            haste * haste - math.expm1(-elapsed_s / _CALM_S), 1.0
        )
        sure = (self._weights * self.likelihood).ravel()
        self._centre = (sure @ colours.reshape(-1, 3) + self._centre) / (sure.sum() + 1)
        self._mask = cv2.resize(cv2.GaussianBlur(self._weights, (5, 5), _BLUR), rgb.shape[1::-1])
        self._mask.flags.writeable = False
        return self._mask

    def around(self, frame: Frame, pose: Pose) -> Array:
        """The likelihood of skin in the view that a template has, and 0 beyond the frame; shape (32, 32)."""
        likelihood = self._likelihood(_sample(frame, pose, _AROUND))
        places = geometry.transform(pose @ _AROUND, _PIXELS)
        return likelihood * ((places >= 0) & (places <= frame.size)).all(axis=1).reshape(_SIZE)

    def _likelihood(self, colours: Array) -> Array:
        scaled = cv2.transform(colours, np.column_stack([self._whiten, -self._whiten @ self._centre]))
        squared = cv2.transform(scaled * scaled, np.ones((1, 3)))
        # Flat on top, so that noise moves no weight on plain skin.
        return 1 / (1 + squared * squared * squared)


def _sample(frame: Frame, pose: Pose, window: Array = _SAMPLE) -> Array:
    return _log(frame.warp(pose @ window, _SIZE, geometry.shrink_for(pose @ window)))


def _log(rgb: Array) -> Array:
    return cv2.log(np.maximum(rgb, 0) + np.float32(_BLACK))


def _fit(colours: Array) -> tuple[Array, Array]:
    """The centre of the skin's log RGB, and the matrix that takes differences to units of `_HALF_AT`."""
    cheeks, forehead = colours[16:22, 4:28].reshape(-1, 3), colours[4:8, 8:24].reshape(-1, 3)
    samples = np.vstack([cheeks, forehead]) @ _AXES.T
    centre = np.median(cheeks @ _AXES.T, axis=0)
    spread = np.clip(1.5 * np.median(np.abs(samples - centre), axis=0), _LEAST_SPREAD, _MOST_SPREAD)
    # A fringe, a beard or the rim of a pair of glasses is left out.
    kept = 1 / (1 + (np.square((samples - centre) / spread).sum(axis=1) / 9) ** 3) + 1e-9
    centre = np.average(samples, axis=0, weights=kept)
    covariance = np.cov(samples.T, aweights=kept, ddof=0) + np.diag(_LEAST_SPREAD**2)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance)) @ _AXES / _HALF_AT
    return np.linalg.solve(_AXES, centre), whiten
