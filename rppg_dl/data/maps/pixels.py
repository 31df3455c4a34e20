"""Face crops normalised as rPPG-Toolbox does, but over each clip where it takes the whole video."""

import numpy as np

from rppg_dl.data.maps.crops import crops_of
from rppg_dl.traces import Array, Traces


def raw_map(traces: Traces, *, fps: float) -> Array:
    """The pixels in 0-255, shape (3, height, width, frames)."""
    return _time_last(_pixels(traces))


def standardised_map(traces: Traces, *, fps: float) -> Array:
    """The pixels with one mean and one deviation taken out, shape (3, height, width, frames)."""
    pixels = _pixels(traces)
    pixels -= pixels.mean()
    return _time_last(_over_deviation(pixels))


def difference_map(traces: Traces, *, fps: float) -> Array:
    """Each pixel's step to the next frame over their sum, on one scale; shape (3, height, width, frames).

    The last frame is zeros.
    """
    pixels = _pixels(traces)
    steps = np.zeros_like(pixels)
    np.subtract(pixels[1:], pixels[:-1], out=steps[:-1])
    steps[:-1] /= pixels[1:] + pixels[:-1] + np.float32(1e-7)
    _over_deviation(steps[:-1])
    return _time_last(steps)


def difference_and_standardised_map(traces: Traces, *, fps: float) -> Array:
    """The channels of `difference_map` and then of `standardised_map`, shape (6, height, width, frames)."""
    return np.concatenate([difference_map(traces, fps=fps), standardised_map(traces, fps=fps)])


def _pixels(traces: Traces) -> Array:
    return crops_of(traces).astype(np.float32, order="C")


def _over_deviation(values: Array) -> Array:
    """Divided in place, unless they are all the same."""
    values /= values.std() or 1
    return values


def _time_last(pixels: Array) -> Array:
    return pixels.transpose(3, 1, 2, 0)
