"""The parts of a video that figures are wanted for. Light enough for the command line to import."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from rppg_dl.errors import InputError

WHOLE_VIDEO = "whole video"
SHORTEST_EVERY_S = 5.0
MAX_RANGES = 20_000
SLACK_S = 0.5
"""A range may miss a window's edge, or the video's, by this much: windows start once a second."""


class TimeRange(NamedTuple):
    """A named part of a video, in seconds from its first frame. Without an end it lasts as long as that."""

    name: str
    start_s: float = 0.0
    end_s: float | None = None


@dataclass(frozen=True)
class Schedule:
    """The ranges that are asked of one video; the whole video if there are none.

    Attributes:
        every_s: Cuts each range into consecutive parts of this length.
    """

    ranges: tuple[TimeRange, ...] = ()
    every_s: float | None = None

    def __post_init__(self) -> None:
        if self.every_s is not None and not (_is_time(self.every_s) and self.every_s >= SHORTEST_EVERY_S):
            raise InputError(f"every {self.every_s} s: not a length of {SHORTEST_EVERY_S:g} s or more")
        for name, start_s, end_s in self.ranges:
            if not _is_time(start_s) or not (end_s is None or (_is_time(end_s) and end_s > start_s)):
                raise InputError(f"range {name}: give its start and a later end, both in seconds")

    def within(self, duration_s: float) -> list[tuple[str, float, float]]:
        """The name, start and end of each range, for a video of this length."""
        found: list[tuple[str, float, float]] = []
        for name, start_s, end_s in self.ranges or [TimeRange("")]:
            end_s = max(duration_s, start_s) if end_s is None else end_s
            if self.every_s is None or start_s >= duration_s or end_s <= 0:
                found.append((name or WHOLE_VIDEO, start_s, end_s))
                continue
            count = max(math.ceil((min(end_s, duration_s) - start_s - SLACK_S) / self.every_s), 1)
            if len(found) + count > MAX_RANGES:
                raise InputError(f"every {self.every_s:g} s: over {MAX_RANGES:,} ranges; give longer ones")
            for index in range(count):
                first_s = start_s + index * self.every_s
                found.append(
                    (f"{name} part {index + 1}".strip(), first_s, min(first_s + self.every_s, end_s))
                )
        return found


def _is_time(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
