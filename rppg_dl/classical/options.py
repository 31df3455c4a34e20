"""Checks that components share."""

import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.traces import Array, Traces


class NoPulseError(ValueError):
    """A component cannot read these traces. The message becomes the reason that there is no rate."""


def require_pulse(pulse: Array | None) -> Array:
    """The pulse, for a tracker that cannot work from a spectrogram alone."""
    if pulse is None:
        raise InputError("it needs a pulse wave, and this network gives rates; use tracker=amtc or me")
    return pulse


def face_colour(traces: Traces) -> Array:
    """The skin's mean colour, shape (frames, 3), for a projection that compares the channels."""
    rgb = traces.face_rgb()
    if np.ptp(rgb - rgb[:, 1:2], axis=0).max() < 1e-3:
        raise NoPulseError(
            "the video is grey and this method compares colours; use the method network or green"
        )
    return rgb
