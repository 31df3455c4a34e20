"""The multi-scale spatial-temporal map (MSTmap) that CVD reads, and the YUV map that came before it.

X. Niu, Z. Yu, H. Han, X. Li, S. Shan and G. Zhao, "Video-based Remote Physiological Measurement via
Cross-verified Feature Disentangling", ECCV 2020.
"""

from dataclasses import replace

import numpy as np

from rppg_dl.data.maps.regions import synrhythm_map
from rppg_dl.traces import Array, Traces

REGIONS = {  # (top, bottom, left, right) as shares of the aligned face
    "forehead": (0.0, 0.25, 0.125, 0.875),
    "upper left cheek": (0.5, 0.625, 0.0, 0.375),
    "upper right cheek": (0.5, 0.625, 0.625, 1.0),
    "lower left cheek": (0.625, 0.8125, 0.0625, 0.3125),
    "lower right cheek": (0.625, 0.8125, 0.6875, 0.9375),
    "chin": (0.875, 1.0, 0.25, 0.75),
}
# Row i holds the regions whose bits are set in i + 1.
_COMBINATIONS = np.arange(1, 2 ** len(REGIONS))[:, None] >> np.arange(len(REGIONS)) & 1
_YUV = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])


def mstmap(traces: Traces, *, fps: float) -> Array:
    """R, G, B, Y, U and V of all 63 combinations of six regions, shape (6, 63, frames), in 0-255.

    Each row is the mean over the combination's skin, scaled to its own range. The paper outlines
    its regions with landmarks; ours are fixed rectangles on the aligned face.
    """
    skin = traces.weight.mean(axis=0, dtype=np.float64) + 1e-6
    areas = _COMBINATIONS @ (_coverage(*skin.shape) * skin).reshape(len(REGIONS), -1)
    cells = traces.rgb.reshape(len(traces), -1, 3)
    # Rows lose their level anyway. Removing it first keeps rounding errors out of a constant row.
    rgb = areas / areas.sum(axis=1, keepdims=True) @ (cells - cells[0])
    spaces = (rgb, (rgb @ _YUV.T).round(6))  # U and V of a grey video are zero but for rounding
    return np.concatenate([synrhythm_map(replace(traces, rgb=rows[:, None]), fps=fps) for rows in spaces])


def yuv_map(traces: Traces, *, fps: float) -> Array:
    """Y, U and V of each region, shape (3, regions, frames), each row scaled to 0-255, for RhythmNet."""
    return synrhythm_map(replace(traces, rgb=((traces.rgb - traces.rgb[0]) @ _YUV.T).round(6)), fps=fps)


def _coverage(rows: int, columns: int) -> Array:
    """The share of the face that each region has in each grid cell, shape (regions, rows, columns)."""

    def overlap(start: float, end: float, cells: int) -> Array:
        return np.diff(np.linspace(0, 1, cells + 1).clip(start, end))

    return np.array(
        [np.outer(overlap(*box[:2], rows), overlap(*box[2:], columns)) for box in REGIONS.values()]
    )
