"""Taking out of traces what the head's movement explains. Motion is in face widths throughout."""

from dataclasses import replace

import numpy as np

from rppg_dl.classical.segments import by_segments, moving_mean
from rppg_dl.classical.spectrum import TINY, WINDOW_S, band_limited, spectrogram
from rppg_dl.errors import require_between
from rppg_dl.traces import Array, Traces

_PERIODIC_FROM, _LARGE_FROM = 0.004, 0.015
"""Sustained movement (root mean square) from which a filter acts. A heartbeat alone gives about 0.002."""
_PERIODIC_SHARE = 0.25
"""Share of the movement's variance that is in one spectral peak if it is periodic."""
_LOW_HZ = 0.35
"""Below the heart's band, because a runner sways at half the stride."""


def motion_regression(traces: Traces, *, fps: float, taps: int = 9, window_s: float = 30.0) -> Traces:
    """Subtract from each region its least-squares fit to taps of the head's position.

    Shading that follows a stride looks like a pulse, to a network too. The filter acts only where
    `activity` finds real movement; elsewhere the traces come back untouched.
    """
    require_between(1, 31, taps=taps)
    require_between(5, 180, window_s=window_s)
    active = activity(traces.motion, fps=fps)
    if not active.any():
        return traces
    references = tap_matrix(moving_part(traces.motion, fps=fps), int(taps), ahead=int(taps) // 2)
    references *= active[:, None]
    count = references.shape[1]

    def fitted(columns: Array) -> Array:
        x, y = columns[..., :count], columns[..., count:]
        gram = x.mT @ x
        # The ridge keeps the fit off faint components, among them the nod of each heartbeat.
        ridge = 1e-3 * np.trace(gram, axis1=1, axis2=2) + TINY
        return x @ np.linalg.solve(gram + ridge[:, None, None] * np.eye(count), x.mT @ y)

    columns = np.hstack([references, moving_part(traces.rgb.reshape(len(traces), -1), fps=fps)])
    shading = by_segments(fitted, columns, round(window_s * fps))
    return replace(traces, rgb=traces.rgb - shading.reshape(traces.rgb.shape).astype(np.float32))


def activity(motion: Array, *, fps: float) -> Array:
    """From 0 for a still head to 1 for lasting movement that is periodic or large, shape (frames,).

    Each heartbeat nods the head a little, so a filter that used any movement would remove the pulse.
    """
    moving = moving_part(motion, fps=fps)
    variance, window = (moving**2).sum(axis=1), round(WINDOW_S * fps)
    # A geometric mean, so that one jerk does not count as lasting movement.
    level = np.exp(moving_mean(np.log(np.maximum(moving_mean(variance, round(fps)), 1e-8)), window) / 2)
    if level.max() < _PERIODIC_FROM:
        return np.zeros(len(motion))
    frame_times_s = np.arange(len(motion)) / fps
    times_s = np.arange(0, frame_times_s[-1] + 1)
    rates_bpm = np.arange(60 * _LOW_HZ, 245, 2)
    peak = sum(
        spectrogram(axis, times_s, fps=fps, rates_bpm=rates_bpm).power.max(axis=1) for axis in moving.T
    )
    share = np.interp(frame_times_s, times_s, peak) / (moving_mean(variance, window) + TINY)
    periodic = _ramp(level, _PERIODIC_FROM) * _ramp(share, _PERIODIC_SHARE)
    return np.maximum(periodic, _ramp(level, _LARGE_FROM))


def moving_part(signal: Array, *, fps: float) -> Array:
    """A signal without its slow drift."""
    return band_limited(signal, fps=fps, low_hz=_LOW_HZ, high_hz=8.0)


def tap_matrix(signal: Array, taps: int, *, ahead: int = 0) -> Array:
    """Successive samples of each column, up to `ahead` frames on, shape (frames, columns * taps)."""
    padded = np.pad(signal, [(taps - 1 - ahead, ahead), (0, 0)], "reflect", reflect_type="odd")
    return np.lib.stride_tricks.sliding_window_view(padded, taps, axis=0).reshape(len(signal), -1).copy()


def _ramp(values: Array, start: float) -> Array:
    """0 up to `start`, and 1 from twice that."""
    return np.clip(values / start - 1, 0, 1)
