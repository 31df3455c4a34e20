"""What `rppg-dl compare` prints: means over seeds and paired differences, in each format."""

import csv
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rppg_dl.evaluation.metrics import known_mean, known_sd
from rppg_dl.evaluation.paired import LEVELS, Difference, Findings, Side
from rppg_dl.evaluation.report import markup, terminal
from rppg_dl.evaluation.report.tables import BASELINE, COLUMNS, Cell, Table, number, span, spreadsheet_text
from rppg_dl.evaluation.results import plain

_FIGURES = {
    ("window", "mae_bpm"): "MAE",
    ("window", "rmse_bpm"): "RMSE",
    ("window", "pearson_r"): "r",
    ("recording", "mae_bpm"): "Recording MAE",
    ("window", "reliable_percent"): "Reliable (%)",
}


def print_findings(findings: Findings, form: str = "text") -> None:
    """Print as `text`, `markdown`, `latex` or `csv`. The notes of a CSV go to standard error."""
    notes = [*_gap_notes(findings.sides), *findings.notes]
    if form == "csv":
        rows = _csv_rows(findings)
        writer = csv.DictWriter(
            sys.stdout, list({key: 0 for row in rows for key in row}), lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(rows)
        terminal.print_notes(notes, stderr=True)
        return
    tables = [_seeds_table(findings.sides)] if findings.sides else []
    tables += [_difference_table(level, findings.differences) for level in LEVELS if findings.differences]
    if form == "text":
        for table in tables:
            terminal.print_table(table)
        terminal.print_notes(notes)
    else:
        print({"markdown": markup.markdown, "latex": markup.latex}[form](tables, notes))


def _over_seeds(side: Side, level: str, key: str, *, baseline: bool = False) -> tuple[float, float]:
    """Mean and SD of a metric. It is undefined if it is for any seed, so that no bad seed drops out."""
    scores = [summary[level]["baseline"] if baseline else summary[level] for summary in side.summaries]
    values = np.array([each.get(key) for each in scores], float)
    return (known_mean(values), known_sd(values)) if np.isfinite(values).all() else (np.nan, np.nan)


def _seeds_table(sides: Sequence[Side]) -> Table:
    def cell(side: Side, level: str, key: str) -> Cell:
        (mean, sd), digits = _over_seeds(side, level, key), COLUMNS[key].digits
        return Cell(number(mean, digits) + (f" ± {number(sd, digits)}" if np.isfinite(sd) else ""))

    def guess(side: Side) -> tuple[str, ...]:
        means = (_over_seeds(side, *figure, baseline=True)[0] for figure in _FIGURES)
        return tuple(
            number(mean) if key.endswith("_bpm") else ""
            for mean, (_, key) in zip(means, _FIGURES, strict=True)
        )

    # Groups that were tested on different splits or recordings have different baselines.
    guesses = {guess(side): side.label for side in reversed(sides)}
    return Table(
        "Mean ± SD over seeds",
        ["Method", "Seeds", *_FIGURES.values()],
        {
            side.label: [Cell(str(len(side.rows))), *(cell(side, *each) for each in _FIGURES)]
            for side in sides
        },
        {
            BASELINE if len(guesses) == 1 else f"{BASELINE}, for {label}": [*map(Cell, ("", *texts))]
            for texts, label in reversed(guesses.items())
        },
        "Errors are in bpm, and over all windows unless the heading says otherwise.",
    )


def _difference_table(level: str, differences: Sequence[Difference]) -> Table:
    is_one_rival = len({each.against for each in differences}) == 1
    rows = {
        each.method if is_one_rival else f"{each.method}, against {each.against}": [
            Cell(str(each.recordings)),
            *(Cell(number(mae)) for mae in (each.mae_bpm, each.against_mae_bpm, each.guess_mae_bpm)),
            Cell(number(each.difference_bpm)),
            Cell(span(each.interval_bpm) or number(None)),
        ]
        for each in differences
        if each.level == level
    }
    has_seeds = any(max(each.seeds, each.against_seeds) > 1 for each in differences)
    return Table(
        f"{level.capitalize()} MAE in bpm" + (f", against {differences[0].against}" if is_one_rival else ""),
        ["Method", "Paired", "MAE", "Against", BASELINE, "Difference", "95% interval"],
        rows,
        caption="A negative difference is a lower error. Gaps are scored as the guess. "
        f"Intervals cover {'subjects and seeds' if has_seeds else 'subjects only'}.",
    )


def _gap_notes(sides: Sequence[Side]) -> Iterator[str]:
    for side in sides:
        failed, missed = (
            max(summary["counts"][key] for summary in side.summaries)
            for key in ("failed_recordings", "windows_without_prediction")
        )
        if failed or missed:
            yield f"{side.label}: up to {failed} failed recordings and {missed} missed windows in a run."


def _csv_rows(findings: Findings) -> list[Mapping[str, Any]]:
    """A row for each method, with one number in a cell and an empty cell for what is undefined."""
    rows: dict[str, dict[str, Any]] = {}
    for side in findings.sides:
        row = rows[side.label] = {"method": side.label, "seeds": len(side.rows)}
        for level, key in _FIGURES:
            row[f"{level}_{key}_mean"], row[f"{level}_{key}_sd"] = _over_seeds(side, level, key)
        for level in LEVELS:
            row[f"{level}_baseline_mae_bpm"] = _over_seeds(side, level, "mae_bpm", baseline=True)[0]
    for each in findings.differences:
        low_bpm, high_bpm = each.interval_bpm or (None, None)
        figures = {
            "paired_mae": each.mae_bpm,
            "against_mae": each.against_mae_bpm,
            "guess_mae": each.guess_mae_bpm,
            "difference": each.difference_bpm,
            "difference_low": low_bpm,
            "difference_high": high_bpm,
        }
        row = rows.setdefault(each.method, {"method": each.method, "seeds": each.seeds})
        row |= {"against": each.against, "against_seeds": each.against_seeds, "paired": each.recordings}
        row |= {f"{each.level}_{name}_bpm": value for name, value in figures.items()}
    return [{key: _csv_cell(value) for key, value in row.items()} for row in rows.values()]


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return None if plain(value) is None else round(value, 4)
