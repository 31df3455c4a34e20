"""The breathing rate and its 90% interval, from the chest or else from the pulse.

Each minute gives a few rhythms. A calibration says how likely each is to be the breathing, and how far the
rate of their cycles may be from the truth. `benchmarks/breathing_calibration.py` fits it.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.breathing_chest import chest_candidates, chest_rises
from rppg_dl.vitals.breathing_pulse import TimedBeats, pulse_candidate, pulse_waves
from rppg_dl.vitals.breathing_rhythm import CHEST, HZ, PULSE, SOURCES, Candidate
from rppg_dl.vitals.intervals import ErrorModel, Linear

MIN_PER_MIN, MAX_PER_MIN = 6, 40
MIN_S = 15.0
WIDEST_PER_MIN, WIDEST_SHARE = 4.0, 0.25
"""An interval is of use if it is within either: so many breaths a minute, or this share of the rate."""
CALIBRATION_FILE = Path(__file__).with_name("breathing.json")

_PIECE_S = 60.0
_LEAST_ODDS = {CHEST: 3.0, PULSE: 9.0}
"""That a rhythm is the breathing, for it to be counted. A pulse has more rhythms of its own than a chest."""
_LEAST_COUNTED = 0.4
"""The mean of a smaller share of the time is not that of the recording."""
_TOO_SHORT = f"too short: breathing needs {MIN_S:g} s of one face without a break"
_NO_CHEST = (
    "no chest: the pulse alone shows no clear breathing; keep the shoulders in view, in patterned clothes"
)
_UNCLEAR = "no clear breathing: sit still, keep the camera steady and film for longer"
_OUT_OF_RANGE = f"out of range: breathing is read from {MIN_PER_MIN} to {MAX_PER_MIN} a minute"


class Calibration(NamedTuple):
    """The log odds that a source's rhythm is the breathing, and the error of the rate if it is."""

    log_odds: Linear
    errors: ErrorModel


class Count(NamedTuple):
    """The breaths of one source in a span of time.

    Attributes:
        believed_s: The start and end of each, shape (breaths, 2).
        features: What the error of their rate is judged from.
    """

    believed_s: Array
    features: dict[str, float]

    @property
    def rate_per_min(self) -> float:
        """The mean rate."""
        return 60 / float(np.diff(self.believed_s).mean())


@dataclass(frozen=True, eq=False)
class Breathing:
    """How one person breathed.

    Attributes:
        rate_per_min: The mean rate, or None if it cannot be trusted.
        reason: Why there is no rate.
        wave: The chest's rise in face widths, shape (samples,); NaN in gaps. Empty if it was not seen.
        times_s: The time of each sample.
        breaths_s: When each breath that was counted is fullest, shape (breaths,).
        believed_s: The start and end of each breath that can be believed, from top to top, shape (n, 2).
        interval_per_min: The 90% interval of the rate, or None if there is no rate.
        source: `chest` or `pulse`, or None if there is no rate.
        candidates: The likeliest rhythm of each source in each minute.
    """

    rate_per_min: float | None
    reason: str | None
    wave: Array = field(default_factory=lambda: np.empty(0))
    times_s: Array = field(default_factory=lambda: np.empty(0))
    breaths_s: Array = field(default_factory=lambda: np.empty(0))
    believed_s: Array = field(default_factory=lambda: np.empty((0, 2)))
    interval_per_min: tuple[float, float] | None = None
    source: str | None = None
    candidates: Sequence[Candidate] = field(default=(), repr=False)

    def between(self, start_s: float, end_s: float) -> "Breathing":
        """The rate of the breaths that lie wholly in a part of the recording."""
        return _judged(self.candidates, start_s, end_s) if self.candidates else self


def read_breathing(traces: Traces, beats: TimedBeats | None = None, *, has_pulse: bool) -> Breathing:
    """The breathing in one person's traces, by counting breaths. A held breath is left out.

    Args:
        beats: Those of the same traces. Without them only the chest is read.
        has_pulse: Whether the face is known to live. If not, the body must move against the head, as
            that of a photograph never does.
    """
    if not _long_segments(traces):
        return Breathing(None, _TOO_SHORT)
    found = [max(each, key=log_odds) for each in rivals(traces, beats, has_pulse=has_pulse)]
    if not found:
        return Breathing(None, _NO_CHEST)
    result = replace(_judged(found, -np.inf, np.inf), candidates=found)
    waves = [(each.times_s, each.wave) for each in found if each.wave is not None]
    if waves and result.source != PULSE:  # beside a rate from the pulse, the chest's wave is only noise
        times_s, wave = np.hstack(waves)
        gaps = np.flatnonzero(np.diff(times_s) > 1.5 / HZ)
        times_s, wave = np.insert(times_s, gaps + 1, times_s[gaps]), np.insert(wave, gaps + 1, np.nan)
        return replace(result, wave=wave, times_s=times_s)
    return result


