"""Formats that sensors write and that are not read here, each with the way to a CSV file."""

import codecs
import re
from pathlib import Path

from rppg_dl.data.tables.workbook import SIGNATURES
from rppg_dl.errors import InputError

_AS_CSV = "save the times and the signal as CSV, under a header such as time_s,ppg"
_WATCH = "export the session as CSV from Polar Flow, or open the file in GoldenCheetah and export it as CSV"
_BY_CONTENT = (
    (rb"[\x0c\x0e].{7}\.FIT", "a FIT file", _WATCH),
    (rb"\s*<.*<TrainingCenterDatabase", "a TCX file", _WATCH),
    (rb"\s*<.*<gpx\b|\s*<gpx\b", "a GPX file", _WATCH),
    (rb"\s*\[Params\]", "a Polar .hrm file", _WATCH),
    (rb"\s*<.*HealthData", "an Apple Health export", "save its heart rates as CSV, under the header time,hr"),
    (rb"\s*<(\?xml|!DOCTYPE|html)", "an XML or HTML file", _AS_CSV),
    (rb'\s*(\{\s*"|\[\s*[{\[])', "a JSON file", _AS_CSV),
    (rb"MATLAB \d", "a MATLAB file", "save the times and the signal as CSV with writetable"),
    (rb"\x89HDF", "an HDF5 file", _AS_CSV),
    (rb"\x93NUMPY", "a NumPy file", "save the times and the signal as CSV with numpy.savetxt"),
    (rb"XDF:", "an XDF file", f"load it with pyxdf and {_AS_CSV}"),
    (rb"Brain ?Vision Data Exchange", "a BrainVision file", "export it as EDF"),
    (rb"%PDF", "a PDF report", "export the readings themselves as CSV from the device's app"),
    (rb"\x1f\x8b", "a gzip archive", "unpack it"),
)
_BY_SUFFIX = {
    ".fit": ("a FIT file", _WATCH),
    ".tcx": ("a TCX file", _WATCH),
    ".hrm": ("a Polar .hrm file", _WATCH),
    ".adicht": ("a LabChart file", "export it from LabChart as text, with its times"),
    ".hea": ("a WFDB record", "convert it to CSV with rdsamp -c -p -v"),
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x1a]")


def refuse(path: Path, start: bytes) -> None:
    """Raise if the file, which begins with these bytes, is no table. Its numbers could pass for one."""
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        start = start.decode("utf-16", "ignore").encode()
    start = start.removeprefix(codecs.BOM_UTF8)
    known = ((name, remedy) for pattern, name, remedy in _BY_CONTENT if re.match(pattern, start, re.DOTALL))
    found = next(known, None) or _BY_SUFFIX.get(path.suffix.lower())
    if not found and not start.startswith(SIGNATURES) and len(_CONTROL.findall(start)) > 4 + len(start) / 50:
        found = "a binary file of an unknown format", "export it as CSV or EDF from the device's software"
    if found:
        raise InputError(f"{path}: {found[0]}, which is not read; {found[1]}")
