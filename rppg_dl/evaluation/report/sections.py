"""An experiment's own tables and spectrograms."""

from collections.abc import Mapping, Sequence
from typing import Any

from rppg_dl.evaluation.experiment import Comparison, Layout, Place
from rppg_dl.evaluation.report import figures
from rppg_dl.evaluation.report.page import Groups, Section
from rppg_dl.evaluation.report.svg import Chart
from rppg_dl.evaluation.report.tables import (
    BASELINE,
    COLUMNS,
    Cell,
    Summaries,
    Table,
    metric_cell,
    metric_table,
)

_CAPTIONS = {
    "window": "Over all windows; small print is the 95% interval from a bootstrap over subjects.",
    "recording": "One rate per recording; small print is the 95% interval from a bootstrap over subjects.",
    "within_recordings": "Worked out over each recording's windows, then averaged across recordings.",
}


def experiment_section(
    comparison: Comparison, names: Mapping[Place, str], summaries: Summaries, groups: Groups
) -> Section:
    """The experiment's part of the report, given the name of the method that fills each place."""
    tables: list[Table] = []
    panels: dict[str, list[Chart]] = {}
    for key, layout in comparison.tables.items():
        own = {(row, column): name for (table, row, column), name in names.items() if table == key}
        tables += _tables(layout, {place: summaries[name] for place, name in own.items()})
        if layout.spectrograms:
            panels |= _panels(layout, {place: groups[name] for place, name in own.items()})
    return Section("Comparison", comparison.about, tables, panels)


def _tables(layout: Layout, summaries: Mapping[tuple[str, str], Mapping[str, Any]]) -> list[Table]:
    caption = _CAPTIONS[layout.level] + _gaps(summaries)
    if not layout.columns:
        rows = {row: summary for (row, _), summary in summaries.items()}
        return [metric_table(layout.title, rows, layout.level, layout.metrics, caption=caption)]
    scores = {place: summary[layout.level] for place, summary in summaries.items()}
    first_row = next(iter(layout.rows))
    return [
        Table(
            f"{layout.title}: {COLUMNS[key].heading}",
            ["", *layout.columns],
            {
                row: [metric_cell(scores[row, column], key) for column in layout.columns]
                for row in layout.rows
            },
            {
                BASELINE: [
                    Cell(metric_cell(scores[first_row, each]["baseline"], key).text)
                    for each in layout.columns
                ]
            },
            caption if key == layout.metrics[-1] else "",
        )
        for key in layout.metrics
    ]


def _gaps(summaries: Mapping[tuple[str, str], Mapping[str, Any]]) -> str:
    """A warning that the methods were not all scored on the same windows."""
    counts = {summary["window"]["count"] for summary in summaries.values()}
    if len(counts) == 1:
        return ""
    return f" The methods scored {min(counts)} to {max(counts)} windows each: see their gaps under Accuracy."


def _panels(layout: Layout, groups: Mapping[tuple[str, str], Sequence[Any]]) -> dict[str, list[Chart]]:
    panels: dict[str, list[Chart]] = {}
    for (row, column), results in groups.items():
        for result in results:
            if result.picture is not None:
                chart = figures.spectrogram_chart(
                    result, result.picture, f"{row}, {column}" if column else row
                )
                panels.setdefault(f"{layout.title}: spectrograms of {result.recording}", []).append(chart)
    return panels
