"""Tables and figures for a notebook's cell."""

import io
from abc import ABC, abstractmethod
from html import escape

from matplotlib.figure import Figure

from rppg_dl.evaluation.report.tables import Table


class Plot(Figure):
    """A matplotlib figure that shows as a cell's result with no need for pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()


class Summarised(ABC):
    """Shows as a table with notes below it: in a notebook's own style there, and as text elsewhere."""

    @abstractmethod
    def _summary(self) -> tuple[Table, list[str]]: ...

    def _repr_html_(self) -> str:
        table, notes = self._summary()
        head, *body = ([escape(text) for text in row] for row in _rows(table))
        rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
        cells = f"<thead><tr><th>{'</th><th>'.join(head)}</th></tr></thead><tbody>{rows}</tbody>"
        below = "".join(f"<p>{escape(note)}</p>" for note in notes)
        return f"<p><b>{escape(table.title)}</b></p><table>{cells}</table>{below}"

    def __repr__(self) -> str:
        table, notes = self._summary()
        rows = _rows(table)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        return "\n".join([table.title, *lines, *notes])


def _rows(table: Table) -> list[list[str]]:
    labelled = [*table.rows.items(), *table.baselines.items()]
    return [list(table.headings), *([label, *(cell.text for cell in cells)] for label, cells in labelled)]
