"""Tables of text, made from summaries, for the report and the terminal alike."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rppg_dl.evaluation.clear_reference import AGREEMENT_BPM, MISSING_BPM
from rppg_dl.evaluation.signs import SIGNS

Summaries = Mapping[str, Mapping[str, Any]]
"""`summary.summarise` of each method, by its name."""

UNDEFINED = "undefined"
BASELINE = "Guess the mean"


@dataclass(frozen=True)
class Column:
    """How a metric is shown. `better` is -1 if lower is better, 1 if higher is, and 0 if neither."""

    heading: str
    digits: int = 2
    better: int = -1


COLUMNS = {
    "mae_bpm": Column("MAE (bpm)"),
    "mae_with_guesses_bpm": Column("MAE, gaps guessed (bpm)"),
    "mae_standard_error_bpm": Column("Standard error of MAE (bpm)", better=0),
    "toolbox_standard_error_bpm": Column("Standard error of MAE, over n (bpm)", better=0),
    "rmse_bpm": Column("RMSE (bpm)"),
    "mean_error_bpm": Column("Mean error (bpm)", better=0),
    "abs_mean_error_bpm": Column("|Mean error| (bpm)"),
    "sd_bpm": Column("SD (bpm)"),
    "abs_error_sd_bpm": Column("SD of |error| (bpm)"),
    "lower_limit_bpm": Column("Lower 95% limit (bpm)", 1, 0),
    "upper_limit_bpm": Column("Upper 95% limit (bpm)", 1, 0),
    "error_rate_percent": Column("Error rate (%)"),
    "rmse_percent": Column("RMSE (%)"),
    "e_count_percent": Column("E_count (%)", 1),
    "within_5_bpm_percent": Column("Within 5 bpm (%)", 1, 1),
    "pearson_r": Column("Pearson r", 3, 1),
    "pearson_p": Column("p of r", 4, 0),
    "snr_db": Column("SNR (dB)", 1, 1),
    "macc": Column("MACC", 3, 1),
    "reliable_percent": Column("Reliable (%)", 1, 0),
    "reliable_mae_bpm": Column("MAE where reliable (bpm)", better=0),
    "reliable_gross_errors_percent": Column("Reliable yet over 10 bpm off (%)", better=0),
}
ACCURACY = (
    "mae_bpm",
    "rmse_bpm",
    "mean_error_bpm",
    "sd_bpm",
    "error_rate_percent",
    "pearson_r",
    "within_5_bpm_percent",
)


@dataclass(frozen=True)
class Cell:
    """A value as text, with smaller print such as its interval. The highest `merit` is set in bold."""

    text: str
    detail: str = ""
    merit: float = math.nan


@dataclass(frozen=True)
class Table:
    """Labelled rows under `headings`, the first of which heads the labels. `baselines` come last.

    Attributes:
        spans: Headings above the `headings`, each with the number of columns that it covers.
    """

    title: str
    headings: Sequence[str]
    rows: Mapping[str, Sequence[Cell]]
    baselines: Mapping[str, Sequence[Cell]] = field(default_factory=dict)
    caption: str = ""
    spans: Sequence[tuple[str, int]] = ()

    def best(self) -> list[float]:
        """The highest merit in each column of values; NaN where there is nothing to choose between."""
        columns = zip(*self.rows.values(), strict=True)
        merits = [{cell.merit for cell in column if not math.isnan(cell.merit)} for column in columns]
        return [max(column) if len(column) > 1 else math.nan for column in merits]


def number(value: float | None, digits: int = 2) -> str:
    """A value as text, marked if it is undefined."""
    return UNDEFINED if value is None or math.isnan(value) else f"{float(value):z.{digits}f}"


def stated(value: float | None, digits: int = 2) -> str:
    """A figure about reliable windows as text, or a dash if there are none."""
    return "-" if value is None else number(value, digits)


def span(interval: Sequence[float] | None, digits: int = 2) -> str:
    """A confidence interval as text; nothing if there is none."""
    return f"{number(interval[0], digits)} to {number(interval[1], digits)}" if interval else ""


def spreadsheet_text(name: str) -> str:
    """A name that a spreadsheet will not run as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) or name[:1] in "\t\r" else name


def metric_cell(scores: Mapping[str, Any], key: str) -> Cell:
    """One metric from one level of a summary, with its interval or its SD across recordings."""
    if key not in scores:
        return Cell("")
    column, value = COLUMNS[key], scores[key]
    detail = span(scores.get("intervals", {}).get(key), column.digits)
    if isinstance(value, Mapping):
        value, detail = value["mean"], "" if value["sd"] is None else f"SD {value['sd']:.{column.digits}f}"
    has_merit = value is not None and column.better != 0
    merit = round(value, column.digits) * column.better if has_merit else math.nan
    return Cell(number(value, column.digits), detail, merit)


