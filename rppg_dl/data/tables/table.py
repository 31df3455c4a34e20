"""Rows of text under named columns, and the numbers that they spell."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.traces import Array

_MISSING = re.compile(
    r"[-\u2013\u2014]*|nan|nat|n/?a|null|none"
    r"|#\S+[!?]|#(n/a|nv|n/d|n/b|\u043d/\u0434|#+)|err:\d+",  # a spreadsheet's errors, in any language
    re.IGNORECASE,
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]*,\d+")


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, says that it has no value, or holds a spreadsheet's error."""
    return bool(_MISSING.fullmatch(cell))


@dataclass(frozen=True, eq=False)
class Table:
    """The rows under a header, each as wide as it, with their line numbers.

    Attributes:
        columns: Names in lower case with underscores: `Heart rate (bpm)` is `heart_rate_bpm`.
        guessed_encoding: The code page that was assumed, if the file did not say.
        units: What a row of units under the header gives for each column.
        warnings: What else had to be assumed.
    """

    path: Path
    columns: list[str]
    rows: list[list[str]]
    lines: list[int]
    guessed_encoding: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def texts(self, column: str) -> list[str]:
        """A column's cells; empty ones if there is no such column."""
        if column not in self.columns:
            return [""] * len(self.rows)
        if self.columns.count(column) > 1:
            raise InputError(f"{self.path}: two columns are named {column}; rename or remove one")
        index = self.columns.index(column)
        return [row[index] for row in self.rows]

    def known(self, column: str) -> list[str]:
        """A column's cells, with those that are missing made empty."""
        return [cell if cell[:1].isdecimal() or not is_missing(cell) else "" for cell in self.texts(column)]

    def numbers(self, column: str, *, is_time: bool = False, strict: bool = True) -> Array:
        """A column as floats, NaN where a cell is missing.

        Args:
            is_time: Refuse `1,234` if nothing shows whether that is a thousand.
            strict: If False, a cell that is no number is missing too.
        """
        cells = self.texts(column)
        if _cross_a_thousand(cells):
            cells = [cell.replace(".", "") for cell in cells]
        if not any(self._is_thousands(cell, ".") for cell in cells if "." in cell):
            with suppress(ValueError):
                return np.array(cells, float)
        cells = [
            unicodedata.normalize("NFKC", cell).lower().replace("\u2212", "-") for cell in self.known(column)
        ]
        cells = [re.sub(r"[\s'\u2019]|bpm$|m?s$|%$", "", cell) for cell in cells]
        grouping = self._grouping(cells, column, is_time)
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            try:
                values[index] = float(cell.replace(grouping, "").replace(",", "."))
            except ValueError:
                if strict and not is_missing(cell):
                    raise self.error(index, column, "is not a number; correct or empty the cell") from None
        return values

    @cached_property
    def _has_decimal_commas(self) -> bool:
        cells = (cell for row in self.rows for cell in row if "," in cell)
        return any(_DECIMAL_COMMA.fullmatch(cell) and not _GROUPED[","].fullmatch(cell) for cell in cells)

    def _is_thousands(self, cell: str, mark: str) -> bool:
        """`1.234` is over a thousand in a file with decimal commas, and `1,234` in one without."""
        return bool(_GROUPED[mark].fullmatch(cell)) and self._has_decimal_commas == (mark == ".")

    def _grouping(self, cells: list[str], column: str, is_time: bool) -> str:
        """The mark that groups thousands in a column; empty if none does."""
        if both := next((cell for cell in cells if "." in cell and "," in cell), None):
            return "." if both.index(".") < both.index(",") else ","
        for mark in ".,":
            marked = [cell for cell in cells if mark in cell]
            if not marked or not all(self._is_thousands(cell, mark) for cell in marked):
                continue
            # Whole numbers under 1,000 beside them, or decimal points, show which reading is meant.
            plain = [cell for cell in cells if not is_missing(cell) and mark not in cell]
            if plain and column != "heart_rate_bpm" and (is_time or not _are_near_one(plain)):
                return mark
            if is_time:
                problem = "could be thousands or decimals; save without thousands separators"
                raise self.error(cells.index(marked[0]), column, problem)
        return ""  # a rate is under 1,000, and a wave's scale does not matter

    def error(self, index: int, column: str, problem: str) -> InputError:
        """The error for one cell, with its line."""
        cell = " ".join(self.texts(column)[index][:40].split())
        return InputError(f"{self.path}, line {self.lines[index]}: {column} '{cell}' {problem}")


def _cross_a_thousand(cells: list[str]) -> bool:
    """Beside 960, the cell 1.040 is over a thousand, though no decimal comma in the file says so."""
    if not all(_GROUPED["."].fullmatch(cell) for cell in cells if "." in cell):
        return False
    has_hundreds = any(len(cell) == 3 and cell.isdecimal() and cell >= "500" for cell in cells)
    return has_hundreds and any(cell.startswith("1.") for cell in cells)


def _are_near_one(cells: list[str]) -> bool:
    """Intervals in seconds: beside 1 or 0,9, the cell 1,016 is no thousand."""
    return all(cell in ("1", "2") for cell in cells)
