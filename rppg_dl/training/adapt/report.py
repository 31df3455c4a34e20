"""What adapting changed, as far as that can be told without a ground truth."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rppg_dl.data.names import listed
from rppg_dl.evaluation.report.page import Section
from rppg_dl.evaluation.report.tables import Cell, Table, number
from rppg_dl.pipeline import Estimate, Method
from rppg_dl.traces import Array
from rppg_dl.training.adapt.course import Course
from rppg_dl.vitals.quality import TOLERANCE_BPM, is_correct

BEFORE, AFTER = "before adapting", "after adapting"


@dataclass(frozen=True)
class Confidence:
    """How one model reads the held-out recordings. A share is None if there is no window to count.

    Attributes:
        agreement_percent: Windows in which a harder copy gets the rate of the recording itself.
    """

    rated_recordings: int
    reliable_percent: float | None
    copies_reliable_percent: float | None
    agreement_percent: float | None

    @classmethod
    def of(cls, method: Method, course: Course) -> "Confidence":
        estimates = [method.estimate(item.traces) for item in course.held_out]
        pairs = [
            (estimate, method.estimate(copy.traces))
            for item, estimate in zip(course.held_out, estimates, strict=True)
            for copy in course.copies.get(item.name, ())
        ]
        return cls(
            sum(estimate.heart_rate_bpm is not None for estimate in estimates),
            _percent([estimate.reliable for estimate in estimates]),
            _percent([copy.reliable for _, copy in pairs]),
            _percent([_agreement(*pair) for pair in pairs]),
        )


def describe(
    courses: list[Course], kept: dict[str, str], delivered: str | None, method_of: Callable[[str], Method]
) -> tuple[list[Section], dict[str, Any]]:
    """The report's section on the delivered model, and for `training.json` the facts of every adapted one."""
    sections = []
    stored: dict[str, dict[str, Any]] = {}
    for course in courses:
        name, held_out = course.result, [item.name for item in course.held_out]
        offered = [item.name for item in course.items if item.name not in held_out]
        stored[name] = {"kept": kept[name], "training_side": offered, "held_out": held_out}
        if name == delivered and held_out:
            before, after = (Confidence.of(method_of(each), course) for each in (course.base, name))
            stored[name] |= {"before": asdict(before), "after": asdict(after)}
            sections.append(_section(course, {BEFORE: before, AFTER: after}))
    return sections, stored


def notes(courses: list[Course], kept: dict[str, str], *, is_scored: bool) -> list[str]:
    """What a reader must know before the figures."""
    said = [] if is_scored else ["No figure is an error on your recordings, since no ground truth was read."]
    for course in courses:
        where = f"In {course.prefix.rstrip('-')}, adapting" if course.prefix else "Adapting"
        if not course.is_checked_on_recordings:
            said.append(f"{where} was judged on generated clips alone, as no recording could be held out.")
        if kept[course.result] == course.base:
            said.append(f"{where} did not help on the validation clips, so the starting model was kept.")
    return said


def _section(course: Course, figures: dict[str, Confidence]) -> Section:
    names = [item.name for item in course.held_out]
    rows = {
        label: [
            Cell(f"{each.rated_recordings} of {len(names)}"),
            *(Cell(number(share, 0)) for share in list(asdict(each).values())[1:]),
        ]
        for label, each in figures.items()
    }
    table = Table(
        "Your recordings that were not trained on",
        ["Model", "Given a rate", "Reliable windows (%)", "In harder copies (%)", "Copies that agree (%)"],
        rows,
        caption=f"A harder copy's window agrees if its rate is within {TOLERANCE_BPM:g} bpm of the "
        "original's. That is no error: both could be wrong.",
    )
    about = (
        f"{len(names)} of the {len(course.items)} recordings did not train: {listed(names)}. They chose the "
        "round that was kept, so their figures are a little hopeful."
    )
    return Section("Adapting without labels", about, [table])


def _agreement(original: Estimate, copy: Estimate) -> Array:
    """For each of the copy's windows. One that lacks a rate on either side does not agree."""
    if not len(original.start_s):
        return np.zeros(len(copy.start_s), bool)
    return is_correct(copy.rate_bpm, np.interp(copy.start_s, original.start_s, original.rate_bpm))


def _percent(flags: list[Array]) -> float | None:
    joined = np.concatenate([[], *flags])
    return float(100 * joined.mean()) if len(joined) else None
