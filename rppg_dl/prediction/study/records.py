"""`result.json`, the record of one video, and `videos.json`, the list of all that a folder holds."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rppg_dl.errors import InputError

RECORD, LISTING = "result.json", "videos.json"
_FORMAT_VERSION = 1

Json = dict[str, Any]


@dataclass(frozen=True)
class Entry:
    """One video in the table and on the page.

    Attributes:
        source, folders: As in its results, from the command that last named it.
        saved_in: Its folder below that of `--save`; None if it failed.
        failure: Why it has no results.
    """

    source: str
    folders: Sequence[str]
    saved_in: str | None = None
    failure: str | None = None

    def results(self, root: Path) -> list[Json]:
        """What `--json` prints for each face. They are read anew each time, so that memory stays flat."""
        record = read_stored(root / self.saved_in / RECORD) if self.saved_in else {}
        return [each | {"source": self.source, "folders": self.folders} for each in record.get("results", [])]


def stored_text(content: Json) -> str:
    """The text of either file."""
    return json.dumps({"format_version": _FORMAT_VERSION, **content}) + "\n"


def read_stored(path: Path) -> Json:
    """The content of either file; empty if it is absent or damaged."""
    try:
        content = json.loads(path.read_bytes())
        is_newer = content["format_version"] > _FORMAT_VERSION
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return {}
    if is_newer:
        raise InputError(f"{path}: written by a newer release; upgrade rppg-dl, or save in another folder")
    return content


def file_name(result: Json, name: str) -> str:
    """What one of a face's files is called."""
    return f"face{result['face'] or 1}-{name}" if result["settings"]["all_faces"] else name
