"""What release 1 stored opens whole. Nothing in this folder is ever edited to make a change pass."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.evaluation.compare import paired_differences
from rppg_dl.models.model import load_model
from tests.release_1.common import EVALUATE, MODELS, STORED, TRAIN, pulse_of
from tests.release_common.checks import (
    assert_same_differences,
    assert_same_fields,
    assert_same_predictions,
    assert_went_on,
)
from tests.release_common.commands import DATA, QUICK, fixed_traces, rppg_dl

ANSWERS = json.loads((STORED / "answers.json").read_bytes())


@pytest.fixture
def cache_alone(stored, monkeypatch):
    """No video can be decoded, so a recording that is scored came from release 1's cache."""

    def refuse(*_, **__):
        raise AssertionError("release 1's cache entry was not used")

    monkeypatch.setattr(av, "open", refuse)


@pytest.mark.parametrize("model", MODELS)
def test_a_model_keeps_its_spec_and_gives_the_same_wave(model):
    then, spec = ANSWERS["specs"][model], load_model(STORED / model).spec
    for name in ("output", "fixed_length", "context_s", "random_clips"):
        assert getattr(spec, name) == then[name]
    for name in ("region", "fps", "frames", "crop_px"):
        assert getattr(spec.map, name) == then["map"][name]
    assert spec.network and spec.map.builder and list(spec.map.grid) == then["map"]["grid"]
    assert then["arguments"].items() <= spec.arguments.items()
    assert list(spec.stages) == then["stages"]
    assert {dataset: list(names) for dataset, names in spec.subjects.items()} == then["subjects"]
    assert spec.calibration.bias == then["calibration"]["bias"]

    expected = np.array(ANSWERS["pulses"][model])
    assert pulse_of(model, spec.map.grid)[::4] == pytest.approx(expected, abs=0.02 * expected.std())


@pytest.mark.parametrize("model", MODELS[:2])
def test_a_model_keeps_the_filter_that_was_the_default(model):
    traces = fixed_traces((2, 2))
    stride = np.sin(2 * np.pi * 2.3 * traces.times_s).astype(np.float32)
    shaded = traces.rgb * (1 + 0.02 * stride[:, None, None, None])
    traces = replace(traces, rgb=shaded, motion=0.05 * np.column_stack([stride, stride]))
    default, named, unfiltered = (
        pipeline.load("network", overrides, STORED / model).estimate(traces).pulse
        for overrides in ([], ["filters=[motion_regression]"], ["filters=[]"])
    )
    assert np.allclose(default, named) and not np.allclose(default, unfiltered)


def test_cached_traces_are_scored_as_before(cache_alone):
    rppg_dl(*EVALUATE, "output_dir=again")
    assert_same_predictions("again", STORED / "evaluated", within_bpm=1)
    assert_same_fields("again", STORED / "evaluated")
    assert len(paired_differences(["evaluated", "again"])) >= 4


def test_finished_runs_compare_as_before(stored):
    assert_same_differences(["evaluated", "finished"], ANSWERS["differences"])
    assert "pretrained" in rppg_dl("compare", "evaluated", "finished")


def test_the_same_command_finishes_an_interrupted_run(cache_alone):
    rppg_dl(*TRAIN, "output_dir=interrupted", "resume=true")
    assert_same_predictions("interrupted", STORED / "finished", within_bpm=2)
    assert_same_fields("interrupted", STORED / "finished")
    assert_went_on("interrupted", STORED / "interrupted", {"pretrain": 100, "fold-0": 5, "fold-1": 3})
    assert list(load_model("interrupted/model.ckpt").spec.stages) == ["pretrain", "finetune"]


def test_resuming_with_another_setting_is_refused(stored, capsys):
    rppg_dl(*TRAIN, "output_dir=interrupted", "resume=true", "finetune.lr=0.5", status=2)
    assert "finetune.lr" in capsys.readouterr().err


def test_saved_results_make_the_same_report(cache_alone):
    for name in ("metrics.json", "predictions.csv"):
        Path("finished", name).unlink()
    shutil.move("finished", "moved")
    rppg_dl(*TRAIN, "output_dir=moved", "resume=true")
    assert_same_predictions("moved", STORED / "finished", within_bpm=1e-6)


def test_a_checkpoint_is_fine_tuned_on_stored_splits(cache_alone):
    given = [
        "checkpoint=finished/stages/pretrain/model.ckpt",
        "split=file",
        "split.file=finished/splits.json",
    ]
    face = ["method.detector=viola_jones", "method.registration=klt"]
    rppg_dl("train", *DATA, *QUICK, *given, *face, "finetune.final=false", "output_dir=tuned")
    assert_same_predictions("tuned", STORED / "finished", within_bpm=5)