def rivals(traces: Traces, beats: TimedBeats | None, *, has_pulse: bool) -> Iterator[list[Candidate]]:
    """The candidates of each source in each minute or so, of which one at most is used."""
    for segment in _long_segments(traces):
        clock_s = np.arange(segment.start_s, segment.end_s, 1 / HZ)
        rises = chest_rises(segment, clock_s)
        for rows in np.array_split(np.arange(len(clock_s)), max(round(len(clock_s) / HZ / _PIECE_S), 1)):
            times_s = clock_s[rows]
            piece = segment[slice(*np.searchsorted(segment.times_s, [times_s[0] - 1, times_s[-1] + 1]))]
            waves = pulse_waves(piece, beats, times_s) if beats else None
            if rises:
                body, head, intervals = rises[0][rows], rises[1][rows], None if waves is None else waves[:, 0]
                yield list(chest_candidates(times_s, body, head, intervals, has_pulse=has_pulse))
            if waves is not None:
                head = np.column_stack([np.interp(times_s, piece.times_s, each) for each in piece.motion.T])
                yield [pulse_candidate(times_s, waves, head)]


def log_odds(candidate: Candidate) -> float:
    """That a rhythm is the breathing."""
    return calibrations()[candidate.source].log_odds(candidate.evidence)


def count(candidates: Sequence[Candidate], source: str, start_s: float, end_s: float) -> Count | None:
    """The breaths of a source's likely rhythms that lie wholly between two times; None if too few."""
    rows, unheld_s = [], _seen_s(candidates, start_s, end_s)
    for each in candidates:
        if each.source == source and (likely := log_odds(each)) >= np.log(_LEAST_ODDS[source]):
            inside = (each.believed_s[:, 0] >= start_s) & (each.believed_s[:, 1] <= end_s)
            rows += [(*bounds_s, likely) for bounds_s in each.believed_s[inside]]
            unheld_s -= each.is_held[slice(*np.searchsorted(each.times_s, [start_s, end_s]))].sum() / HZ
    if len(rows) < 2:
        return None
    starts_s, ends_s, likelihoods = np.array(rows).T
    lengths_s = ends_s - starts_s
    counted = (lengths_s.sum() + lengths_s.mean()) / unheld_s  # up to a breath at each end is never whole
    if counted < _LEAST_COUNTED:
        return None
    features = {
        "breaths": np.log(len(rows)),
        "uneven": np.log(np.std(np.log(lengths_s)) + 0.02),
        "uncounted": np.sqrt(max(1 - counted, 0)),
        "doubt": np.exp(-likelihoods / 4).mean(),
    }
    return Count(np.column_stack([starts_s, ends_s]), features)


@cache
def calibrations() -> dict[str, Calibration]:
    """Those of `CALIBRATION_FILE`, by source."""
    stored = json.loads(CALIBRATION_FILE.read_text(encoding="utf-8"))
    return {
        source: Calibration(Linear(**each["log_odds"]), ErrorModel.from_stored(each["errors"]))
        for source, each in stored.items()
    }


def _judged(candidates: Sequence[Candidate], start_s: float, end_s: float) -> Breathing:
    """The rate between two times, from the first source whose interval is narrow enough."""
    if _seen_s(candidates, start_s, end_s) < MIN_S - 2 / HZ:
        return Breathing(None, _TOO_SHORT)
    for source in SOURCES:
        if not (found := count(candidates, source, start_s, end_s)):
            continue
        rate_per_min = found.rate_per_min
        low, high = calibrations()[source].errors.around(rate_per_min, found.features)
        if high - low > max(WIDEST_PER_MIN, WIDEST_SHARE * rate_per_min):
            continue
        if not MIN_PER_MIN - 1 <= rate_per_min <= MAX_PER_MIN + 2:
            return Breathing(None, _OUT_OF_RANGE)
        return Breathing(
            round(rate_per_min, 1),
            None,
            breaths_s=np.unique(found.believed_s),
            believed_s=found.believed_s,
            interval_per_min=(float(np.floor(10 * low)) / 10, float(np.ceil(10 * high)) / 10),
            source=source,
        )
    return Breathing(None, _UNCLEAR if any(each.source == CHEST for each in candidates) else _NO_CHEST)


def _long_segments(traces: Traces) -> list[Traces]:
    return [each for each in traces.segments() if each.end_s - each.start_s >= MIN_S - 0.1]


def _seen_s(candidates: Sequence[Candidate], start_s: float, end_s: float) -> float:
    """For how long between two times either source was read."""
    spans_s = {(each.times_s[0], each.times_s[-1] + 1 / HZ) for each in candidates}
    return float(np.diff(np.clip(list(spans_s), start_s, end_s)).sum())
