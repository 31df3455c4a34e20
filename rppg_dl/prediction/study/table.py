"""`summary.csv` and `summary.xlsx`: a row for each video, face and time range."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from rppg_dl.prediction.study.records import Entry, Json

Cell = str | float | None

_FACE = ("face", "face_from_left", "faces_in_view")
_INTERVALS = {
    "sdnn_ms": "sdnn_interval_ms",
    "rmssd_ms": "rmssd_interval_ms",
    "breathing_rate_per_min": "breathing_interval_per_min",
}
"""The field that holds each figure's 90% interval, whose ends get a column each."""
_ENDS = ("low", "high")
_FIGURES = (
    *("heart_rate_bpm", "reliable_share", "sdnn_ms", "sdnn_ms_low", "sdnn_ms_high"),
    *("rmssd_ms", "rmssd_ms_low", "rmssd_ms_high", "pnn50", "mean_interval_ms", "beats", "accepted_share"),
    *("lf_hf", "breathing_rate_per_min", "breathing_rate_per_min_low", "breathing_rate_per_min_high"),
)
_SETTINGS = ("method", "region", "window_s")
_AFTER_FOLDERS = (
    *(*_FACE, "range", "start_s", "end_s", *_FIGURES),
    *("breathing_source", "reason", "variability_reason", "breathing_reason", "warning"),
    *(*_SETTINGS, "version", "model_sha256", "saved_in"),
)
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def rows(root: Path, entries: Sequence[Entry]) -> Iterator[list[Cell]]:
    """The header, and then the rows. A video that failed has one, with the `reason`."""
    depth = max((len(entry.folders) for entry in entries), default=0)
    yield ["source", *(f"folder_{level + 1}" for level in range(depth)), *_AFTER_FOLDERS]
    for entry in entries:
        place = [entry.source, *entry.folders, *[None] * (depth - len(entry.folders))]
        for fields in _fields(entry, entry.results(root)):
            cells = (*place, *map(fields.get, _AFTER_FOLDERS))
            yield [printable(cell) if isinstance(cell, str) else cell for cell in cells]


def write_csv(path: Path, table: Iterable[list[Cell]]) -> None:
    """Excel needs the byte-order mark to read UTF-8, and an apostrophe not to run text as a formula."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([_as_text(cell) for cell in row] for row in table)


def write_workbook(path: Path, table: Iterable[list[Cell]]) -> None:
    """Unlike a CSV file, this opens alike in every language, and keeps a participant `007` as text."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    content = io.BytesIO()
    book = xlsxwriter.Workbook(
        content, {"constant_memory": True, "nan_inf_to_errors": True, "tmpdir": path.parent}
    )
    sheet, bold = book.add_worksheet("summary"), book.add_format({"bold": True})
    for number, row in enumerate(table):
        for column, cell in enumerate(row):
            if number == 0:
                sheet.set_column(column, column, 40 if column == 0 else max(len(str(cell)) + 2, 12))
            if isinstance(cell, str):
                sheet.write_string(number, column, cell, None if number else bold)
            elif cell is not None:
                sheet.write_number(number, column, cell)
    sheet.freeze_panes(1, 1)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None
    path.write_bytes(content.getbuffer())


def printable(text: str) -> str:
    """Text in which the bytes of a file name that are not UTF-8 are spelled out."""
    return text.encode(errors="backslashreplace").decode()


def _fields(entry: Entry, results: list[Json]) -> Iterator[Json]:
    if not results:
        yield {"reason": f"failed: {entry.failure}"}
    for result in results:
        for each in result["ranges"]:
            warning = "; ".join(filter(None, [each["warning"], *result["warnings"]]))
            labels = {"range": each["name"], "warning": warning or None, "saved_in": entry.saved_in}
            figures = each | (each["variability"] or {})
            yield result | result["settings"] | figures | _interval_ends(figures) | labels


def _interval_ends(figures: Json) -> Json:
    """Results that version 0.3 saved have none."""
    return {
        f"{figure}_{end}": bound
        for figure, field in _INTERVALS.items()
        for end, bound in zip(_ENDS, figures.get(field) or (), strict=False)
    }


def _as_text(cell: Cell) -> Cell:
    is_risky = isinstance(cell, str) and (cell.startswith(_STARTS_A_FORMULA) or cell.lstrip().startswith("="))
    return f"'{cell}" if is_risky else cell
