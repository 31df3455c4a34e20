"""Soft shapes and textures on a picture whose positions are in face widths."""

from collections.abc import Sequence

import cv2
import numpy as np

from rppg_dl.traces import Array

Point = tuple[float, float]


class Canvas:
    """Pixels over `bounds` (left, top, right, bottom), `face_px` to a face width.

    What it draws is float32 of shape (height, width), and shapes are in 0-1.
    """

    def __init__(self, bounds: Sequence[float], face_px: float) -> None:
        self.left, self.top, right, bottom = bounds
        self.face_px = face_px
        self.size = max(round((right - self.left) * face_px), 2), max(round((bottom - self.top) * face_px), 2)
        rows, columns = np.indices(self.size[::-1], np.float32)
        self.x = (columns + 0.5) / float(face_px) + float(self.left)
        self.y = (rows + 0.5) / float(face_px) + float(self.top)

    def pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The columns and rows of these positions."""
        return (x - self.left) * self.face_px - 0.5, (y - self.top) * self.face_px - 0.5

    def sample(self, picture: Array, source: "Canvas") -> Array:
        """A picture on another canvas, drawn on this one."""
        if source.face_px > self.face_px:
            picture = source.blur(picture, 0.4 / self.face_px)
        columns, rows = source.pixels(self.x, self.y)
        return cv2.remap(picture, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    def edge(self, distance: Array, softness: float) -> Array:
        """1 where the distance is positive, with an edge that is never sharper than a pixel or so."""
        return np.clip(distance / max(softness, 1.5 / self.face_px) + 0.5, 0, 1).astype(np.float32)

    def oval(self, centre: Point, radii: Point, softness: float, power: float = 2) -> Array:
        """An ellipse, which a higher `power` makes squarer."""
        x, y = np.abs(self.x - centre[0]) / radii[0], np.abs(self.y - centre[1]) / radii[1]
        return self.edge((1 - (x**power + y**power) ** (1 / power)) * min(radii), softness)

    def spot(self, centre: Point, radii: Point) -> Array:
        """A Gaussian patch that peaks at 1."""
        distance = ((self.x - centre[0]) / radii[0]) ** 2 + ((self.y - centre[1]) / radii[1]) ** 2
        return np.exp(-0.5 * np.minimum(distance, 40))  # denormal floats are slow

    def polygon(self, corners: Sequence[Point]) -> Array:
        """The inside of an outline."""
        points = np.column_stack(self.pixels(*np.transpose(corners)))
        mask = np.zeros(self.size[::-1], np.uint8)
        cv2.fillPoly(mask, [np.rint(16 * points).astype(np.int32)], (255,), cv2.LINE_AA, shift=4)
        return self.blur(mask / np.float32(255), 0.008)

    def blur(self, picture: Array, radius: float) -> Array:
        """A picture smoothed by a Gaussian of this deviation."""
        return cv2.GaussianBlur(picture, (0, 0), radius * self.face_px)

    def noise(self, rng: np.random.Generator, grain: float) -> Array:
        """A pattern of about unit variance with blotches of this radius. The pixels do not change it."""
        own = np.random.default_rng(rng.integers(2**63))
        cells = [max(round(side / self.face_px / max(2 * grain, 1 / self.face_px)), 2) for side in self.size]
        return cv2.resize(
            own.standard_normal(cells[::-1], np.float32), self.size, interpolation=cv2.INTER_CUBIC
        )
