"""What a method says about one face, and how its windows add up to one rate."""

import math
from dataclasses import dataclass

import numpy as np

from rppg_dl.classical.spectrum import Spectrogram
from rppg_dl.traces import Array
from rppg_dl.vitals.quality import RELIABLE_QUALITY

_STRAY_SHARE = 0.3
"""Further from its neighbours than breathing swings a heart rate."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """The rates of one face's windows, and the evidence for them.

    Attributes:
        start_s: When each window starts, ascending, shape (windows,).
        end_s: When each ends, ascending.
        rate_bpm: Each window's rate; NaN over a gap, a cut or a frozen picture.
        quality: Probability that the rate is within 5 bpm; 0 where there is none.
        features: What `quality` was judged from, shape (windows, features); NaN where there is no rate,
            or it is a lamp's or has an alias.
        spectrogram: One row per window, zero where there is no rate.
        pulse: Blood volume, rising at each beat, shape (samples,); NaN in gaps. None after a network
            that gives rates, or if nothing was measured.
        pulse_times_s: The times of the pulse's samples, evenly spaced within each segment.
        obstacle: Why no window has a rate, if none has.
        clips_mean_bpm: The mean over random clips, for a network that asks for it (Niu et al. 2018).
        fingertip: Whether the pulse is the brightness of a fingertip on the lens.
        advice: What in the video to change, if its pulse is not clear.
        tracked: The estimate in windows of 10 s, if these have another length. The video's rate is its.
    """

    start_s: Array
    end_s: Array
    rate_bpm: Array
    quality: Array
    features: Array
    spectrogram: Spectrogram
    pulse: Array | None
    pulse_times_s: Array | None
    obstacle: str | None
    clips_mean_bpm: float | None = None
    fingertip: bool = False
    advice: str | None = None
    tracked: "Estimate | None" = None

    @property
    def reliable(self) -> Array:
        """Whether each window's quality is high enough to trust its rate."""
        return self.quality >= RELIABLE_QUALITY

    @property
    def reason(self) -> str | None:
        """Why `heart_rate_bpm` is None."""
        if self.tracked:
            return self.tracked.reason
        measured, reliable = int(np.isfinite(self.rate_bpm).sum()), int(self.reliable.sum())
        if measured == 0:
            return self.obstacle
        # A quarter of a short video's windows, and a tenth of a long one's.
        needed = math.ceil(max(min(measured / 4, 8), measured / 10))
        if reliable < needed:
            count = f"{reliable} of {measured} windows are reliable, and a rate needs {needed}"
            return "; ".join(filter(None, [f"no clear pulse: {count}", self.advice]))
        return None

    @property
    def heart_rate_bpm(self) -> float | None:
        """The mean rate, if enough windows are reliable."""
        return None if self.reason else self.mean_bpm

    @property
    def mean_bpm(self) -> float | None:
        """The mean rate however unreliable, for scoring; None only if no window has a rate.

        Leaving unreliable windows out would bias the mean to the calm parts of the video. So they
        count as far as their quality, and their reliable neighbours' rate makes up the rest. One that
        strays far from those neighbours counts for nothing.
        """
        if self.tracked:
            return self.tracked.mean_bpm
        measured = np.isfinite(self.rate_bpm)
        if self.clips_mean_bpm is not None or not measured.any():
            return self.clips_mean_bpm
        rate_bpm = self.rate_bpm[measured]
        if self.reason is None:
            expected = np.interp(
                self.start_s[measured], self.start_s[self.reliable], self.rate_bpm[self.reliable]
            )
            trust = self.quality[measured] * (np.abs(rate_bpm - expected) <= _STRAY_SHARE * expected)
            rate_bpm = expected + trust * (rate_bpm - expected)
        return float(rate_bpm.mean())
