"""The vital signs beyond the heart rate: its variability, and breathing."""

from dataclasses import dataclass, replace

import numpy as np

from rppg_dl.traces import Traces
from rppg_dl.vitals import variability
from rppg_dl.vitals.beats import Beats, find_beats
from rppg_dl.vitals.breathing import Breathing, read_breathing
from rppg_dl.vitals.estimate import Estimate
from rppg_dl.vitals.variability import Variability

NO_WAVE = "no wave: this network gives rates alone; use the shipped one or a classical method"
_DEEPEST_SWING_MS = 100.0
"""That breathing gives the intervals. In beats that are noisier than this, a nod would pass for it."""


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


def read_signs(traces: Traces, estimate: Estimate, *, is_drawn: bool = False) -> Signs:
    """The signs, from traces and a method's estimate of them. `is_drawn` says that it is a network's."""
    beats, result, reason = find_beats(traces, estimate, is_drawn=is_drawn), None, estimate.reason
    if reason:
        none = np.zeros_like(beats.accepted)
        beats = replace(beats, accepted=none, premature=none)
    elif estimate.pulse is None:
        reason = NO_WAVE
    else:
        result, reason = variability.of_beats(beats)
    timed = beats if beats.accepted.any() and beats.noise_ms <= _DEEPEST_SWING_MS else None
    return Signs(beats, result, reason, read_breathing(traces, timed, has_pulse=estimate.reason is None))
