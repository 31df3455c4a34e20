import subprocess
import sys
from pathlib import Path

import pytest

from rppg_dl import __version__
from rppg_dl.config import method_names
from rppg_dl.video.reader import read_video

COMMANDS = ("predict", "live", "list", "train", "evaluate", "check", "compare", "simulate", "export")


def test_help_names_every_command_and_imports_no_dependency():
    command = [sys.executable, "-X", "importtime", "-m", "rppg_dl", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(name in run.stdout for name in COMMANDS)
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "argparse" in imported and not imported & {"numpy", "cv2", "av", "yaml", "rich", "hydra"}


def test_version(cli, capfd):
    with pytest.raises(SystemExit, match="0"):
        cli("--version")
    assert capfd.readouterr().out == f"rppg-dl {__version__}\n"


def test_an_unknown_command_is_one_line(cli):
    cli("video.mp4").assert_refused("video.mp4", "predict")


def test_list_gives_every_method_a_line(cli):
    described = {line.split()[0] for line in cli("list").out.splitlines() if len(line.split()) > 1}
    assert described >= set(method_names())


def test_simulate_passes_its_options_on(cli):
    options = "--subjects", 1, "--activities", "rest,shake", "--duration", 1, "--fps", 10, "--size", "96x64"
    assert "manifest.csv" in cli("simulate", "set", *options).out
    frames = list(read_video("set/subject01_shake.mp4"))
    assert (len(list(Path("set").glob("*.mp4"))), len(frames), frames[0].size) == (2, 10, (96, 64))
    cli("simulate", "set", *options).assert_refused("set", "exists")


def test_export_replaces_nothing_unasked(cli):
    Path("model.onnx").write_text("mine")
    cli("export", "model.onnx").assert_refused("model.onnx", "--overwrite")
    assert Path("model.onnx").read_text() == "mine"


def test_compare_names_a_missing_run(cli):
    cli("compare", "gone", "too").assert_refused("gone")


def test_hydra_commands_get_their_overrides(cli):
    assert "tracker: me" in cli("evaluate", "method=pos", "method.tracker=me", "--cfg", "job").out
    cli("evaluate", "method=nope").assert_refused("nope")
