"""The commands of docs/extending.md, run as they are written."""

import csv
import json
import re
import runpy
import shlex
import shutil
import sys

import numpy as np
import pytest

from rppg_dl.cli.main import main
from rppg_dl.config import CONF_DIR
from rppg_dl.models.model import load_model

ROOT = CONF_DIR.parent


def documented_commands():
    page = (ROOT / "docs/extending.md").read_text()
    return [
        shlex.split(line) for line in re.findall(r"^(?:\w+=\w+ )?rppg-dl (\w+ .*=.*|predict .*)$", page, re.M)
    ]


def test_own_model_dataset_and_component(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "examples")
    monkeypatch.setattr(sys, "argv", ["demo_data", "outputs/lab"])
    rates_bpm = runpy.run_module("my_lab.demo_data", run_name="__main__")["RATES_BPM"]
    evaluate, train, *predictions = documented_commands()

    assert main([*evaluate, "data.workers=0", "output_dir=scored"]) == 0
    rows = list(csv.DictReader((tmp_path / "scored/predictions.csv").read_text().splitlines()))
    assert {row["recording"] for row in rows} == set(rates_bpm)
    assert np.max([abs(float(row["predicted_bpm"]) - rates_bpm[row["recording"]]) for row in rows]) < 2

    assert main(train) == 0
    spec = load_model("outputs/my_lab/model.ckpt").spec
    assert spec.network == "my_lab.model.MeanFaceNet"
    assert spec.subjects == {"my_lab": ("s1", "s2", "s3", "s4")}

    assert len(predictions) == 2
    for predict in predictions:
        capsys.readouterr()
        assert main([*predict, "--json"]) == 0
        window = json.loads(capsys.readouterr().out)["windows"][0]
        assert window["heart_rate_bpm"] == pytest.approx(rates_bpm["s2_rest"], abs=2)
