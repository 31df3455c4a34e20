"""The two pictures of a result on `index.html`. They are written as SVG, for a hundredth of a plot's cost."""

import math
import re
from collections.abc import Iterator
from html import escape

import numpy as np

from rppg_dl.prediction.result import Prediction
from rppg_dl.prediction.time_ranges import WHOLE_VIDEO
from rppg_dl.traces import Array

_WIDTH, _LEFT, _RIGHT = 900, 46, 890
_RATE_HEIGHT, _RATE_TOP, _RATE_BOTTOM = 200, 36, 178
_STRIP_S, _STRIP_HEIGHT, _LEGEND_HEIGHT = 30.0, 72, 18
_MOST_DOTS, _LETTER_PX = 1500, 6.2
_NOT_IN_XML = re.compile("[\0-\x1f\ud800-\udfff\ufffe\uffff]")
_STYLE = (
    "text{font:11px sans-serif;fill:#59636e}path{fill:none;stroke-linecap:round;stroke-linejoin:round}"
    ".grid{stroke:#e0e4e8}.wave{stroke:#c2304a}.sure{stroke:#c2304a;stroke-width:5}"
    ".unsure{stroke:#aab1b9;stroke-width:4}.beat{stroke:#1c2128;stroke-width:4.5}"
    ".left-out{stroke:#e8930c;stroke-width:6}.premature{stroke:#7b3fd4;stroke-width:9}"
    ".mean{stroke:#2a6fb0;stroke-width:1.5}"
    "rect{fill:#2a6fb0;fill-opacity:.08;stroke:#2a6fb0;stroke-opacity:.25}.name{fill:#1d4f7e}"
)


def rate_chart(result: Prediction) -> str | None:
    """Each window's rate over time, on the ranges and their means; None if no window has a rate."""
    measured = [each for each in result.windows if each.heart_rate_bpm is not None]
    if not measured:
        return None
    windows = measured[:: math.ceil(len(measured) / _MOST_DOTS)]
    times_s, rates_bpm, reliable = np.array(
        [((each.start_s + each.end_s) / 2, each.heart_rate_bpm, each.reliable) for each in windows]
    ).T
    low_bpm, high_bpm = (
        10 * math.floor(rates_bpm.min() / 10 - 0.5),
        10 * math.ceil(rates_bpm.max() / 10 + 0.5),
    )

    def x(time_s: Array | float) -> Array:
        return np.asarray(np.interp(time_s, [0, result.duration_s], [_LEFT, _RIGHT]))

    def y(rate_bpm: Array | float) -> Array:
        return np.asarray(np.interp(rate_bpm, [low_bpm, high_bpm], [_RATE_BOTTOM, _RATE_TOP]))

    parts = [
        _legend("Heart rate (bpm)", sure="reliable window", unsure="not reliable", mean="mean of a range")
    ]
    for rate_bpm in _ticks(low_bpm, high_bpm, 5):
        parts += [
            _level("grid", _LEFT, _RIGHT, y(rate_bpm)),
            _text(f"{rate_bpm:g}", _LEFT - 6, y(rate_bpm) + 4, "end"),
        ]
    parts += [
        _text(f"{time_s:g} s", x(time_s), _RATE_BOTTOM + 16, "middle")
        for time_s in _ticks(0, 0.98 * result.duration_s, 12)
    ]
    free_from = 0.0
    for each in result.ranges:
        left, right = x(each.start_s), x(each.end_s)
        if each.name != WHOLE_VIDEO and right > left:
            parts.append(_band(left, right, _RATE_TOP, _RATE_BOTTOM))
            # The name of a range that overlaps the one before goes a line lower.
            parts.append(_name(each.name, left, right, _RATE_TOP + (12 if left < free_from else -4)))
            free_from = max(free_from, float(right))
        if each.heart_rate_bpm is not None:
            parts.append(_level("mean", left, right, y(each.heart_rate_bpm)))
    for style, rows in (("unsure", reliable == 0), ("sure", reliable == 1)):
        parts.append(_dots(style, x(times_s[rows]), y(rates_bpm[rows])))
    return _svg(_RATE_HEIGHT, parts)


