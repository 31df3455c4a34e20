"""Timing whole commands, and printing the figures. Memory is read from Linux's /proc."""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
OUTPUT_DIR = HERE.parent / "outputs/benchmarks"
RPPG_DL = (sys.executable, "-m", "rppg_dl")
_SAMPLE_S = 0.025


@dataclass(frozen=True)
class Run:
    """One finished command. `peak_mb` adds up its processes, so memory that they share counts twice."""

    wall_s: float
    cpu_s: float
    peak_mb: float
    stdout: str


def measure(command: Sequence[str | Path], *, allowed: Sequence[int] = (0,)) -> Run:
    """Run a command, and exit with its errors if its status is not allowed or it failed outright."""
    with tempfile.TemporaryDirectory() as folder:
        # It runs in an empty folder, so that nothing it writes is left behind.
        started_s, used_s = time.perf_counter(), _children_cpu_s()
        process = subprocess.Popen(
            command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        peak_kb, ended = 0, threading.Event()

        def watch() -> None:
            nonlocal peak_kb
            while not ended.wait(_SAMPLE_S):
                peak_kb = max(peak_kb, _peak_kb(process.pid))

        threading.Thread(target=watch, daemon=True).start()
        stdout, stderr = process.communicate()
        wall_s, cpu_s = time.perf_counter() - started_s, _children_cpu_s() - used_s
        ended.set()
    if process.returncode not in allowed or (process.returncode and not stdout):
        sys.exit(
            f"{stderr[-2000:]}\n{' '.join(map(str, command[:4]))} ended with status {process.returncode}"
        )
    return Run(wall_s, cpu_s, peak_kb * 1024 / 1e6, stdout)


def print_row(*cells: object, header: bool = False) -> None:
    """Print a row of a Markdown table as soon as it is known."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|" + "---|" * len(cells), flush=True)


def _children_cpu_s() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _peak_kb(pid: int) -> int:
    """The high-water marks of a process and its living descendants."""
    total = 0
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            total += int(found[1])
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(_peak_kb(int(child)) for child in children.read_text().split())
    return total
