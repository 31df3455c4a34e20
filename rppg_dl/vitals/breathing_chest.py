"""Breathing in the rise of the shoulders and chest, told apart from the movement of the head.

A nod reaches the chest's trace in two ways. Hair, neck and collar lie in its tiles, and move by a part of
the nod. And where the room is blank, or moves with the head, the nod is taken for the camera's, so that a
still chest seems to move against it.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from rppg_dl.classical.spectrum import TINY, band_limited
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.breathing_rhythm import (
    CHEST,
    HZ,
    RATES_PER_MIN,
    Candidate,
    coherence,
    find_rhythm,
    steps_without_jolts,
)

_LEAST_LOOKS = 15
_LEAKS = np.array(list(product(np.linspace(0, 1.1, 23), np.linspace(-1.4, 0.15, 32))))
"""How much of the head's rise, against the room and in the picture, a chest's trace may hold."""
_BEND = 8.0
"""The most that it may hold of the square of that rise, in face widths."""
_CARRIED = (-0.4, 1.15)
"""How far a breath may carry the head, as a multiple of the chest's rise. A head that goes further nods."""
_FAVOUR = 1 / np.sqrt(RATES_PER_MIN) / (1 + (RATES_PER_MIN / 36) ** 2)
"""How much each rate counts, so that the tracker's noise, which is fast, does not outweigh slow breaths."""
_BENT_INTERVALS = 0.008  # root mean square, as a share
_TINY_RISE = 0.0007  # root mean square, in face widths


def chest_rises(segment: Traces, times_s: Array) -> tuple[Array, Array] | None:
    """The rises at these times, or None if no chest is seen.

    Returns:
        Those of the parts of the body that are in view, shape (samples, parts), and of the head against the
        room and in the picture, shape (samples, 2).
    """
    if segment.chest is None:
        return None
    looks = np.flatnonzero(np.diff(segment.chest, axis=0).any(axis=1)) + 1  # each value holds until the next
    in_view = np.ptp(segment.chest[:, :-1], axis=0) > 0
    if len(looks) < _LEAST_LOOKS or not in_view.any():
        return None
    measured = np.column_stack([segment.chest[looks], -segment.motion[looks, 1]])
    rises = np.column_stack([np.interp(times_s, segment.times_s[looks], part) for part in measured.T])
    return rises[:, :-2][:, in_view], rises[:, -2:]


def chest_candidates(
    times_s: Array, body: Array, head: Array, intervals: Array | None, *, has_pulse: bool
) -> Iterator[Candidate]:
    """The rhythm of the body apart from the head, and then of the body as it was measured.

    The second is for people whose whole upper body rocks as they breathe. A photograph does that too, so
    it needs a pulse.

    Args:
        intervals: The inter-beat intervals on the same clock, if they are known.
    """
    apart = _apart_from(head, body)
    for parts in [apart, body] if has_pulse else [apart]:
        rise = steps_without_jolts(parts).cumsum(axis=0).mean(axis=1)
        rhythm = find_rhythm(times_s, rise[:, None], weights=np.ones(1), favour=_FAVOUR)
        swing, heads = rhythm.swings[0], rhythm.swings_of(head)
        each, measured = rhythm.swings_of(parts), rhythm.swings_of(body).mean(axis=0)
        nod = _nod(swing, measured, *heads)
        felt = 0.0 if intervals is None else _felt(swing, rhythm.swings_of(intervals[:, None])[0])
        size = _size(swing) + 1e-6
        # However clear a nod is, that says nothing of breathing, unless the heart follows it too.
        own = 1 - nod * (1 - felt)
        evidence = {
            "clarity": own * rhythm.clarity[0],
            "peak": own * min(rhythm.over_slower, rhythm.over_faster),
            # Neither noise nor an arm lifts both shoulders at once.
            "lopsided": (1 - _size(each.mean(axis=0)) / (_size(each) + TINY)) ** 2,
            "tiny": np.log1p((_TINY_RISE / size) ** 2),
            "outswung": np.log1p(max(map(_size, heads)) / size),
            "nod": nod,
            "felt": felt,
        }
        wave = band_limited(rise, fps=HZ, low_hz=RATES_PER_MIN[rhythm.ridge].min() / 240, high_hz=1.5)
        yield Candidate(CHEST, times_s, rhythm.believed_s, rhythm.is_held, evidence, wave)


def _apart_from(head: Array, body: Array) -> Array:
    """Each part of the body less the leak of the head that leaves it stillest."""
    steps = band_limited(np.diff(np.hstack([head, body]), axis=0), fps=HZ, low_hz=0.05, high_hz=0.9)
    sums = steps[:, :2].T @ steps
    left = ((_LEAKS @ sums[:, :2]) * _LEAKS).sum(axis=1, keepdims=True) - 2 * _LEAKS @ sums[:, 2:]
    rest = body - head @ _LEAKS[left.argmin(axis=0)].T
    # A tile that straddles the head's edge does not follow it in proportion, which adds a harmonic.
    bend = band_limited(head[:, 1:], fps=HZ, low_hz=0.08, high_hz=1.5) ** 2
    return rest - bend @ np.linalg.lstsq(np.diff(bend, axis=0), np.diff(rest, axis=0))[0].clip(-_BEND, _BEND)


def _nod(swing: Array, chest: Array, head: Array, head_in_picture: Array) -> float:
    """From 0 to 1, how surely a swing is only the head's, given those of the chest and head as measured."""
    in_picture = _size(chest - head + head_in_picture) / (_size(chest) + TINY)
    only_the_room_moves = float(np.interp(in_picture, [0.35, 0.7], [1, 0]))
    return max(
        coherence(swing, head) ** 3 * _beyond_carried(chest, head),
        coherence(swing, head_in_picture) ** 3
        * max(_beyond_carried(chest, head_in_picture), only_the_room_moves),
    )


def _felt(swing: Array, intervals: Array) -> float:
    """From 0 to 1, how surely the heart follows a swing, by more than movement bends the beats' timing."""
    return coherence(swing, intervals) ** 2 / (1 + (_BENT_INTERVALS / (_size(intervals) + TINY)) ** 2)


def _beyond_carried(chest: Array, head: Array) -> float:
    """From 0 to 1, how far the head's swing in step with the chest's exceeds what a breath would give it."""
    gain = np.vdot(chest, head) / (np.vdot(chest, chest) + TINY**2)
    return min(float(abs(gain - np.clip(gain.real, *_CARRIED))) / 0.35, 1.0)


def _size(swings: Array) -> float:
    return float(np.sqrt(np.mean(np.abs(swings) ** 2) / 2))
