"""Labels that are another recording's, found by the rate that the video shows reliably."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rppg_dl.data.references.reference import Reference
from rppg_dl.pipeline import Estimate

MAX_DIFFERENCE_BPM = 5.0
"""A reliable window is this close to the truth four times in five, so most of them cannot be further."""
MAX_CONSTANT_DIFFERENCE_BPM = 8.0
"""One rate for a whole video may have been taken a little before or after it."""


class Disagreement(NamedTuple):
    """The two mean rates, and how far apart they usually are."""

    video_bpm: float
    reference_bpm: float
    difference_bpm: float

    def in_words(self, swapped_with: str | None) -> str:
        """The problem and its likely cause."""
        cause = f"its labels may be swapped with those of {swapped_with}"
        return (
            f"the reference ({self.reference_bpm:.0f} bpm) disagrees with a reliable reading of the video "
            f"({self.video_bpm:.0f} bpm), by about {self.difference_bpm:.0f} bpm; "
            f"{cause if swapped_with else 'check that it belongs to this video, and the frame rate'}"
        )


def disagreement(estimate: Estimate, reference: Reference) -> Disagreement | None:
    """None if the two agree, or if the video gives no reliable rate to compare."""
    if (video_bpm := estimate.heart_rate_bpm) is None:
        return None
    if reference.is_constant:
        reference_bpm = float(reference.values[0])
        found = Disagreement(video_bpm, reference_bpm, abs(video_bpm - reference_bpm))
        return found if found.difference_bpm > MAX_CONSTANT_DIFFERENCE_BPM else None
    rates_bpm = np.array([estimate.rate_bpm, reference.rates_bpm(estimate.start_s, estimate.end_s)])
    rates_bpm = rates_bpm[:, estimate.reliable & np.isfinite(rates_bpm).all(axis=0)]
    if rates_bpm.shape[1] < estimate.reliable.sum() / 4:  # too few to stand for the recording
        return None
    video_bpm, reference_bpm = rates_bpm.mean(axis=1)
    found = Disagreement(video_bpm, reference_bpm, float(np.median(np.ptp(rates_bpm, axis=0))))
    return found if found.difference_bpm > MAX_DIFFERENCE_BPM else None


def swapped(name: str, disagreeing: Mapping[str, Disagreement]) -> str | None:
    """The one other recording whose labels fit this video, and whose video fits these labels."""
    own = disagreeing[name]
    fitting = [
        other
        for other, its in disagreeing.items()
        if other != name
        and max(abs(own.video_bpm - its.reference_bpm), abs(its.video_bpm - own.reference_bpm))
        < MAX_DIFFERENCE_BPM
    ]
    return fitting[0] if len(fitting) == 1 else None
