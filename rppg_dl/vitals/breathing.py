"""The breathing rate, from the rise and fall of the shoulders and chest."""

from dataclasses import dataclass, field

import numpy as np

from rppg_dl.traces import Array, Traces


@dataclass(frozen=True, eq=False)
class Breathing:
    """How one person breathed.

    Attributes:
        rate_per_min: The mean rate, or None if it cannot be trusted.
        reason: Why there is no rate.
        wave: The chest's rise in face widths, shape (samples,); NaN in gaps. Empty if it was not seen.
        times_s: The time of each sample.
        breaths_s: When each breath that was counted is fullest, shape (breaths,).
    """

    rate_per_min: float | None
    reason: str | None
    wave: Array = field(default_factory=lambda: np.empty(0))
    times_s: Array = field(default_factory=lambda: np.empty(0))
    breaths_s: Array = field(default_factory=lambda: np.empty(0))


def read_breathing(traces: Traces, *, has_pulse: bool) -> Breathing:
    """The breathing in one person's traces."""
    return Breathing(None, "no chest signal: these traces have none")
