"""Tables and figures for a notebook's cell."""

import io
from html import escape

from matplotlib.figure import Figure

from rppg_dl.evaluation.report.tables import Table


class Plot(Figure):
    """A matplotlib figure that shows as a cell's result with no need for pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()


def as_html(table: Table, notes: list[str]) -> str:
    """A table with no style of its own, so that it takes the notebook's, and notes below it."""
    head, *body = (
        "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in row) + "</tr>"
        for number, row in enumerate(_rows(table))
        for tag in ["td" if number else "th"]
    )
    below = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return f"<p><b>{escape(table.title)}</b></p><table><thead>{head}</thead>{''.join(body)}</table>{below}"


def as_text(table: Table, notes: list[str]) -> str:
    """The same for a terminal."""
    rows = _rows(table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join([table.title, *lines, *notes])


def _rows(table: Table) -> list[list[str]]:
    labelled = [*table.rows.items(), *table.baselines.items()]
    return [list(table.headings), *([label, *(cell.text for cell in cells)] for label, cells in labelled)]