def metric_table(
    title: str, summaries: Summaries, level: str, keys: Sequence[str], *, caption: str = ""
) -> Table:
    """A row for each method and a column for each metric, above the baseline."""
    rows = {name: [metric_cell(each[level], key) for key in keys] for name, each in summaries.items()}
    guesses: dict[tuple[str, ...], list[str]] = {}
    for name, summary in summaries.items():
        texts = tuple(metric_cell(summary[level]["baseline"], key).text for key in keys)
        guesses.setdefault(texts, []).append(name)
    # Methods that were tested on different splits or recordings have different baselines.
    baselines = {
        BASELINE if len(guesses) == 1 else f"{BASELINE}, for {_listed(names)}": [Cell(text) for text in texts]
        for texts, names in guesses.items()
    }
    return Table(title, ["Method", *(COLUMNS[key].heading for key in keys)], rows, baselines, caption)


def reliability_tables(summaries: Summaries) -> list[Table]:
    """How much each method calls reliable and how it does there, unless the protocol does not ask."""

    def cells(window: Mapping[str, Any], counts: Mapping[str, Any]) -> list[Cell]:
        given = counts["recordings_given_a_rate"]
        return [*_reliable_cells(window), Cell("" if given is None else f"{given} of {counts['recordings']}")]

    if all(each["window"]["reliable_percent"] is None for each in summaries.values()):
        return []
    headings = ["Share of windows (%)", "Their MAE (bpm)", "Over 10 bpm off (%)", "Recordings given a rate"]
    rows = {name: cells(each["window"], each["counts"]) for name, each in summaries.items()}
    return [Table("Windows that the method calls reliable", ["Method", *headings], rows)]


def clear_reference_tables(summaries: Summaries) -> list[Table]:
    """The scores over the windows whose reference is clear, if that leaves any window out."""
    scores = {name: each["clear_reference"] for name, each in summaries.items()}
    totals = {
        name: each["counts"]["windows"] - each["counts"]["windows_without_reference"]
        for name, each in summaries.items()
    }
    if not any(0 < each["count"] < totals[name] for name, each in scores.items()):
        return []
    rows = {
        name: [
            Cell(f"{each['count']} of {totals[name]}"),
            Cell(number(each["mae_bpm"])),
            *_reliable_cells(each),
        ]
        for name, each in scores.items()
    }
    guess_bpm = max(scores.values(), key=lambda each: each["count"])["baseline"]["mae_bpm"]
    table = Table(
        "Windows with a clear reference",
        ["Method", "Windows", "MAE (bpm)", "Reliable (%)", "Their MAE (bpm)", "Over 10 bpm off (%)"],
        rows,
        {BASELINE: [Cell(text) for text in ("", number(guess_bpm), "", "", "")]},
        f"In these, the sensor's spectral peak and beat count agree within {AGREEMENT_BPM:g} bpm. "
        f"A missing rate is scored as {MISSING_BPM:g} bpm.",
    )
    return [table]


def _reliable_cells(scores: Mapping[str, Any]) -> list[Cell]:
    return [
        Cell(stated(scores["reliable_percent"], 1)),
        Cell(stated(scores["reliable_mae_bpm"])),
        Cell(stated(scores["reliable_gross_errors_percent"], 1)),
    ]


def signs_tables(summaries: Summaries) -> list[Table]:
    """The errors of variability and breathing, if any recording has a reference for them."""
    known = {name: scores for each in summaries.values() for name, scores in each["signs"].items()}

    def cell(scores: Mapping[str, Any] | None) -> Cell:
        if scores is None:
            return Cell("")
        if scores["withheld_percent"] == 100:
            return Cell("all withheld")
        note = f"{scores['withheld_percent']:.0f}% withheld"
        if (covered := scores.get("interval_coverage_percent")) is not None:
            note += f", {covered:.0f}% covered"
        return Cell(number(scores["mae"], 1), note)

    def speaks(summary: Mapping[str, Any]) -> bool:
        return any(scores["withheld_percent"] < 100 for scores in summary["signs"].values())

    shown = {method: each for method, each in summaries.items() if speaks(each)}
    silent = len(summaries) - len(shown)
    table = Table(
        "Variability and breathing: MAE",
        ["Method", *(SIGNS[name] for name in known)],
        {method: [cell(each["signs"].get(name)) for name in known] for method, each in shown.items()},
        {BASELINE: [Cell(number(scores["baseline_mae"], 1)) for scores in known.values()]},
        "One figure per recording. It is covered if its 90% interval holds the reference. "
        "The guess is the mean of the same recordings, and withholds none."
        + (
            f" {silent} of {len(summaries)} methods withheld every figure, and have no row." if silent else ""
        ),
    )
    return [table] if known else []


def _listed(names: Sequence[str]) -> str:
    return "; ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} more"
