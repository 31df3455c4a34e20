"""The windows that rates are reported for, and which segment of face each one lies in."""

import numpy as np

from rppg_dl.classical.spectrum import STEP_S, WINDOW_S
from rppg_dl.traces import MAX_GAP_S, Array

MIN_WINDOW_S, MAX_WINDOW_S = 5.0, 60.0
NO_STRETCH = -1
_SLACK_S = 0.02
"""Timestamps are rounded by containers, so lengths are compared loosely."""


def long_enough(duration_s: float) -> bool:
    """Whether a video or a segment can hold a window."""
    return duration_s >= MIN_WINDOW_S - _SLACK_S


def window_grid(start_s: float, end_s: float, window_s: float = WINDOW_S) -> Array:
    """Start and end of a video's windows, shape (windows, 2). The last ends where the video does."""
    if not long_enough(end_s - start_s):
        return np.empty((0, 2))
    starts_s = start_s + np.arange(0, end_s - start_s - window_s - _SLACK_S, STEP_S)
    last_s = end_s - window_s if len(starts_s) else start_s
    return np.vstack([np.column_stack([starts_s, starts_s + window_s]), [last_s, end_s]])


def place_windows(
    start_s: float, end_s: float, spans_s: list[tuple[float, float]], window_s: float = WINDOW_S
) -> tuple[Array, Array]:
    """A video's windows, shape (windows, 2), and the index of the span that holds each.

    A window over a gap or a cut has `NO_STRETCH`. A span too short to hold any window of the grid
    gets one of its own, in place of the windows around it, so that starts and ends both ascend.
    """
    windows = window_grid(start_s, end_s, window_s)
    owner = np.full(len(windows), NO_STRETCH)
    kept = np.ones(len(windows), bool)
    own_windows, own_spans = [], []
    for index, (first_s, last_s) in enumerate(spans_s):
        # A few faceless frames at either end of the video are bridged like those inside a segment.
        first_s = start_s if first_s - start_s <= MAX_GAP_S else first_s
        last_s = end_s if end_s - last_s <= MAX_GAP_S else last_s
        inside = _starting_and_ending(windows, first_s - _SLACK_S, last_s + _SLACK_S)
        owner[inside] = index
        if inside.start >= inside.stop:
            last_s = min(last_s, first_s + window_s)
            around = _starting_and_ending(windows, first_s + 1e-6, last_s - 1e-6)
            kept[around.stop : around.start] = False
            own_windows.append([first_s, last_s])
            own_spans.append(index)
    windows = np.vstack([windows[kept], *own_windows])
    order = np.argsort(windows[:, 0], kind="stable")
    return windows[order], np.append(owner[kept], np.array(own_spans, int))[order]


def place_between_jumps(
    filmed_s: list[tuple[float, float]], spans_s: list[tuple[float, float]], window_s: float = WINDOW_S
) -> tuple[Array, Array]:
    """`place_windows` for each run of frames between jumps of the clock, as if it were a video of its own."""
    windows, owners = [np.empty((0, 2))], [np.empty(0, int)]
    firsts_s = np.array([first_s for first_s, _ in spans_s])
    for start_s, end_s in filmed_s:
        first, stop = np.searchsorted(firsts_s, [start_s, end_s])
        placed, owner = place_windows(start_s, end_s, spans_s[first:stop], window_s)
        windows.append(placed)
        owners.append(np.where(owner == NO_STRETCH, NO_STRETCH, owner + first))
    return np.concatenate(windows), np.concatenate(owners)


def rows_by_span(owner: Array) -> list[Array]:
    """The indices of each span's windows, from what `place_windows` gave."""
    rows = np.flatnonzero(owner != NO_STRETCH)
    return np.split(rows, np.flatnonzero(np.diff(owner[rows])) + 1) if len(rows) else []


def _starting_and_ending(windows: Array, after_s: float, before_s: float) -> slice:
    return slice(np.searchsorted(windows[:, 0], after_s), np.searchsorted(windows[:, 1], before_s))
