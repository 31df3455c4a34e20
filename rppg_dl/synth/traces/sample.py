"""What every generator returns."""

from dataclasses import dataclass

from rppg_dl.traces import Array, Traces


@dataclass(frozen=True, eq=False)
class Sample:
    """Generated traces on an even clock, and the truth about them.

    Attributes:
        pulse: Blood volume, rising at each beat, with about unit variance; zeros if there is no pulse.
            Shape (frames,).
        rate_bpm: Heart rate in each frame; NaN if there is no pulse. Shape (frames,).
        breathing_per_min: Breathing rate in each frame, 0 while it is held; None if there is no breathing.
        conditions: What was done to make the pulse hard to read, such as "flicker". Empty for a clear
            clip, and None if the generator does not say.
        normal_ms: For a heart drawn beat by beat, its intervals; NaN for those beside a premature beat.
    """

    traces: Traces
    pulse: Array
    rate_bpm: Array
    breathing_per_min: Array | None = None
    conditions: tuple[str, ...] | None = None
    normal_ms: Array | None = None
