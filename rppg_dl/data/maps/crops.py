"""Aligned face crops as the input of pixel networks."""

from dataclasses import replace

import numpy as np

from rppg_dl.data.maps.regions import chroma_map
from rppg_dl.errors import InputError
from rppg_dl.traces import Array, Traces


def crops_map(traces: Traces, *, fps: float) -> Array:
    """Each pixel's relative change of colour, shape (3, height, width, frames).

    Pixels are normalised as `chroma_map` normalises regions: a network on raw pixels would first
    have to find a pulse a few hundred times smaller than the picture.
    """
    crops = crops_of(traces)
    frames, height, width, _ = crops.shape
    return chroma_map(replace(traces, rgb=crops), fps=fps).reshape(3, height, width, frames)


def crops_of(traces: Traces) -> Array:
    """A clip's crops, for a map that cannot do without them."""
    if traces.crops is None:
        raise InputError("map.crop_px=0: this map is made of face crops; set it to their size, such as 32")
    return np.asarray(traces.crops)


def painted(traces: Traces, crop_px: int) -> Traces:
    """Generated traces with crops: pictures of flat patches, one per region.

    They have the generator's pulse, noise and light but no texture. They stay floats, because
    without a sensor's noise in each pixel, rounding would erase the pulse.
    """
    rows, columns = (np.arange(crop_px) * cells // crop_px for cells in traces.rgb.shape[1:3])
    return replace(traces, crops=traces.rgb[:, rows][:, :, columns])