def wave_chart(result: Prediction) -> str | None:
    """The whole pulse with its beats, in strips of 30 s as on an ECG's paper; None without a wave."""
    seen = np.isfinite(result.pulse)
    if not seen.any():
        return None
    centred = result.pulse - np.median(result.pulse[seen])
    heights = np.clip(centred / (1.3 * np.quantile(np.abs(centred[seen]), 0.98) + 1e-12), -1, 1)
    starts_s = _STRIP_S * np.unique(result.pulse_times_s[seen] // _STRIP_S)
    kinds = {"beat": "beat, with its interval accepted", "left-out": "interval left out"}
    if result.beat_premature.any():
        kinds["premature"] = "premature beat"
    parts = [_legend("Pulse wave", **kinds)]
    for number, start_s in enumerate(starts_s):
        parts += _strip(result, heights, start_s, _LEGEND_HEIGHT + number * _STRIP_HEIGHT)
    return _svg(_LEGEND_HEIGHT + len(starts_s) * _STRIP_HEIGHT, parts)


def _strip(result: Prediction, heights: Array, start_s: float, top: int) -> Iterator[str]:
    bounds_s = [start_s, start_s + min(_STRIP_S, result.duration_s)]
    middle, bottom = top + 0.55 * _STRIP_HEIGHT, top + _STRIP_HEIGHT - 2

    def x(time_s: Array | float) -> Array:
        return np.asarray(np.interp(time_s, bounds_s, [_LEFT, _RIGHT]))

    for each in result.ranges:
        if each.name != WHOLE_VIDEO and each.start_s < bounds_s[1] and each.end_s > start_s:
            left, right = x(each.start_s), x(min(each.end_s, result.duration_s))
            yield _band(left, right, top + 2, bottom) + _name(each.name, left, right, top + 13)
    yield _text(f"{start_s:g} s", _LEFT - 6, middle + 4, "end")
    rows = slice(*np.searchsorted(result.pulse_times_s, bounds_s))
    xs, ys = x(result.pulse_times_s[rows]), middle - 0.38 * _STRIP_HEIGHT * heights[rows]
    seen = np.flatnonzero(np.isfinite(ys))
    for run in np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1):
        points = " ".join(map("{:.1f} {:.1f}".format, xs[run].tolist(), ys[run].tolist()))
        yield f'<path class="wave" d="M{points}"/>' if points else ""
    beats = slice(*np.searchsorted(result.beat_times_s, bounds_s))
    beat_xs, accepted = x(result.beat_times_s[beats]), result.beat_accepted[beats]
    premature = result.beat_premature[beats]
    kinds = {"left-out": ~accepted & ~premature, "beat": accepted, "premature": premature}
    for style, chosen in kinds.items() if len(seen) else ():
        yield _dots(style, beat_xs[chosen], np.interp(beat_xs[chosen], xs[seen], ys[seen]))


def _ticks(low: float, high: float, most: int) -> Array:
    steps = (unit * 10**power for power in range(9) for unit in (1, 2, 5))
    step = next(step for step in steps if (high - low) / step <= most)
    return np.arange(math.ceil(low / step), high // step + 1) * step


def _legend(title: str, **labels: str) -> str:
    parts, left = [_text(title, _LEFT, 12)], _LEFT + 130.0
    for style, label in labels.items():
        parts += [_level(style, left - 10 * (style == "mean"), left, 8), _text(label, left + 8, 12)]
        left += 30 + _LETTER_PX * len(label)
    return "".join(parts)


def _name(name: str, left: Array, right: Array, y: float) -> str:
    room = int((right - left - 4) / _LETTER_PX)
    shown = name if len(name) <= room else f"{name[: room - 1]}…" * (room > 3)
    return f'<text class="name" x="{left + 3:.1f}" y="{y}">{escape(_NOT_IN_XML.sub(" ", shown))}</text>'


def _text(text: str, x: Array | float, y: Array | float, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text}</text>'


def _band(left: Array, right: Array, top: float, bottom: float) -> str:
    return f'<rect x="{left:.1f}" y="{top}" width="{right - left:.1f}" height="{bottom - top}"/>'


def _level(style: str, left: Array | float, right: Array | float, y: Array | float) -> str:
    return f'<path class="{style}" d="M{left:.1f} {y:.1f}H{right:.1f}"/>'


def _dots(style: str, xs: Array, ys: Array) -> str:
    return '<path class="{}" d="{}"/>'.format(style, "".join(map("M{:.1f} {:.1f}h0".format, xs, ys)))


def _svg(height: int, parts: list[str]) -> str:
    start = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}"><style>{_STYLE}</style>'
    return "\n".join([start, *parts, "</svg>\n"])
