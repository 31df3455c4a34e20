"""Tables of reliability and error within each group of recordings."""

from collections.abc import Mapping
from typing import Any

from rppg_dl.evaluation.report.tables import BASELINE, Cell, Summaries, Table, number, span, stated
from rppg_dl.evaluation.results import CONDITIONS

_PER_METHOD = ("Reliable (%)", "MAE where reliable", "MAE of all windows")
_CAPTIONS = {
    CONDITIONS: "A recording counts under each of its conditions, so the rows overlap.",
}


def breakdown_table(attribute: str, summaries: Summaries, *, intervals: bool = True) -> Table:
    """A row for each value of the attribute, and three columns for each method."""
    columns = [each["breakdowns"].get(attribute, {}) for each in summaries.values()]
    groups = {value: group for column in columns for value, group in column.items()}
    rows = {
        value: [
            Cell(str(group["recordings"]), _subjects(group) if intervals else ""),
            *(cell for column in columns for cell in _cells(column.get(value), intervals)),
            Cell(number(group["baseline_window_mae_bpm"])),
        ]
        for value, group in groups.items()
    }
    return Table(
        f"By {attribute}",
        ["", "Recordings", *_PER_METHOD * len(columns), BASELINE],
        rows,
        caption=_CAPTIONS.get(attribute, ""),
        spans=[("", 2), *((name, len(_PER_METHOD)) for name in summaries), ("", 1)],
    )


def _subjects(group: Mapping[str, Any]) -> str:
    count = group["subjects"]
    return "" if count == group["recordings"] else f"{count} subject{'s' * (count > 1)}"


def _cells(group: Mapping[str, Any] | None, intervals: bool) -> list[Cell]:
    if group is None:
        return [Cell("")] * len(_PER_METHOD)
    return [
        Cell(stated(group["reliable_percent"], 0)),
        Cell(stated(group["reliable_mae_bpm"])),
        Cell(number(group["window_mae_bpm"]), span(group["window_mae_interval"]) if intervals else ""),
    ]
