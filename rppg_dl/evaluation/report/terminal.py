"""Tables and notes in the terminal, and what a run prints at its end."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from rppg_dl.evaluation.groups import RATE
from rppg_dl.evaluation.report.breakdowns import breakdown_table
from rppg_dl.evaluation.report.page import Section
from rppg_dl.evaluation.report.tables import (
    BASELINE,
    Cell,
    Summaries,
    Table,
    clear_reference_tables,
    metric_cell,
    reliability_tables,
    signs_tables,
)
from rppg_dl.evaluation.results import CONDITIONS

_HEADING_WIDTH = 12
_FILE_WIDTH = 160
"""Of output that goes to a file or a pipe, where a row on one line is easier to search."""


def print_outcome(document: Mapping[str, Any], report: Path) -> None:
    """End a run with its few main figures, from the contents of metrics.json."""
    console = _console()
    console.print(f"\nScored on {document['source']}.", soft_wrap=True)
    if summaries := document["methods"]:
        console.print("MAE is the mean absolute error of the heart rate, in beats per minute (bpm).\n")
        tables = [*reliability_tables(summaries), *_conditions(summaries), _overview(summaries)]
        for table in (*tables, *clear_reference_tables(summaries), *signs_tables(summaries)):
            print_table(table)
    print_notes(document["notes"])
    console.print(f"Report: {report}", soft_wrap=True)


def print_notes(notes: Sequence[str], *, stderr: bool = False) -> None:
    """Show the warnings that go with some figures."""
    for note in notes:
        _console(stderr=stderr).print(f"Note: {note}", style="yellow", soft_wrap=True)


def print_section(section: Section) -> None:
    """Show the tables of a part of the report."""
    console = _console()
    console.print(f"\n{section.about}\n", soft_wrap=True)
    for table in section.tables:
        print_table(table, console)


def print_table(table: Table, console: Console | None = None) -> None:
    """Show a table in the terminal. Names are users' text, so none is read as markup."""
    console = console or _console()
    shown = rich.table.Table(
        title=Text(table.title, "bold"),
        caption=Text(table.caption) if table.caption else None,
        title_justify="left",
        caption_justify="left",
        box=rich.box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for index, heading in enumerate(table.headings):
        lines = textwrap.fill(heading, _HEADING_WIDTH, break_long_words=False)
        shown.add_column(
            Text(lines), justify="right" if index else "left", overflow="fold", no_wrap=not index
        )
    for rows, style in ((table.rows, None), (table.baselines, "dim")):
        for label, cells in rows.items():
            texts = [f"{cell.text} ({cell.detail})" if cell.detail else cell.text for cell in cells]
            name = textwrap.fill(label, console.width // 3, break_on_hyphens=False)
            shown.add_row(*map(Text, (name, *texts)), style=style)
    console.print(shown)
    if table.caption:
        console.print()


def _conditions(summaries: Summaries) -> list[Table]:
    """The first method's errors by condition and by rate, if the recordings list their conditions."""
    first = dict(list(summaries.items())[:1])
    return [
        replace(breakdown_table(attribute, first, intervals=False), title=f"{name}, by {attribute}")
        for name, summary in first.items()
        for attribute in (CONDITIONS, RATE)
        if {CONDITIONS, attribute} <= set(summary["breakdowns"])
    ]


def _overview(summaries: Summaries) -> Table:
    shown = [("window", "mae_bpm"), ("window", "rmse_bpm"), ("window", "pearson_r"), ("recording", "mae_bpm")]
    rows: dict[str, list[Cell]] = {}
    baselines: dict[tuple[str, ...], str] = {}
    for name, summary in summaries.items():
        cells = [Cell(metric_cell(summary[level], key).text) for level, key in shown]
        counts = summary["counts"]
        failed = Cell(f"{counts['failed_recordings']} of {counts['recordings']}")
        rows[name] = [*cells, Cell(str(counts["windows_without_prediction"])), failed]
        guess = tuple(metric_cell(summary[level]["baseline"], key).text for level, key in shown)
        baselines.setdefault(guess, name)
    guesses = {
        BASELINE if len(baselines) == 1 else f"{BASELINE} ({name})": [*map(Cell, (*texts, "", ""))]
        for texts, name in baselines.items()
    }
    headings = ["Method", "MAE", "RMSE", "r", "MAE per recording", "Windows missed", "Recordings failed"]
    return Table("All windows, reliable or not", headings, rows, guesses)


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not (console.is_terminal or console.is_jupyter):
        console.width = _FILE_WIDTH
    return console
