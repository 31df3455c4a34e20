"""What release 1 stored opens whole. Nothing in this folder is ever edited to make a change pass."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest
import yaml

from rppg_dl import pipeline
from rppg_dl.evaluation.compare import paired_differences
from rppg_dl.models.model import load_model
from tests.release_1.common import (
    DATA,
    EVALUATE,
    MODELS,
    QUICK,
    STORED,
    TRAIN,
    fixed_traces,
    keys,
    pulse_of,
    rows,
    rppg_dl,
)

ANSWERS = json.loads((STORED / "answers.json").read_bytes())


@pytest.fixture
def cache_alone(stored, monkeypatch):
    """No video can be decoded, so a recording that is scored came from release 1's cache."""

    def refuse(*_, **__):
        raise AssertionError("release 1's cache entry was not used")

    monkeypatch.setattr(av, "open", refuse)


def read(path):
    return (
        yaml.safe_load(Path(path).read_bytes())
        if str(path).endswith("yaml")
        else json.loads(Path(path).read_bytes())
    )


def predictions(folder):
    return {
        (row["recording"], row["subject"], row["fold"], row["method"], float(row["start_s"])): float(
            row["predicted_bpm"]
        )
        for row in rows(Path(folder, "predictions.csv"))
    }


def assert_same_predictions(folder, release_1_run, *, within_bpm):
    then, now = predictions(STORED / release_1_run), predictions(folder)
    assert {key: now.get(key) for key in then} == pytest.approx(then, abs=within_bpm)


def assert_same_fields(folder, release_1_run):
    for name in ("metrics.json", "training.json", "config.yaml"):
        if (STORED / release_1_run / name).exists():
            assert keys(read(STORED / release_1_run / name)) <= keys(read(Path(folder, name)))
    then, now = (list(rows(Path(each, "predictions.csv"))[0]) for each in (STORED / release_1_run, folder))
    assert set(then) <= set(now)
    assert Path(folder, "report.html").is_file()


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
    assert_same_predictions("again", "evaluated", within_bpm=1)
    assert_same_fields("again", "evaluated")
    assert len(paired_differences(["evaluated", "again"])) >= 4


def test_finished_runs_compare_as_before(stored):
    now = {
        (each.method, each.against, each.level): each
        for each in paired_differences(["evaluated", "finished"])
    }
    for then in ANSWERS["differences"]:
        difference = now[then["method"], then["against"], then["level"]]
        for name in ("recordings", "mae_bpm", "against_mae_bpm", "guess_mae_bpm"):
            assert getattr(difference, name) == pytest.approx(then[name])
        assert difference.interval_bpm == pytest.approx(then["interval_bpm"], abs=0.2)
        assert difference.difference_bpm == pytest.approx(then["mae_bpm"] - then["against_mae_bpm"])
    assert "pretrained" in rppg_dl("compare", "evaluated", "finished")


def test_the_same_command_finishes_an_interrupted_run(cache_alone):
    rppg_dl(*TRAIN, "output_dir=interrupted", "resume=true")
    assert_same_predictions("interrupted", "finished", within_bpm=2)
    assert_same_fields("interrupted", "finished")

    # Times are never the same twice, so these curves were taken over and not made again.
    for stage, count in (("pretrain", 100), ("fold-0", 5), ("fold-1", 3)):
        curve = f"interrupted/stages/{stage}/metrics.csv"
        then, now = (rows(path)[:count] for path in (STORED / curve, curve))
        assert len(then) == count and all(
            old.items() <= new.items() for old, new in zip(then, now, strict=True)
        )
    then, now = read(STORED / "interrupted/config.yaml"), read("interrupted/config.yaml")
    for group in ("method", "pretrain", "finetune", "calibration"):
        assert then[group].items() <= now[group].items()
    assert list(load_model("interrupted/model.ckpt").spec.stages) == ["pretrain", "finetune"]


def test_resuming_with_another_setting_is_refused(stored, capsys):
    rppg_dl(*TRAIN, "output_dir=interrupted", "resume=true", "finetune.lr=0.5", status=2)
    assert "finetune.lr" in capsys.readouterr().err


def test_saved_results_make_the_same_report(cache_alone):
    for name in ("metrics.json", "predictions.csv"):
        Path("finished", name).unlink()
    shutil.move("finished", "moved")
    rppg_dl(*TRAIN, "output_dir=moved", "resume=true")
    assert_same_predictions("moved", "finished", within_bpm=1e-6)


def test_a_checkpoint_is_fine_tuned_on_stored_splits(cache_alone):
    given = [
        "checkpoint=finished/stages/pretrain/model.ckpt",
        "split=file",
        "split.file=finished/splits.json",
    ]
    face = ["method.detector=viola_jones", "method.registration=klt"]
    rppg_dl("train", *DATA, *QUICK, *given, *face, "finetune.final=false", "output_dir=tuned")
    assert_same_predictions("tuned", "finished", within_bpm=5)
