"""An experiment's `comparison`: tables whose rows and columns are changes to a method."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rppg_dl.errors import InputError
from rppg_dl.evaluation.report.tables import (
    COLUMNS,
)
from rppg_dl.evaluation.summary import ACROSS_RECORDINGS

Settings = Mapping[str, Any]
"""Keys of a method, and optionally `method` to start from another one and `data` to change the dataset's."""

Place = tuple[str, str, str]
"""A table's key, and the labels of a row and a column in it."""

_LEVELS = ("window", "recording", "within_recordings")


@dataclass(frozen=True)
class Layout:
    """One entry of `comparison.tables`.

    Attributes:
        rows, columns: The settings of each label. With columns, each metric gets a table of its own.
        name: What a cell's method is called in the outputs; `{row}` and `{column}` stand for its labels.
        spectrograms: Whether to draw each method's spectrogram for the first few recordings.
    """

    title: str
    rows: Mapping[str, Settings]
    columns: Mapping[str, Settings] = field(default_factory=dict)
    name: str | None = None
    level: str = "window"
    metrics: Sequence[str] = ("mae_bpm",)
    spectrograms: bool = False

    def __post_init__(self) -> None:
        if self.level not in _LEVELS:
            raise InputError(f"comparison: level={self.level}: choose from {', '.join(_LEVELS)}")
        known = ACROSS_RECORDINGS if self.level == "within_recordings" else COLUMNS
        if isinstance(self.metrics, str) or not set(self.metrics) <= set(known):
            raise InputError(f"comparison: metrics={self.metrics}: list some of {', '.join(known)}")
        changes = [*self.rows.values(), *self.columns.values()]
        if not self.rows or not all(isinstance(change, Mapping) for change in changes):
            raise InputError(f"comparison: {self.title}: give rows and columns as LABEL: {{tracker: me}}")


@dataclass(frozen=True)
class Comparison:
    """What an experiment compares, and the words that go with it."""

    title: str
    about: str = ""
    tables: Mapping[str, Layout] = field(default_factory=dict)

    @classmethod
    def of(cls, config: Any) -> "Comparison":
        """The checked contents of the `comparison` key."""
        try:
            layouts = {key: Layout(**layout) for key, layout in config.get("tables", {}).items()}
            return cls(**{**config, "tables": layouts})
        except (AttributeError, TypeError) as error:
            cause = str(error).rpartition("__init__() ")[2]
            raise InputError(f"comparison: {cause}; see conf/experiment/yang.yaml for its form") from error

    def cells(self) -> Iterator[tuple[Place, str, Settings]]:
        """The place, the name and the settings of every method that the tables need."""
        for key, layout in self.tables.items():
            pattern = layout.name or ("{row}, {column}" if layout.columns else "{row}")
            for row, row_settings in layout.rows.items():
                for column, column_settings in (layout.columns or {"": {}}).items():
                    name = pattern.replace("{row}", str(row)).replace("{column}", str(column))
                    yield (key, row, column), name, {**row_settings, **column_settings}
