"""A workbook's sheets as text, so that one parser reads both."""

import csv
import io
import re
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

from rppg_dl.errors import InputError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_CELLS = 20_000_000
_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)(\d+)"')
_DAY_ZERO = datetime(1899, 12, 31)


def sheets(path: Path, content: bytes) -> dict[str, str]:
    """The values of each visible sheet that has any, with a line per row and tabs between cells."""
    try:
        import python_calamine as calamine
    except ImportError as error:
        raise InputError(f"{path}: a workbook; pip install python-calamine, or save it as CSV") from error
    try:
        if content.startswith(SIGNATURES[0]):
            _refuse_huge(path, content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        texts = {
            sheet.name: _text(book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            and sheet.visible == calamine.SheetVisibleEnum.Visible
        }
    except (calamine.CalamineError, zipfile.BadZipFile, RuntimeError) as error:
        problem = "not a workbook that can be read (damaged, locked or an archive)"
        raise InputError(f"{path}: {problem}; unpack it, or save it as CSV") from error
    return {name: text for name, text in texts.items() if text.strip()} or {"": ""}


def _refuse_huge(path: Path, content: bytes) -> None:
    """The library holds a sheet as one block, out to its furthest cell."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        is_huge = sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                with archive.open(name) as sheet:
                    match = _LAST_CELL.search(sheet.read(4096))
                letters, rows = match.groups() if match else (b"", b"0")
                width = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
                is_huge |= width * int(rows) > MAX_CELLS
    if is_huge:
        limits = f"{MAX_CELLS:,} cells in a sheet or {MAX_UNPACKED_BYTES // 2**20} MB unpacked"
        raise InputError(f"{path}: over {limits}, the limit; delete what is unused, or save it as CSV")


def _text(rows: list[list]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else f"{value:.15g}"
        return text + "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text))  # never read as thousands
    if isinstance(value, datetime) and value.year == 1900:  # a time of day that has passed midnight
        value -= _DAY_ZERO
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return " ".join(str(value).splitlines())
