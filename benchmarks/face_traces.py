"""Write the manifest of the face traces in docs/results.md, with their marked beats as references.

    python benchmarks/face_traces.py DIR OUT

DIR has a folder for each person, holding `cheeks.xlsx`, `forehead.xlsx` and `ppg.csv`. For N of 01, 02 and
04 they are `Results/N/Cheeks/RGB_signal.xlsx`, `Results/N/FH/RGB_signal.xlsx` and `N-base PPG.csv` of
github.com/kaushik4444/Remote-photoplethysmography-to-monitor-Human-cardiac-activities-using-Commercial-Webcams,
which states no source or licence.
"""

import argparse
import csv
from pathlib import Path

import numpy as np

from rppg_dl.data.tables import read_table

REGIONS = ("cheeks", "forehead")


def write_intervals(sensor: Path, out: Path) -> None:
    """The intervals between the beats that a sensor's file marks."""
    table = read_table(sensor, [("time",), ("peaks",)])
    beats_ms = table.numbers("time")[table.numbers("peaks") > 0]
    rows = np.column_stack([beats_ms[1:] / 1000, np.diff(beats_ms)])
    np.savetxt(out, rows, "%.3f", ",", header="time_s,rr_ms", comments="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("out", type=Path, metavar="OUT")
    arguments = parser.parse_args()
    people = [path.parent for path in sorted(arguments.folder.resolve().glob("*/ppg.csv"))]
    if not people:
        parser.error(f"{arguments.folder}: no folder in it holds a ppg.csv")
    arguments.out.mkdir(parents=True, exist_ok=True)
    rows = [("video", "subject", "reference", "region")]
    for person in people:
        reference = f"{person.name}.csv"
        write_intervals(person / "ppg.csv", arguments.out / reference)
        rows += [(str(person / f"{region}.xlsx"), person.name, reference, region) for region in REGIONS]
    with (arguments.out / "manifest.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    print(f"Evaluate with: data=manifest data.root={arguments.out} data.segment_s=30")


if __name__ == "__main__":
    main()
