"""What a study's table and page cost, on copies of one short simulated video.

    python benchmarks/study.py [--videos 16]

Exits 1 unless `--save` is within 10% of plain `predict` plus the plots, and its memory is flat from half of
the videos on: the first few fill the libraries' caches. Times are CPU seconds. The table and page of 500
videos are timed by repeating the command on copies of one result.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

MANY = 500
EVENTS = "name,start_s,end_s\nbaseline,0,10\ntask,10,20\n"


class Cost(NamedTuple):
    """A command's CPU time with its workers, and the peak memory of the largest of them."""

    cpu_s: float
    peak_mb: float


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--videos", type=int, default=16, help="how many are really read (default: 16)")
    count = parser.parse_args().videos
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        simulate = "simulate one --subjects 1 --activities rest --duration 20"
        _cost(folder, *simulate.split())
        video = next((folder / "one").rglob("*.mp4"))
        (folder / "events.csv").write_text(EVENTS)
        for name, size in {"few": count // 2, "some": count, "many": MANY}.items():
            for number in range(size):
                (folder / f"{name}/p{number}/rest").mkdir(parents=True)
                os.link(video, folder / f"{name}/p{number}/rest/video.mp4")

        def saved(name: str) -> Cost:
            options = ["--recursive", "--events", "events.csv", "--save", f"{name}-results"]
            return _cost(folder, "predict", name, "--workers", "1", *options)

        plain, few, some = (
            _cost(folder, "predict", "some", "--workers", "1", "--recursive"),
            saved("few"),
            saved("some"),
        )
        for number in range(MANY):
            copy = shutil.copytree(
                folder / "few-results/p0/rest/video", folder / f"many-results/p{number}/rest/video"
            )
            (copy / "source.txt").write_bytes(
                os.fsencode((folder / f"many/p{number}/rest/video.mp4").resolve()) + b"\n"
            )
        again_few, again_many = saved("few"), saved("many")
        plots_s = _plots_s(video, folder / "plot.png", count)

    ratio, growth = (
        some.cpu_s / (plain.cpu_s + plots_s),
        max(some.peak_mb / few.peak_mb, again_many.peak_mb / again_few.peak_mb),
    )
    print(f"{count} videos: predict {plain.cpu_s:.1f} s, plots {plots_s:.1f} s, --save {some.cpu_s:.1f} s")
    print(f"--save takes {ratio:.2f} times predict plus the plots (target: 1.10)")
    print(f"Peak memory: {few.peak_mb:.0f} MB for {count // 2} videos, {some.peak_mb:.0f} MB for {count}")
    print(f"Repeated on {count // 2} finished videos: {again_few.cpu_s:.1f} s, {again_few.peak_mb:.0f} MB")
    print(f"Repeated on {MANY}: {again_many.cpu_s:.1f} s, {again_many.peak_mb:.0f} MB")
    return int(ratio > 1.1 or growth > 1.1)


def _cost(folder: Path, *arguments: str) -> Cost:
    command = [sys.executable, "-m", "rppg_dl", *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"rppg-dl {' '.join(arguments)} failed")
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit)


def _plots_s(video: Path, path: Path, count: int) -> float:
    """Imported late, because a child's peak memory starts at that of this process."""
    from rppg_dl.prediction.predictor import Predictor
    from rppg_dl.prediction.time_ranges import Schedule

    [face] = Predictor().analyse(video, Schedule())
    start_s = time.process_time()
    from rppg_dl.prediction.plot import write_plot

    for _ in range(count):
        write_plot(path, face)
    return time.process_time() - start_s


if __name__ == "__main__":
    sys.exit(main())
