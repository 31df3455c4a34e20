"""Finding a table in a text file or a workbook, under whatever titles."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from rppg_dl.data.tables import workbook
from rppg_dl.data.tables.encodings import legacy_readings, unicode_text
from rppg_dl.data.tables.table import Table, is_missing
from rppg_dl.errors import InputError

MAX_BYTES = 128 * 2**20
_HEADER_WITHIN_ROWS = 50
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1f\ufeff\u200b\u200e\u200f\u202a\u202c]")
_UNIT = re.compile(
    r"[(\[]?(|-+|=+|[mnuµ]?s|m?sec|seconds|h+:mm:ss\S*|[br]pm|1/min|hz|[muµ]?v|mmhg|a\.?u\.?|%)[)\]]?",
    re.IGNORECASE,
)
Required = Sequence[Sequence[str]]


class NoHeaderError(InputError):
    """No row names the columns that were asked for."""


class TableFile:
    """A file that is read once, and in which a table can be sought in several ways.

    Args:
        encoding: The code page of a file that is neither UTF-8 nor marked.
    """

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        content = _content(path)
        self._is_workbook, self._is_guessed = content.startswith(workbook.SIGNATURES), False
        if self._is_workbook:
            texts = workbook.sheets(path, content)
        elif (text := unicode_text(path, content)) is not None:
            texts = {"": text}
        elif encoding:
            try:
                texts = {"": content.decode(encoding)}
            except (LookupError, UnicodeError) as error:
                raise InputError(f"{path}: cannot be read as {encoding}; correct data.encoding") from error
        else:
            texts, self._is_guessed = dict([next(legacy_readings(content))]), True
        self._content = content if self._is_guessed else b""
        self._texts = {name: _INVISIBLE.sub("", text) for name, text in texts.items()}

    def table(
        self, required: Required, *, fit: Callable[[Table], float] | None = None, most_rows: int | None = None
    ) -> Table:
        """The rows under a header, without empty ones. In a workbook, those of the first sheet that has it.

        Args:
            required: Groups of column names. The header is the first row with a name from each group.
            fit: Scores a reading of the file, to choose between code pages.
        """
        if self._is_guessed:
            texts = legacy_readings(self._content) if fit else self._texts.items()
            tables = (
                replace(
                    _parsed(self.path, _INVISIBLE.sub("", text), required, most_rows), guessed_encoding=name
                )
                for name, text in texts
            )
            return max(tables, key=fit) if fit else next(tables)
        names = [name for name, text in self._texts.items() if _has_header(self.path, text, required)]
        table = _parsed(self.path, self._texts[next(iter(names or self._texts))], required, most_rows)
        if len(names) > 1:
            warning = f"sheet '{names[0]}' is read and '{names[1]}' is not; put the one that you mean first"
            return replace(table, warnings=(warning,))
        return table

    def headers(self) -> Iterator[list[str]]:
        """Each row that could be a header, as column names, for columns that are known by a pattern."""
        return (names for text in self._texts.values() for _, _, names in _first_rows(text))

    def lines(self, most: int | None = None) -> list[tuple[int, str]]:
        """The lines that are not empty, with their numbers; in a workbook, those of its first sheet."""
        lines = enumerate(io.StringIO(next(iter(self._texts.values())), newline=""), 1)
        filled = ((number, line.strip()) for number, line in lines if line.strip().strip(',;"'))
        return list(islice(((number, line) for number, line in filled if not line.startswith("sep=")), most))

    def under(self, columns: list[str], *, line: int) -> Table:
        """The rows after a line, as columns that the file does not name."""
        text = next(iter(self._texts.values()))
        last = text[-200:].strip().splitlines()[-1]
        delimiter = next(
            (mark for mark in "\t;" if mark in last), "," if len(columns) > 1 or last[-1] == "," else ";"
        )
        return _under(self.path, text, delimiter, line, columns, None)


def read_table(
    path: Path,
    required: Required,
    *,
    encoding: str | None = None,
    fit: Callable[[Table], float] | None = None,
) -> Table:
    """The table in a file: see `TableFile` and its `table`."""
    return TableFile(path, encoding).table(required, fit=fit)


def _content(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a file; give a CSV file or a workbook")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: over {MAX_BYTES // 2**20} MB, the limit; shorten it or sample less often")
    return path.read_bytes()


def _parsed(path: Path, text: str, required: Required, most_rows: int | None) -> Table:
    return _under(path, text, *_header(path, text, required), most_rows)


def _under(
    path: Path, text: str, delimiter: str, header_line: int, columns: list[str], most_rows: int | None
) -> Table:
    rows: list[list[str]] = []
    lines = []
    units: dict[str, str] = {}
    for line, row in islice(_rows(path, text, delimiter, skip=header_line), most_rows):
        is_comment = row[0].startswith("#") and not is_missing(row[0]) and not any(row[1:])
        is_header_again = row[0][:1].isalpha() and _names(row) == columns  # files that were joined
        if is_comment or is_header_again:
            continue
        if not rows and all(map(_UNIT.fullmatch, row)):
            units = dict(zip(columns, _names(row), strict=False))
            continue
        if any(row[len(columns) :]):
            raise InputError(
                f"{path}, line {line}: more cells than the header; quote any that hold '{delimiter}'"
            )
        rows.append(row[: len(columns)] + [""] * (len(columns) - len(row)))
        lines.append(line)
    if not rows:
        raise InputError(f"{path}: no rows under the header; add some")
    return Table(path, columns, rows, lines, units=units)


def _has_header(path: Path, text: str, required: Required) -> bool:
    try:
        return bool(_header(path, text, required))
    except NoHeaderError:
        return False


def _header(path: Path, text: str, required: Required) -> tuple[str, int, list[str]]:
    """The delimiter, the header's line and the column names."""
    nearest: list[str] = []
    lacking = list(required)
    for delimiter, line, columns in _first_rows(text):
        absent = [group for group in required if not set(group) & set(columns)]
        if not absent:
            return delimiter, line, columns
        if len(absent) < len(lacking):
            nearest, lacking = columns, absent
    wanted = ", nor ".join(" or ".join(list(dict.fromkeys(group))[:5]) for group in lacking)
    found = f" (it has {', '.join(nearest[:12])})" if nearest else ""
    raise NoHeaderError(f"{path}: no column named {wanted}{found}; name the columns in a header row")


def _first_rows(text: str) -> Iterator[tuple[str, int, list[str]]]:
    """Each line that a header may be on, cut at each delimiter: the delimiter, the line and its names."""
    for line, content in enumerate(islice(io.StringIO(text[:1_000_000], newline=""), _HEADER_WITHIN_ROWS), 1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([content[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
            yield delimiter, line, _names(cells)


def _rows(path: Path, text: str, delimiter: str, *, skip: int) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, trimmed, each with the line that it starts on."""
    reader = csv.reader(
        islice(io.StringIO(text, newline=""), skip, None), delimiter=delimiter, skipinitialspace=True
    )
    line = skip + 1
    unclosed = "a quotation mark is never closed; close or remove it"
    try:
        for row in reader:
            if skip + reader.line_num > line and text.count('"') % 2:
                raise InputError(f"{path}, line {line}: {unclosed}")
            if any(cells := [cell.strip() for cell in row]):
                yield line, cells
            line = skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {unclosed}") from error


def column_name(cell: str) -> str:
    """A header in lower case with underscores: `Heart rate (bpm)` is `heart_rate_bpm`."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", cell).casefold()).strip("_")


def _names(cells: list[str]) -> list[str]:
    return list(map(column_name, cells))
