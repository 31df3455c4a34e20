"""Telling a flickering light from a fingertip on the lens.

A fingertip's pulse is as large and as red as a lamp's flicker, and it leaves no background to compare with.
But blood never dims the three channels quite alike, and a heart does not keep time as a machine does. One
that does, behind a pacemaker, still has a pulse's shape.
"""

import numpy as np

from rppg_dl.classical.segments import moving_mean
from rppg_dl.traces import Array, Traces

_SPAN_S = 30.0
_STEADIEST_BEATS = 0.012
"""The least that a heart's beats stray from an even clock in `_SPAN_S`, as a root mean square."""
_EDGE_FRAMES = 0.35
"""The same for the edges of a light that switches, which are seen only to the nearest frame."""
_ALIKE, _ROUGHLY_ALIKE = 0.06, 0.4  # the range of the channels' relative changes, over their mean
_LEAST_SKEW, _MOST_ABRUPT = 0.25, 0.55  # a pulse rises faster than it falls, but takes several frames
_DARK_LEVEL = 8.0


def follows_lamp_on_lens(segment: Traces, centres_s: Array, rate_bpm: Array) -> Array:
    """Whether each window's rate is that of a lamp, shape (windows,).

    Args:
        centres_s: The windows' centres, counted from the first frame.
    """
    times_s, rgb = segment.times_s - segment.start_s, segment.face_rgb()
    starts_s = np.clip(centres_s - _SPAN_S / 2, 0, max(times_s[-1] - _SPAN_S, 0))
    spans = (slice(*span) for span in np.searchsorted(times_s, starts_s[:, None] + [0, _SPAN_S]))
    return np.array(
        [
            bool(bpm > 0) and _is_lamp(times_s[span], rgb[span], bpm / 60)
            for span, bpm in zip(spans, rate_bpm, strict=True)
        ]
    )


def _is_lamp(times_s: Array, rgb: Array, rate_hz: float) -> bool:
    duration_s = times_s[-1] - times_s[0]
    frames = max(round((len(times_s) - 1) / duration_s / rate_hz), 2)  # of one beat
    if len(times_s) < 3 * frames:
        return False
    waves = rgb - moving_mean(rgb, frames)
    turned = waves * np.exp(-2j * np.pi * rate_hz * times_s)[:, None]
    # Each channel's complex amplitude around each frame. Two means over a beat take out its harmonics.
    box = np.ones(frames)
    amplitudes = np.column_stack([np.convolve(each, np.convolve(box, box), "valid") for each in turned.T])
    strongest = np.abs(amplitudes).mean(axis=0).argmax()

    phase_beats = np.unwrap(np.angle(amplitudes[:, strongest])) / (2 * np.pi)
    even = np.linspace(-1, 1, len(phase_beats))
    stray_beats = np.std(phase_beats - even * (even @ phase_beats) / (even @ even))
    abruptness = _abruptness(rgb[:, strongest], frames)
    edge_beats = _EDGE_FRAMES * abruptness**2 / frames
    keeps_time = stray_beats < _STEADIEST_BEATS * (duration_s / _SPAN_S) ** 0.8 + edge_beats

    levels = rgb.mean(axis=0)
    depths = (amplitudes[:, strongest].conj() @ amplitudes).real / np.maximum(levels, _DARK_LEVEL)
    unlike = np.ptp(depths) / (abs(depths.mean()) + 1e-12) if levels.min() > _DARK_LEVEL else np.inf
    slopes = np.diff(waves[:, strongest])
    has_shape = abruptness < _MOST_ABRUPT and abs(np.mean(slopes**3)) > _LEAST_SKEW * slopes.std() ** 3
    return bool(unlike < _ALIKE or (keeps_time and (unlike < _ROUGHLY_ALIKE or not has_shape)))


def _abruptness(level: Array, frames: int) -> float:
    """The largest step in a typical beat of so many frames, as a share of that beat's height."""
    beats = np.lib.stride_tricks.sliding_window_view(level, frames + 1)[::frames]
    return float(np.median(np.abs(np.diff(beats)).max(axis=1) / (np.ptp(beats, axis=1) + 1e-9)))
