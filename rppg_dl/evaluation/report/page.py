"""report.html: one page that needs no other file, runs no script and shows no face."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import jinja2

from rppg_dl.evaluation.report import figures
from rppg_dl.evaluation.report.breakdowns import breakdown_table
from rppg_dl.evaluation.report.svg import Chart
from rppg_dl.evaluation.report.tables import (
    ACCURACY,
    Cell,
    Summaries,
    Table,
    clear_reference_tables,
    metric_table,
    number,
    reliability_tables,
    signs_tables,
    span,
    stated,
)
from rppg_dl.evaluation.results import RecordingResult
from rppg_dl.traces import Array
from rppg_dl.version import __version__
from rppg_dl.vitals.quality import RELIABLE_QUALITY

Groups = Mapping[str, Sequence[RecordingResult]]

FEATURED_METHODS = 4
MAX_PLOTTED_METHODS = 30
MAX_PLOTTED_RECORDINGS = 500
_OPEN_RECORDINGS = 24
_OPEN_METHODS = 8


@dataclass(frozen=True)
class Section:
    """A part of the report, under a heading of its own.

    Attributes:
        panels: Rows of spectrograms, under a heading each.
        charts: Shown after the tables, above the `caption`.
    """

    title: str
    about: str = ""
    tables: Sequence[Table] = ()
    panels: Mapping[str, Sequence[Chart]] = field(default_factory=dict)
    charts: Sequence[Chart] = ()
    caption: str = ""


def render(
    document: Mapping[str, Any],
    groups: Groups,
    *,
    sections: Sequence[Section],
    curves: Mapping[str, figures.Lines],
    maps: Mapping[str, Array],
) -> str:
    """The page for the contents of metrics.json and the results behind them.

    Without methods, as when nothing has a reference, it has only the notes, `sections` and training.
    """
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
        sections=[*sections, *_reliability(summaries, featured), *_breakdowns(summaries, featured)],
        folded=bool(sections) and len(summaries) > _OPEN_METHODS,
        accuracy=_accuracy_tables(summaries),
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
    environment.filters.update(number=number, span=span, stated=stated)
    return environment.get_template("report.html")


def _ranked(summaries: Summaries) -> list[str]:
    """The methods that predicted anything, best first. Leaving windows out earns no better place."""
    scored = [name for name, summary in summaries.items() if summary["window"]["count"]]
    return sorted(scored, key=lambda name: summaries[name]["window"]["mae_with_guesses_bpm"])


def _reliability(summaries: Summaries, featured: Sequence[str]) -> list[Section]:
    if not featured:
        return []
    judged = {name: summaries[name] for name in featured if summaries[name]["error_by_coverage"]}
    about = (
        "Each window has a quality: the method's own estimate of the chance that its rate is within 5 bpm. "
        f"From {RELIABLE_QUALITY} up the window is reliable, and a recording with enough of those is given "
        "a rate."
    )
    if not judged:
        about = "These rates were scored without their quality, so there is nothing to plot against it."
        return [Section("Reliability", about, reliability_tables(summaries))]
    caption = (
        "Error against coverage shows what keeping fewer windows gains, and its dot marks the reliable ones. "
        "In the other plot, an honest quality follows the dashed line, and a cautious one lies above it. "
        f"Faint dots stand for fewer than {figures.FEW_WINDOWS} windows. {_selection(summaries, featured)}"
    )
    charts = [figures.coverage_chart(judged), figures.quality_chart(judged)]
    return [Section("Reliability", about, reliability_tables(summaries), charts=charts, caption=caption)]


def _breakdowns(summaries: Summaries, featured: Sequence[str]) -> list[Section]:
    attributes = dict.fromkeys(attribute for name in featured for attribute in summaries[name]["breakdowns"])
    # The columns of three methods fill the page's width.
    parts = [featured] if len(featured) <= 3 else [featured[:2], featured[2:]]
    about = (
        "Errors are in bpm, and small print under one is its 95% interval. A dash means that no window was "
        f"reliable. {_selection(summaries, featured)}"
    )
    tables = [
        breakdown_table(attribute, {name: summaries[name] for name in part})
        for attribute in attributes
        for part in parts
    ]
    return [Section("Breakdowns", about, tables)] if tables else []


def _selection(summaries: Summaries, featured: Sequence[str]) -> str:
    if len(featured) == len(summaries):
        return ""
    return f"Of {len(summaries)} methods, those with the lowest error are shown; metrics.json has all."


def _accuracy_tables(summaries: Summaries) -> list[Table]:
    has_gaps = any(summary["counts"]["windows_without_prediction"] for summary in summaries.values())
    keys = [ACCURACY[0], *(["mae_with_guesses_bpm"] if has_gaps else []), *ACCURACY[1:]]
    caption = "Small print is the 95% interval from a bootstrap over subjects."
    if has_gaps:
        caption += " With gaps guessed, a window without a prediction is scored as the baseline's guess."
    signal = metric_table("", summaries, "window", ["snr_db", "e_count_percent"])
    return [
        metric_table("Per window", summaries, "window", keys, caption=caption),
        *clear_reference_tables(summaries),
        metric_table("Per recording", summaries, "recording", keys),
        Table(
            "Signal and gaps",
            [*signal.headings, "Windows without a prediction", "Failed recordings"],
            {name: [*cells, *_gaps(summaries[name]["counts"])] for name, cells in signal.rows.items()},
            {name: [*cells, Cell(""), Cell("")] for name, cells in signal.baselines.items()},
            "E_count is the share of windows that are more than 3% off.",
        ),
        *signs_tables(summaries),
    ]


def _gaps(counts: Mapping[str, int]) -> list[Cell]:
    return [
        Cell(f"{counts['windows_without_prediction']} of {counts['windows']}"),
        Cell(f"{counts['failed_recordings']} of {counts['recordings']}"),
    ]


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
