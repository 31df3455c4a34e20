"""Taking out of traces what the head's movement explains. Motion is in face widths throughout."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rppg_dl.classical.segments import by_segments, moving_mean
from rppg_dl.classical.spectrum import MIN_BPM, TINY, WINDOW_S, band_limited, spectrogram
from rppg_dl.classical.stride import without_stride
from rppg_dl.errors import require_between
from rppg_dl.traces import Array, Traces

_PERIODIC_FROM, _LARGE_FROM = 0.004, 0.015
"""Sustained movement (root mean square) from which a filter acts. A heartbeat alone gives about 0.002."""
_PERIODIC_SHARE = 0.25
"""Share of the movement's variance that is in one spectral peak if it is periodic."""
_STRIDE_SHARES = (0.45, 0.55)
_LOW_HZ = 0.35
"""Below the heart's band, because a runner sways at half the stride."""


def motion_regression(
    traces: Traces,
    *,
    fps: float,
    taps: int = 9,
    window_s: float = 30.0,
    curved: bool = False,
    strides_only: bool = False,
) -> Traces:
    """Subtract from each region its least-squares fit to taps of the head's position.

    Shading that follows a stride looks like a pulse, to a network too. The filter acts only where
    `activity` finds real movement; elsewhere the traces come back untouched.

    Args:
        curved: First subtract any stride with its harmonics, by `without_stride`. A face is not flat, so
            its shading is no linear function of where it is.
        strides_only: Leave every other movement in. The fit takes some of the pulse with it, and a network
            that sees the head's motion loses less by weighing the regions.
    """
    require_between(1, 31, taps=taps)
    require_between(5, 180, window_s=window_s)
    if curved and (striding := _striding(traces, fps=fps)).any():
        traces = without_stride(traces, striding, window_s=window_s)
    if curved and strides_only:
        return traces
    active = _striding(traces, fps=fps) if strides_only else activity(traces.motion, fps=fps)
    if not active.any():
        return traces
    references = tap_matrix(moving_part(traces.motion, fps=fps), int(taps), ahead=int(taps) // 2)
    references *= active[:, None]
    colours = moving_part(traces.rgb.reshape(len(traces), -1), fps=fps)
    shading = _fitted(references, colours, round(window_s * fps))
    return replace(traces, rgb=traces.rgb - shading.reshape(traces.rgb.shape).astype(np.float32))


def takes_frames_as_filmed(apply: Callable[..., Traces]) -> bool:
    """Whether a filter is `stride_regression`, which is best run before the frames are resampled.

    Interpolating between frames turns a part of the shading into noise, which no fit can remove.
    """
    if not isinstance(apply, partial) or apply.func is not motion_regression:
        return False
    return bool(apply.keywords.get("curved") and apply.keywords.get("strides_only"))


def _fitted(references: Array, colours: Array, length: int) -> Array:
    """The least-squares fit of the references to each column of colours, in overlapping segments."""
    count = references.shape[1]

    def fitted(columns: Array) -> Array:
        x, y = columns[..., :count], columns[..., count:]
        gram = x.mT @ x
        # The ridge keeps the fit off faint components, among them the nod of each heartbeat.
        ridge = 1e-3 * np.trace(gram, axis1=1, axis2=2) + TINY
        return x @ np.linalg.solve(gram + ridge[:, None, None] * np.eye(count), x.mT @ y)

    return by_segments(fitted, np.hstack([references, colours]), length)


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


def _striding(traces: Traces, *, fps: float) -> Array:
    """From 0 to 1 as one line comes to hold most of the head's vertical speed, shape (frames,).

    Of the speed, because in the position any drift looks like a slow rhythm.
    """
    frame_times_s = traces.times_s - traces.start_s
    even_s = np.arange(round(frame_times_s[-1] * fps) + 1) / fps
    motion = np.column_stack([np.interp(even_s, frame_times_s, axis) for axis in traces.motion.T])
    active = np.interp(frame_times_s, even_s, activity(motion, fps=fps))
    if not active.any():
        return active
    times_s, rates_bpm = np.arange(0, even_s[-1] + 1), np.arange(20, 300, 2.0)
    power = spectrogram(np.gradient(motion[:, 1]), times_s, fps=fps, rates_bpm=rates_bpm).power
    stride_bpm = rates_bpm[(power * (rates_bpm >= MIN_BPM)).argmax(axis=1), None]
    in_line = np.abs(rates_bpm - stride_bpm) <= 4 + 0.06 * stride_bpm
    share = moving_mean((power * in_line).sum(axis=1) / (power.sum(axis=1) + TINY), round(2 * WINDOW_S))
    return active * np.interp(np.interp(frame_times_s, times_s, share), _STRIDE_SHARES, (0, 1))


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
