"""What every release's `write.py` does. It runs on that release, so it uses nothing newer than release 1."""

import inspect
import itertools
import pkgutil
import re
import shutil
import subprocess
from pathlib import Path
from unittest import mock

from rppg_dl.training.module import PulseModule
from tests.release_common.commands import config_keys, flags, rppg_dl

ROOT = Path(__file__).parents[2]
GROUPS = ("data", "split", "synth", "map", "model", "method", "trainer", "logger")


def require_release(commit):
    changed = subprocess.call(["git", "diff", "--quiet", commit, "--", "rppg_dl", "conf", "docs"], cwd=ROOT)
    assert not changed, f"only commit {commit} may write these files"


def interrupt(*arguments, at_step):
    """Train, and press Ctrl-C as this step begins. Steps count from 1, over all stages."""
    steps, training_step = itertools.count(1), PulseModule.training_step

    def until_then(*given):
        if next(steps) == at_step:
            raise KeyboardInterrupt
        return training_step(*given)

    with mock.patch.object(PulseModule, "training_step", until_then):
        rppg_dl(*arguments, status=130)


def tidy():
    for path in [*Path().glob("*/report.html"), *Path("cache").rglob("lock")]:  # nothing reads them
        path.unlink()
    shutil.rmtree("cache/files-v1")  # notes on this machine's files


def names(imported):
    """Each dotted path that the release shows, with its parameters."""
    pages = [*ROOT.glob("docs/*.md"), *ROOT.glob("conf/**/*.yaml")]
    shown = {name for page in pages for name in re.findall(r"rppg_dl(?:\.[A-Za-z]\w*)+", page.read_text())}
    found = {name: pkgutil.resolve_name(name) for name in shown | {f"rppg_dl.{each}" for each in imported}}
    return {name: parameters(found[name]) for name in sorted(found)}


def parameters(thing):
    try:
        named = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        named = ()
    kinds = {"positional": inspect.Parameter.POSITIONAL_OR_KEYWORD, "keyword": inspect.Parameter.KEYWORD_ONLY}
    return {
        label: " ".join(each.name for each in named if each.kind == kind) for label, kind in kinds.items()
    }


def configs(experiments_of):
    """A few commands that choose every option of every group between them, each with the keys it adds."""
    options = [
        [f"{group}={path.stem}" for path in sorted(ROOT.glob(f"conf/{group}/*.yaml")) if path.stem != "base"]
        for group in GROUPS
    ]
    commands = [
        ["train", *(each[number % len(each)] for each in options)] for number in range(max(map(len, options)))
    ]
    commands += [["train", *commands[0][1:], "test_data=manifest"], ["evaluate", "data=ubfc"], ["check"]]
    found = {" ".join(command): config_keys(*command) for command in commands}
    for command, experiments in experiments_of.items():
        chosen = f"{command} experiment=[{experiments}]"
        found[chosen] = {
            key
            for key in config_keys(*chosen.split())
            if key.startswith(("comparison", "study", "toolbox")) and key.count(".") < 3 and " " not in key
        }
    training = [each for command, each in found.items() if command.startswith("train data=")]
    shared = set.intersection(*training)
    return {
        command: " ".join(sorted(each - shared if number else each))
        for number, (command, each) in enumerate(found.items())
    }


def surface(commands, experiments_of, imported):
    return {
        "names": names(imported),
        "flags": {command: " ".join(sorted(flags(command))) for command in commands},
        "configs": configs(experiments_of),
    }
