"""The picture that `live` and `--overlay` show: the face's regions, and its wave, rate and quality."""

from collections.abc import Sequence
from dataclasses import asdict

import cv2
import numpy as np

from rppg_dl.prediction.result import Reading
from rppg_dl.prediction.wording import describe_signs
from rppg_dl.traces import Array
from rppg_dl.video.frame import Frame, Size, to_uint8
from rppg_dl.vitals.quality import RELIABLE_QUALITY
from rppg_dl.vitals.windows import WINDOW_S

Colour = tuple[int, int, int]

_WIDTH, _MAX_PICTURE_HEIGHT, _PANEL_HEIGHT = 640, 480, 120
_WAVE_LEFT, _MARGIN = 220, 16
_DARK, _TRACK, _MUTED, _WHITE = (22, 25, 30), (58, 63, 72), (160, 166, 176), (240, 242, 245)
_GOOD, _POOR, _FADED = (80, 220, 150), (240, 180, 70), (96, 102, 112)
_FRACTION_BITS = 4


class View:
    """Draws frames at one size, which the first frame's shape decides.

    Args:
        grid: Rows and columns that the face's region is averaged into.
    """

    def __init__(self, grid: tuple[int, int]) -> None:
        self._grid = grid
        self._picture_height = 0

    def draw(self, frame: Frame, outlines: Sequence[Array], readings: Sequence[Reading]) -> Array:
        """The picture above a panel for each reading, as RGB of shape (height, width, 3) with even sides.

        Args:
            outlines: Each region's corners, clockwise from the top left, shape (4, 2).
        """
        width, height = frame.size
        if not self._picture_height:
            self._picture_height = min(max(round(_WIDTH * height / width / 2) * 2, 120), _MAX_PICTURE_HEIGHT)
        scale = min(_WIDTH / width, self._picture_height / height)
        size = max(round(width * scale), 1), max(round(height * scale), 1)
        picture = _resized(frame, size)
        for outline in outlines:
            _draw_grid(picture, outline * scale, self._grid)

        canvas = np.empty((self._picture_height + _PANEL_HEIGHT * len(readings), _WIDTH, 3), np.uint8)
        cv2.rectangle(canvas, (0, 0), canvas.shape[1::-1], _DARK, cv2.FILLED)
        for index, reading in enumerate(readings):
            top = self._picture_height + index * _PANEL_HEIGHT
            name = f"face {index + 1}" if len(readings) > 1 else ""
            _draw_panel(canvas[top : top + _PANEL_HEIGHT], reading, name)
            if name and reading.face_box:
                x, y = (round(side * scale) for side in reading.face_box[:2])
                _write(picture, name, (x, max(y - 6, 14)), 0.55, _WHITE)
        left, top = (_WIDTH - size[0]) // 2, (self._picture_height - size[1]) // 2
        canvas[top : top + size[1], left : left + size[0]] = picture
        return canvas


def _resized(frame: Frame, size: Size) -> Array:
    scale = frame.size[0] / size[0]
    if scale < 2:
        return cv2.resize(frame.rgb, size)
    # A large frame is quicker to shrink first, and convert to RGB after.
    return to_uint8(frame.warp(np.diag([scale, scale, 1]), size, int(scale)))


def _draw_grid(picture: Array, corners: Array, grid: tuple[int, int]) -> None:
    top_left, top_right, bottom_right, bottom_left = corners
    rows, columns = grid
    across = np.linspace([top_left, top_right], [bottom_left, bottom_right], rows + 1)
    down = np.linspace([top_left, bottom_left], [top_right, bottom_right], columns + 1)
    faint = picture.copy()
    _draw_lines(faint, [*across, *down], _WHITE, 1)
    cv2.addWeighted(faint, 0.35, picture, 0.65, 0, dst=picture)
    _draw_lines(picture, [corners[[0, 1, 2, 3, 0]]], _WHITE, 1)


def _draw_panel(panel: Array, reading: Reading, name: str) -> None:
    colour = _GOOD if reading.reliable else _POOR
    # A guess that is not reliable stays hidden: a photograph would show a believable number.
    rate = f"{reading.heart_rate_bpm:.0f}" if reading.reliable else "--"
    right = _write(panel, rate, (_MARGIN, 58), 1.7, colour, thickness=3)
    _write(panel, "bpm", (right + 6, 58), 0.6, _MUTED)
    _write(panel, f"quality {reading.quality:.0%}  {name}", (_MARGIN, 86), 0.5, _MUTED)
    length = _WAVE_LEFT - 3 * _MARGIN
    panel[96:104, _MARGIN : _MARGIN + length] = _TRACK
    panel[96:104, _MARGIN : _MARGIN + round(length * reading.quality)] = colour
    panel[93:107, _MARGIN + round(length * RELIABLE_QUALITY)] = _WHITE
    _draw_wave(panel, reading, colour if reading.reliable else _FADED)
    if reading.reason:
        causes = [part.partition(":")[0] for part in reading.reason.split("; ")]
        _write(panel, ": ".join(causes[:2]), (_WAVE_LEFT, 22), 0.55, _POOR)
    else:
        _write(panel, describe_signs(asdict(reading), brief=True), (_MARGIN, 14), 0.42, _MUTED)


def _draw_wave(panel: Array, reading: Reading, colour: Colour) -> None:
    seen = np.flatnonzero(np.isfinite(reading.pulse))
    if len(seen) < 2:
        return
    wave = reading.pulse - reading.pulse[seen].mean()
    height = np.clip(wave / (2.5 * wave[seen].std() + 1e-12), -1, 1)
    along = 1 + (reading.pulse_times_s - reading.time_s) / WINDOW_S
    seen = seen[along[seen] >= 0]
    points = np.column_stack([_WAVE_LEFT + along * (_WIDTH - _MARGIN - _WAVE_LEFT), 68 - 38 * height])
    runs = np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1)
    _draw_lines(panel, [points[run] for run in runs], colour, 2)


def _draw_lines(picture: Array, lines: Sequence[Array], colour: Colour, thickness: int) -> None:
    points = [np.rint(line * 2**_FRACTION_BITS).astype(np.int32) for line in lines]
    cv2.polylines(picture, points, False, colour, thickness, cv2.LINE_AA, _FRACTION_BITS)


def _write(
    picture: Array, text: str, origin: tuple[int, int], size: float, colour: Colour, thickness: int = 1
) -> int:
    """Draw text from its bottom left corner, and return where it ends."""
    cv2.putText(picture, text, origin, cv2.FONT_HERSHEY_SIMPLEX, size, colour, thickness, cv2.LINE_AA)
    return origin[0] + cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, size, thickness)[0][0]
