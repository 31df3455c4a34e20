import signal
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from rppg_dl.cli import terminal

FRAGILE_FILTER = """
import os
def fragile(traces, *, fps):
    frames = round(len(traces) / 2)
    if frames == 80: raise ZeroDivisionError("two\\nlines")
    if frames == 85: os._exit(1)
    return traces
"""


@contextmanager
def no_file_over(size_bytes):
    """Makes writing fail as it does on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def test_an_unforeseen_failure_or_a_crash_costs_one_video(cli, pictures, write_frames, monkeypatch, tmp_path):
    Path("lab.py").write_text(FRAGILE_FILTER)
    monkeypatch.syspath_prepend(tmp_path)
    videos = [write_frames(f"{frames}.avi", pictures[:frames]) for frames in (80, 85, 90)]
    options = ["--method", "pos", "--region", "full", "--set", "filters=[lab.fragile]", "--workers", 1]
    run = cli("predict", *videos, *options, "--json")
    assert (run.status, [result["source"] for result in run.results]) == (2, ["90.avi"])
    failed, crashed = run.err.splitlines()
    assert "80.avi: failed unexpectedly (ZeroDivisionError in lab.py" in failed
    assert "85.avi" in crashed and "crashed" in crashed


def test_a_full_disk_leaves_a_saved_folder_wholly_old_and_names_the_file(cli, short_video):
    command = ["predict", short_video, "--region", "full", "--save", "out", "--overwrite"]
    cli(*command, "--method", "pos")
    before = {path: path.read_bytes() for path in Path("out/short").iterdir()}
    with no_file_over(30_000):
        run = cli(*command, "--method", "green")
    assert run.status == 2 and run.err.count("\n") == 1 and str(Path("out/short/plot.png")) in run.err
    assert {path: path.read_bytes() for path in Path("out/short").iterdir()} == before


def test_a_long_job_says_that_it_goes_on_even_while_its_own_output_is_hidden(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "_STILL_WORKING_S", 0.01)
    said = ""
    with terminal.working("exporting"), monkeypatch.context() as hidden:
        hidden.setattr(sys, "stderr", None)
        for _ in range(1000):
            time.sleep(0.01)
            if said := capsys.readouterr().err:
                break
    assert "still exporting" in said
