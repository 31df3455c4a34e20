"""The vital signs beyond the heart rate: its variability, and breathing."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rppg_dl.classical.options import NoPulseError
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals import variability
from rppg_dl.vitals.beats import Beats, find_beats
from rppg_dl.vitals.breathing import Breathing, read_breathing
from rppg_dl.vitals.estimate import Estimate
from rppg_dl.vitals.halves import half, has_halves
from rppg_dl.vitals.variability import Variability

PulseReader = Callable[[Traces], Array | None]
"""A method's pulse in one segment, on its even clock from the segment's first frame."""
NO_WAVE = "no wave: this network gives rates alone; use the shipped one or a classical method"


@dataclass(frozen=True, eq=False)
class Signs:
    """What one person's traces say beyond the heart rate.

    Attributes:
        variability: None if the beats do not support it.
        variability_reason: Why it is None.
    """

    beats: Beats
    variability: Variability | None
    variability_reason: str | None
    breathing: Breathing


def read_signs(
    traces: Traces, estimate: Estimate, read_pulse: PulseReader, *, is_drawn: bool = False
) -> Signs:
    """The signs, from traces, a method's estimate of them, and that method's way to a pulse.

    Args:
        is_drawn: Whether a network drew the pulse. Its beats look clean however noisy their timing is,
            which only a second region of skin can then show.
    """
    beats, result, reason = find_beats(traces, estimate), None, estimate.reason
    if reason:
        beats = replace(beats, accepted=np.zeros_like(beats.accepted))
    elif estimate.pulse is None:
        reason = NO_WAVE
    else:
        # Reading the halves is most of the work, and they can only take confidence away.
        if beats.intervals_ms[beats.accepted].sum() >= 1000 * variability.MIN_S and not estimate.fingertip:
            if has_halves(traces):
                beats = find_beats(traces, estimate, list(_half_pulses(traces, estimate, read_pulse)))
            elif is_drawn:
                beats = replace(beats, noisier_ms=beats.noisier_ms[:0])
        result, reason = variability.of_beats(beats)
    return Signs(beats, result, reason, read_breathing(traces, has_pulse=estimate.reason is None))


def _half_pulses(traces: Traces, estimate: Estimate, read_pulse: PulseReader) -> Array:
    """The pulse from each of two halves of the skin that share no pixel, shape (2, samples)."""
    assert estimate.pulse_times_s is not None
    pulses = np.zeros((2, len(estimate.pulse_times_s)))
    for segment in traces.segments():
        first = int(np.searchsorted(estimate.pulse_times_s, segment.times_s[0] - 1e-6))
        if segment.end_s - segment.times_s[0] < 5:
            continue
        for side, pulse in enumerate(pulses):
            try:
                wave = read_pulse(half(segment, side))
            except NoPulseError:
                continue
            assert wave is not None
            pulse[first : first + len(wave)] = wave[: len(pulse) - first]
    return pulses
