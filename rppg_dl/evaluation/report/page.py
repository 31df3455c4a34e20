"""report.html: one page that needs no other file, runs no script and shows no face."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import jinja2

from rppg_dl.evaluation.report import figures
from rppg_dl.evaluation.report.svg import Chart
from rppg_dl.evaluation.report.tables import (
    ACCURACY,
    BASELINE,
    Cell,
    Summaries,
    Table,
    metric_table,
    number,
    signs_tables,
    span,
)
from rppg_dl.evaluation.results import RecordingResult
from rppg_dl.traces import Array
from rppg_dl.version import __version__

Groups = Mapping[str, Sequence[RecordingResult]]

FEATURED_METHODS = 4
MAX_PLOTTED_METHODS = 30
MAX_PLOTTED_RECORDINGS = 500
_OPEN_RECORDINGS = 24


@dataclass(frozen=True)
class Section:
    """An experiment's own part of the report. `panels` are rows of spectrograms under a heading each."""

    title: str
    about: str = ""
    tables: Sequence[Table] = ()
    panels: Mapping[str, Sequence[Chart]] = field(default_factory=dict)


def render(
    document: Mapping[str, Any],
    groups: Groups,
    *,
    sections: Sequence[Section],
    curves: Mapping[str, figures.Lines],
    maps: Mapping[str, Array],
) -> str:
    """The page for the contents of metrics.json and the results behind them."""
    summaries = document["methods"]
    ranked = _ranked(summaries)
    featured = [name for name in summaries if name in ranked[:FEATURED_METHODS]]
    plotted = [*featured, *ranked[FEATURED_METHODS:MAX_PLOTTED_METHODS]]
    agreement = [(name, figures.agreement_charts(groups[name])) for name in plotted]
    best_rows = summaries[ranked[0]]["recordings"] if ranked else []
    rates, recordings = _rate_charts([groups[name] for name in featured], best_rows)
    images = {caption: figures.map_image(inputs) for caption, inputs in maps.items()}
    return _template().render(
        document,
        package_version=__version__,
        best=ranked[0] if ranked else None,
        scored=len(ranked),
        featured=featured,
        sections=sections,
        accuracy=_accuracy_tables(summaries),
        breakdowns=_breakdown_tables({name: summaries[name] for name in featured}),
        agreement=(agreement[: len(featured)], agreement[len(featured) :]),
        rates=(rates[:_OPEN_RECORDINGS], rates[_OPEN_RECORDINGS:]),
        unplotted_recordings=recordings - len(rates),
        curves=[figures.curve_chart(title, lines) for title, lines in curves.items() if lines],
        maps={caption: image for caption, image in images.items() if image},
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rppg_dl.evaluation.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, span=span)
    return environment.get_template("report.html")


def _ranked(summaries: Summaries) -> list[str]:
    """The methods that predicted anything, best first. Leaving windows out earns no better place."""
    scored = [name for name, summary in summaries.items() if summary["window"]["count"]]
    return sorted(scored, key=lambda name: summaries[name]["window"]["mae_with_guesses_bpm"])


def _accuracy_tables(summaries: Summaries) -> list[Table]:
    has_gaps = any(summary["counts"]["windows_without_prediction"] for summary in summaries.values())
    keys = [ACCURACY[0], *(["mae_with_guesses_bpm"] if has_gaps else []), *ACCURACY[1:]]
    caption = "Small print is the 95% interval from a bootstrap over subjects."
    if has_gaps:
        caption += " With gaps guessed, a window without a prediction is scored as the baseline's guess."
    quality = ["snr_db", "e_count_percent", "reliable_percent", "reliable_mae_bpm"]
    signal = metric_table("", summaries, "window", [*quality, "reliable_gross_errors_percent"])
    return [
        metric_table("Per window", summaries, "window", keys, caption=caption),
        metric_table("Per recording", summaries, "recording", keys),
        Table(
            "Signal, reliability and coverage",
            [*signal.headings, "Windows without a prediction", "Failed recordings"],
            {name: [*cells, *_coverage(summaries[name]["counts"])] for name, cells in signal.rows.items()},
            {name: [*cells, Cell(""), Cell("")] for name, cells in signal.baselines.items()},
            "E_count is the share of windows that are more than 3% off.",
        ),
        *signs_tables(summaries),
    ]


def _coverage(counts: Mapping[str, int]) -> list[Cell]:
    return [
        Cell(f"{counts['windows_without_prediction']} of {counts['windows']}"),
        Cell(f"{counts['failed_recordings']} of {counts['recordings']}"),
    ]


def _breakdown_tables(summaries: Summaries) -> list[Table]:
    tables = []
    for attribute in dict.fromkeys(name for each in summaries.values() for name in each["breakdowns"]):
        columns = {name: each["breakdowns"].get(attribute, {}) for name, each in summaries.items()}
        groups = {value: group for column in columns.values() for value, group in column.items()}
        rows = {
            value: [
                Cell(str(group["subjects"])),
                Cell(str(group["recordings"])),
                *(_group_cell(column.get(value)) for column in columns.values()),
                Cell(number(group["baseline_window_mae_bpm"])),
            ]
            for value, group in groups.items()
        }
        headings = [attribute, "Subjects", "Recordings", *columns, BASELINE]
        tables.append(Table(f"Window MAE (bpm) by {attribute}", headings, rows))
    return tables


def _group_cell(group: Mapping[str, Any] | None) -> Cell:
    return Cell(number(group["window_mae_bpm"]), span(group["window_mae_interval"])) if group else Cell("")


def _rate_charts(
    featured: Sequence[Sequence[RecordingResult]], best_rows: Sequence[Mapping[str, Any]]
) -> tuple[list[Chart], int]:
    """A chart per recording, worst first by the best method, and how many there would be in all."""
    recordings: dict[str, dict[int, RecordingResult]] = {}
    for series, results in enumerate(featured):
        for result in results:
            if len(result.start_s):
                recordings.setdefault(result.recording, {})[series] = result
    mae_bpm = {row["recording"]: row["window_mae_bpm"] for row in best_rows}
    order = sorted(recordings, key=lambda name: -1e9 if (mae := mae_bpm.get(name)) is None else -mae)
    details = {name: f"MAE {number(mae_bpm.get(name), 1)}" for name in order[:MAX_PLOTTED_RECORDINGS]}
    return [figures.rate_chart(recordings[name], detail) for name, detail in details.items()], len(order)
