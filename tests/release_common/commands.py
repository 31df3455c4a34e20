"""How each release's `write.py` ran that release, and how the tests run this one."""

import contextlib
import csv
import io
import json
import re
import runpy
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import yaml

from rppg_dl.traces import Traces

DATA = ["data=manifest", "data.root=videos/manifest.csv", "data.workers=0"]
QUICK = [
    *("trainer.accelerator=cpu", "trainer.workers=0", "trainer.threads=1", "trainer.save_every_s=0"),
    *("pretrain.batch_size=4", "pretrain.validations=1", "pretrain.validation_clips=4"),
    *("finetune.steps=4", "finetune.batch_size=2", "finetune.validations=2", "finetune.validation_clips=2"),
    *("calibration.recordings=3", "calibration.no_pulse_recordings=1", "calibration.duration_s=10"),
    *("held_out.recordings=1", "held_out.no_pulse_recordings=0", "held_out.duration_s=10"),
]


def rppg_dl(*arguments, status=0):
    """What the command prints. It runs in this process, so that torch is imported once.

    With `status=None` it may end with any.
    """
    printed = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["rppg-dl", *map(str, arguments)]),
        contextlib.redirect_stdout(printed),
    ):
        try:
            runpy.run_module("rppg_dl", run_name="__main__")
        except SystemExit as stop:
            assert status is None or (stop.code or 0) == status
    return printed.getvalue()


def flags(command):
    return set(re.findall(r"--[a-z-]+", rppg_dl(command, "--help")))


def config_keys(*arguments):
    """The keys of the config that a command composes."""
    return keys(yaml.safe_load(rppg_dl(*arguments, "--cfg", "job")))


def keys(node, prefix=""):
    """The dotted path of everything in nested dictionaries. The rows of a list count as one."""
    if isinstance(node, list):
        return {key for row in node for key in keys(row, prefix)}
    if not isinstance(node, dict):
        return set()
    return {key for name, value in node.items() for key in {prefix + name, *keys(value, f"{prefix}{name}.")}}


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def fixed_traces(grid):
    """12 s of a pulse of 72 bpm. The noise is a formula, as NumPy's random streams may change."""
    times_s = np.arange(360) / 30
    blood = 0.01 * np.outer(np.sin(2 * np.pi * 1.2 * times_s), [0.33, 0.77, 0.53])
    noise = np.arange(360 * grid[0] * grid[1] * 3).reshape(360, *grid, 3) ** 2 * 7919 % 10007 / 10007 - 0.5
    return Traces.from_rgb([180, 130, 110] * (1 - blood)[:, None, None] + noise, fps=30)


def read(path):
    return (yaml.safe_load if str(path).endswith("yaml") else json.loads)(Path(path).read_bytes())
