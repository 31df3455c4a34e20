"""How often the picture is really new, and which heart rates cannot be told apart at that frame rate.

At f frames a second, pulses of r and of 60 f - r bpm give the same frames. A file's own frame rate can hide
this, since a slow camera's pictures are often repeated to fill 25 or 30 frames a second.
"""

import numpy as np

from rppg_dl.classical.spectrum import MAX_BPM
from rppg_dl.traces import MAX_GAP_S, Array, Traces

_REGIONS = 16  # enough for a median
_NEAR_S = 0.25
_REPEAT_SHARE = 1 / 8
"""Of the largest step nearby. A codec and the face tracking leave a repeated picture not quite the same."""
_MOSTLY_REPEATED = 0.4
_EVEN_SHARE, _EVEN_FRAMES = 0.75, 1.5
_LOCKED = 0.015


def picture_steps(segment: Traces) -> Array:
    """How far the typical region's green moves into each frame but the first, shape (frames - 1,)."""
    green = segment.rgb[..., 1].reshape(len(segment), -1)
    return np.median(np.abs(np.diff(green[:, :: len(green.T) // _REGIONS | 1], axis=0)), axis=1)


def repeats(segment: Traces) -> Array:
    """Whether each frame shows the picture of the one before, shape (frames,)."""
    steps, reach = picture_steps(segment), round(_NEAR_S * segment.fps)
    near = np.lib.stride_tricks.sliding_window_view(np.pad(steps, reach), 2 * reach + 1)
    return np.append(False, steps < _REPEAT_SHARE * near.max(axis=1))


def is_mostly_repeated(repeated: Array) -> bool:
    """Whether so many frames are `repeats` that a codec's own cycle of frame types does not explain them."""
    return bool(repeated.mean() >= _MOSTLY_REPEATED)


def picture_rates_hz(segment: Traces, bounds_s: Array, rate_bpm: Array) -> Array:
    """New pictures a second in each window, shape (windows,), given its start, end and heart rate."""
    repeated = repeats(segment)
    spans = (slice(*span) for span in np.searchsorted(segment.times_s, bounds_s))
    return np.array(
        [
            _picture_rate_hz(segment.times_s[span], repeated[span], bpm / 60)
            for span, bpm in zip(spans, rate_bpm, strict=True)
        ]
    )


def has_alias(rate_bpm: Array | float, pictures_hz: Array | float) -> Array:
    """Whether another possible heart rate would look the same as each."""
    return np.asarray(60 * pictures_hz - rate_bpm < MAX_BPM - 0.5)


def _picture_rate_hz(times_s: Array, repeated: Array, pulse_hz: float) -> float:
    steps_s = np.diff(times_s)
    if len(steps_s) and is_mostly_repeated(repeated):
        held_s = np.diff(times_s[1:][repeated[:-1] & ~repeated[1:]])
        usual_s = np.median(held_s) if len(held_s) else np.inf
        even_s = held_s[np.abs(held_s - usual_s) <= _EVEN_FRAMES * np.median(steps_s)]
        if usual_s <= MAX_GAP_S and even_s.sum() >= _EVEN_SHARE * steps_s.sum():
            # Without noise, rounding lets a faint pulse change the picture just two or four times a beat.
            is_locked = np.isclose(even_s.mean() * pulse_hz, [1 / 2, 1 / 4], rtol=_LOCKED).any()
            steps_s = steps_s if is_locked else even_s
    unbroken_s = steps_s[steps_s <= MAX_GAP_S]
    return float(1 / unbroken_s.mean()) if len(unbroken_s) else 1 / MAX_GAP_S
