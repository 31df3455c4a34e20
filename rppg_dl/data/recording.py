"""What a dataset reader returns: where each recording's frames and labels are, not yet opened."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Source


@dataclass(frozen=True)
class Labels:
    """A label file, and the function that reads it given its path. Without a file, it takes nothing.

    Attributes:
        options: Whatever else decides what `read` gives, so that a change to it is noticed.
        is_aligned: Whether the user said where the video lies in the labels, which may then outlast it.
    """

    path: Path | None
    read: Callable[..., Reference]
    options: tuple[str, ...] = ()
    is_aligned: bool = False

    def reference(self) -> Reference:
        """Read the labels."""
        return self.read() if self.path is None else self.read(self.path)


@dataclass(frozen=True)
class Recording:
    """One video of one person.

    Attributes:
        name: Unique in the dataset.
        subject: The same for all recordings of a person; splits keep them together.
        labels: None for a recording without ground truth, which can train a model and is never scored.
        attributes: Conditions such as activity or skin type; results are broken down by them.
        problem: Why the recording cannot be used, if the reader can already tell.
        may_show_face: False keeps the face out of contact sheets and reports.
    """

    name: str
    subject: str
    video: Source
    labels: Labels | None
    attributes: Mapping[str, str] = field(default_factory=dict)
    problem: str | None = None
    may_show_face: bool = True


def natural_order(name: object) -> tuple[list[str | int], str]:
    """A sorting key that puts `subject2` before `subject10`."""
    parts = re.split(r"(\d+)", str(name))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(name)
