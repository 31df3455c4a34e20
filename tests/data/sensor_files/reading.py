"""Reading a sensor's file as a user does, through a manifest."""

from rppg_dl.data.readers.manifest import list_recordings
from rppg_dl.errors import InputError


def lines(header, rows):
    return "\n".join([*([header] if header else []), *map(str, rows)]) + "\n"


def read(folder, content, **columns):
    if content is not None:
        (folder / "sensor.csv").write_text(content, "utf-8")
    cells = {"video": "a.avi", "subject": "s1", "reference": "sensor.csv"} | columns
    (folder / "manifest.csv").write_text(lines(",".join(cells), [",".join(map(str, cells.values()))]))
    (recording,) = list_recordings(folder)
    if recording.problem:
        raise InputError(recording.problem)
    return recording.labels.reference()
