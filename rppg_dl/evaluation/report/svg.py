"""Charts as geometry for the report's inline SVG.

A run may draw hundreds, so each takes about a millisecond and has a bounded size however many
points it is given. Labels stay text: any script shows, and the page can be searched.
"""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.typing import ArrayLike

from rppg_dl.traces import Array

_MAX_DOTS = 1000
_OUTLIER_CELL_PX = 16
_MAX_LINE_POINTS = 120


@dataclass(frozen=True)
class Axis:
    """A linear scale from `low` to `high`."""

    label: str
    low: float
    high: float

    @classmethod
    def around(cls, label: str, values: ArrayLike, *, min_span: float = 0.0, pad: float = 0.05) -> "Axis":
        """An axis that shows all the finite values."""
        known = np.asarray(values, float)
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
        half = (max(high - low, min_span) or 1.0) * (0.5 + pad)
        return cls(label, (low + high) / 2 - half, (low + high) / 2 + half)

    def ticks(self, count: int) -> Array:
        """About `count` round values inside the axis."""
        rough = (self.high - self.low) / count
        unit = 10 ** math.floor(math.log10(rough))
        step = unit * min((1, 2, 5, 10), key=lambda factor: abs(math.log(factor * unit / rough)))
        return np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1) * step

    def share(self, values: ArrayLike) -> Array:
        """How far along the axis the values lie, from 0 to 1."""
        return (np.asarray(values, float) - self.low) / (self.high - self.low)


@dataclass
class Chart:
    """Axes and what is drawn in them. A `style` is a class of the report's style sheet.

    Attributes:
        paths: Style and SVG path data of each layer.
        labels: Text and position of each annotation.
        legend: Style and name of each series.
        image: A data URI that fills the plot area.
    """

    title: str
    x: Axis
    y: Axis
    width: int = 360
    height: int = 280
    detail: str = ""
    paths: list[tuple[str, str]] = field(default_factory=list)
    labels: list[tuple[str, int, int]] = field(default_factory=list)
    legend: list[tuple[str, str]] = field(default_factory=list)
    image: str | None = None

    @property
    def box(self) -> tuple[int, int, int, int]:
        """Left, top, right and bottom of the plot area."""
        return 50 if self.y.label else 32, 8, self.width - 10, self.height - (38 if self.x.label else 20)

    def x_ticks(self) -> list[tuple[str, int]]:
        """Text and position of each tick."""
        values = self.x.ticks(self.width // 70)
        return _ticks(values, self._pixels(values, values)[:, 0])

    def y_ticks(self) -> list[tuple[str, int]]:
        """Text and position of each tick."""
        values = self.y.ticks(max(self.height // 55, 3))
        return _ticks(values, self._pixels(values, values)[:, 1])

    def line(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        """Draw a line that breaks at NaN. A long one is thinned, keeping its peaks and troughs."""
        points = _thinned(self._pixels(x, y))
        known = np.isfinite(points).all(axis=1)
        runs = np.split(points[known], np.flatnonzero(np.diff(np.flatnonzero(known)) > 1) + 1)
        # The closing `h0` makes a lone point show as a dot.
        texts = (" ".join(f"{value:g}" for value in np.round(run, 1).ravel().tolist()) for run in runs)
        self.paths.append((f"line {style}", "".join(f"M{text}h0" for text in texts if text)))

    def dots(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        """Draw points. Of many, a sample shows their density, and those that lie alone are added to it."""
        points = self._pixels(x, y)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) > _MAX_DOTS:
            sample = np.random.default_rng(0).choice(points, _MAX_DOTS, replace=False)
            cells = np.floor(points / _OUTLIER_CELL_PX) @ [4096, 1]
            _, first, crowd = np.unique(cells, return_index=True, return_counts=True)
            points = np.concatenate([sample, points[first[crowd <= 2]]])
        self.paths.append((f"dots {style}", "".join(f"M{x:.0f} {y:.0f}h0" for x, y in points.tolist())))

    def level(self, y: float, text: str, style: str, *, below: bool = False) -> None:
        """Draw a labelled horizontal line."""
        if math.isfinite(y):
            self.line([self.x.low, self.x.high], [y, y], style)
            right, height = self._pixels([self.x.high], [y])[0]
            self.labels.append((text, int(right) - 4, int(height) + (13 if below else -5)))

    def _pixels(self, x: ArrayLike, y: ArrayLike) -> Array:
        left, top, right, bottom = self.box
        across, up = np.clip(self.x.share(x), 0, 1), np.clip(self.y.share(y), 0, 1)
        return np.stack([left + across * (right - left), bottom - up * (bottom - top)], axis=-1)


def data_uri(pixels: Array) -> str:
    """A PNG of uint8 pixels: RGB of shape (rows, columns, 3), or levels (rows, columns) to be coloured."""
    bgr = cv2.applyColorMap(pixels, cv2.COLORMAP_VIRIDIS) if pixels.ndim == 2 else pixels[..., ::-1]
    encoded = cv2.imencode(".png", np.ascontiguousarray(bgr), [cv2.IMWRITE_PNG_COMPRESSION, 6])[1]
    return "data:image/png;base64," + base64.b64encode(encoded.tobytes()).decode()


def _ticks(values: Array, positions: Sequence[float] | Array) -> list[tuple[str, int]]:
    return [(f"{value:zg}", round(position)) for value, position in zip(values, positions, strict=True)]


def _thinned(points: Array) -> Array:
    if len(points) <= _MAX_LINE_POINTS:
        return points
    chunks = np.array_split(np.arange(len(points)), _MAX_LINE_POINTS // 2)
    lows, highs = np.nan_to_num(points[:, 1], nan=np.inf), np.nan_to_num(points[:, 1], nan=-np.inf)
    extremes = [(chunk[lows[chunk].argmin()], chunk[highs[chunk].argmax()]) for chunk in chunks]
    return points[np.unique(extremes)]
