"""What a run leaves behind: metrics.json, predictions.csv, report.html and a table in the terminal."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rppg_dl.evaluation.report import tables
from rppg_dl.evaluation.report.figures import Lines
from rppg_dl.evaluation.report.page import Section, render
from rppg_dl.evaluation.report.terminal import print_outcome
from rppg_dl.evaluation.results import CLEAR, CONDITIONS, RecordingResult, plain, with_failures
from rppg_dl.evaluation.run_folder import METRICS, METRICS_VERSION, PREDICTIONS, REPORT
from rppg_dl.evaluation.summary import summarise_methods
from rppg_dl.files import atomic_write, write_text
from rppg_dl.traces import Array
from rppg_dl.version import WRITTEN_BY

if TYPE_CHECKING:
    from rppg_dl.data.dataset import Failure

COLUMNS = ("recording", "subject", "fold", "method", "start_s", "end_s", "reference_bpm", "predicted_bpm")
GENERATED_NOTE = "These recordings are generated. The figures say nothing yet about video of real people."


def write_results(
    output_dir: Path,
    results: Iterable[RecordingResult],
    *,
    title: str = "Heart-rate evaluation",
    source: str = "recordings",
    generated: bool = False,
    failures: Iterable[Failure] = (),
    notes: Iterable[str] = (),
    sections: Sequence[Section] = (),
    curves: Mapping[str, Lines] | None = None,
    maps: Mapping[str, Array] | None = None,
    summaries: tables.Summaries | None = None,
) -> dict[str, Any]:
    """Write a run's three result files, print its table, and return the contents of metrics.json.

    Args:
        results: Of any number of methods and folds.
        source: What was scored, to follow "Scored on", such as "held-out generated recordings".
        generated: Whether the recordings are generated, which the outputs then say.
        failures: Recordings that could not be loaded. They count against every method.
        notes: Warnings to put first, such as that a split leaks subjects.
        sections: An experiment's own tables and figures.
        curves: For each chart's title, the steps and values of each of its lines.
        maps: Example inputs of shape (channels, regions, frames) by caption. Crops are left out.
        summaries: `summarise_methods` of the same results and failures, if the caller has made it already.
    """
    groups = with_failures(results, failures)
    everything = [result for group in groups.values() for result in group]
    document = {
        "version": METRICS_VERSION,
        **WRITTEN_BY,
        "title": title,
        "source": source,
        "generated": generated,
        "notes": [*([_generated_note(everything)] if generated else []), *notes],
        "baseline": _describe_baseline(everything),
        "recordings": len({result.recording for result in everything}),
        "subjects": len({result.subject for result in everything}),
        "reference_kinds": sorted({result.reference_kind for result in everything if result.reference_kind}),
        "failures": _failure_rows(everything),
        "methods": summaries or summarise_methods(everything),
    }
    _write_predictions(output_dir / PREDICTIONS, everything)
    page = render(document, groups, sections=sections, curves=curves or {}, maps=maps or {})
    # A file name that is not valid Unicode is spelled out rather than allowed to end the run.
    write_text(output_dir / REPORT, page.encode(errors="backslashreplace").decode())
    # Last, because this file is what marks a run as finished.
    write_text(output_dir / METRICS, json.dumps(document, indent=1, allow_nan=False) + "\n")
    print_outcome(document, output_dir / REPORT)
    return document


def _generated_note(results: Sequence[RecordingResult]) -> str:
    conditions = {result.recording: result.attributes.get(CONDITIONS, CLEAR) for result in results}
    hard = sum(listed != CLEAR for listed in conditions.values())
    made_hard = f" {hard} of the {len(conditions)} were made hard on purpose: see their conditions."
    return GENERATED_NOTE + (made_hard if hard else "")


def _describe_baseline(results: Sequence[RecordingResult]) -> str:
    if any(math.isfinite(result.guess_bpm) for result in results):
        return "The baseline always guesses the mean rate of the training side."
    return "The baseline always guesses the mean reference rate of these same recordings."


def _failure_rows(results: Sequence[RecordingResult]) -> list[dict[str, Any]]:
    methods: dict[tuple[str, str, str], list[str]] = {}
    for result in results:
        if result.failure is not None:
            methods.setdefault((result.recording, result.subject, result.failure), []).append(result.method)
    return [
        {"recording": recording, "subject": subject, "reason": reason, "methods": names}
        for (recording, subject, reason), names in methods.items()
    ]


def _write_predictions(path: Path, results: Sequence[RecordingResult]) -> None:
    with (
        atomic_write(path) as partial,
        partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for result in results:
            recording, subject, method = map(
                tables.spreadsheet_text, (result.recording, result.subject, result.method)
            )
            names = recording, subject, result.fold, method
            columns = (plain(getattr(result, name).round(4)) for name in COLUMNS[4:])
            writer.writerows((*names, *values) for values in zip(*columns, strict=True))
