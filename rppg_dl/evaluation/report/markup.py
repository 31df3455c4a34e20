"""Tables as Markdown and LaTeX, to paste into a paper. Names are users' text, so all of it is escaped."""

import re
from collections.abc import Callable, Iterable

from rppg_dl.evaluation.report.tables import Table

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, these would be read as an argument of the line break before it.
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
}


def markdown(tables: Iterable[Table], notes: Iterable[str]) -> str:
    """Pipe tables, each under its title, and a paragraph for each note."""
    blocks = []
    for table in tables:
        headings, *rows = _rows(table, _markdown_text)
        rule = ["---", *["--:"] * (len(headings) - 1)]
        lines = (f"| {' | '.join(row)} |" for row in (headings, rule, *rows))
        blocks += [f"**{_markdown_text(table.title)}**", "\n".join(lines), _markdown_text(table.caption)]
    return "\n\n".join(filter(None, [*blocks, *(f"Note: {_markdown_text(note)}" for note in notes)]))


def latex(tables: Iterable[Table], notes: Iterable[str]) -> str:
    """A `table` for each, with the rules of the booktabs package, and the notes as comments."""
    blocks = [r"% Needs \usepackage{booktabs}"]
    for table in tables:
        headings, *rows = (" & ".join(row) + r" \\" for row in _rows(table, _latex_text))
        methods, baselines = rows[: len(table.rows)], rows[len(table.rows) :]
        lines = [
            r"\begin{table}",
            r"\centering\small",
            rf"\caption{{{_latex_text(f'{table.title}. {table.caption}')}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(table.headings) - 1)}}}",
            *(r"\toprule", headings, r"\midrule", *methods),
            *([r"\midrule", *baselines] if baselines else []),
            *(r"\bottomrule", r"\end{tabular}", r"\end{table}"),
        ]
        blocks.append("\n".join(lines))
    return "\n\n".join([*blocks, *(f"% Note: {_one_line(note)}" for note in notes)])


def _rows(table: Table, escaped: Callable[[str], str]) -> list[list[str]]:
    labelled = [*table.rows.items(), *table.baselines.items()]
    rows = [table.headings, *([label, *(cell.text for cell in cells)] for label, cells in labelled)]
    return [[escaped(text) for text in row] for row in rows]


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", _one_line(text))


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in _one_line(text))
    return re.sub(r"(?<!\S)-(?=\d)", "$-$", escaped)


def _one_line(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())
