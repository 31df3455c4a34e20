"""How a job went: `history.json`."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from rppg_dl.errors import InputError
from rppg_dl.files import write_text

FORMAT_VERSION = 1

Row = dict[str, float]
"""A `step` and what was measured after it."""


@dataclass
class History:
    """The curves of a job, and what came of it.

    Attributes:
        kept_step: The step whose weights the model has; 0 if training did not improve on the start.
        network_s, waiting_s: The loop's time in forward, backward and optimiser, and between steps.
    """

    rows: list[Row] = field(default_factory=list)
    kept_step: int = 0
    validation_loss: float | None = None
    network_s: float = 0.0
    waiting_s: float = 0.0
    version: int = FORMAT_VERSION

    @property
    def network_share(self) -> float:
        return self.network_s / max(self.network_s + self.waiting_s, 1e-9)

    def curve(self, name: str) -> tuple[list[float], list[float]]:
        """The steps at which `name` was measured, and its values."""
        rows = [row for row in self.rows if name in row]
        return [row["step"] for row in rows], [row[name] for row in rows]

    def save(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self)))

    @classmethod
    def load(cls, path: Path) -> "History":
        try:
            return cls(**json.loads(path.read_bytes()))
        except (OSError, TypeError, ValueError) as error:
            raise InputError(f"{path}: missing or damaged; delete its folder to train it again") from error
