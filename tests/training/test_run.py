import json
import shutil

import numpy as np
import pytest
import torch

from rppg_dl import pipeline
from rppg_dl.data.dataset import load_dataset
from rppg_dl.data.references.reference import Reference
from rppg_dl.errors import InputError
from rppg_dl.models import checkpoint
from rppg_dl.training import run as run_module
from tests.training.tiny import FOLDS, PRETRAINING, predictions, same_weights


def read(folder, name):
    return json.loads((folder / name).read_text())


def notes(folder):
    return " ".join(read(folder, "metrics.json")["notes"])


def test_pretraining_learns_and_needs_no_dataset(train, tmp_path):
    train(
        tmp_path,
        *PRETRAINING,
        "synth=physical",
        "pretrain.steps=20",
        "pretrain.validations=20",
        "pretrain.validation_clips=8",
    )
    losses = [row["validation_loss"] for row in read(tmp_path, "stages/pretrain/history.json")["rows"]]
    job = read(tmp_path, "training.json")["jobs"]["pretrain"]
    assert job["validation_loss"] == min(losses) < losses[0]
    assert job["kept_step"] == np.argmin(losses) + 1
    _, spec = checkpoint.load(tmp_path / "model.ckpt")
    assert spec.stages == ("pretrain",) and spec.calibration and not spec.subjects
    assert list(read(tmp_path, "metrics.json")["methods"]) == ["pretrained", "pos"]
    assert "without a pulse" in notes(tmp_path)
    assert "validation_loss" in (tmp_path / "stages/pretrain/metrics.csv").read_text()


def test_every_method_is_tested_once_on_each_subject_that_its_fold_never_saw(unbroken):
    rows = predictions(unbroken)
    windows = [(row["method"], row["recording"], row["start_s"]) for row in rows]
    assert len(set(windows)) == len(windows) == 3 * 4 * 4  # methods, subjects, windows in 13 s
    for fold in "01":
        tested = {row["subject"] for row in rows if row["fold"] == fold}
        seen = checkpoint.load(unbroken / f"stages/fold-{fold}/model.ckpt")[1].subjects["generated"]
        assert len(tested) == len(seen) == 2 and not tested & set(seen)
        assert tested == set(read(unbroken, "splits.json")["folds"][int(fold)]["test"])
    _, spec = checkpoint.load(unbroken / "model.ckpt")
    assert spec.stages == ("pretrain", "finetune") and len(spec.subjects["generated"]) == 4
    assert "leak" not in notes(unbroken)


def test_a_fold_cuts_no_clip_from_its_test_recordings(train, tmp_path, cut_from):
    fold = read(train(tmp_path, *FOLDS, "fold=1"), "splits.json")["folds"][1]
    assert set(cut_from) == {*fold["train"], *fold["validation"]}
    assert {row["recording"] for row in predictions(tmp_path)} == set(fold["test"])


def test_a_stored_model_gives_the_predictions_of_the_report(unbroken):
    method = pipeline.load(checkpoint=unbroken / "stages/fold-0/model.ckpt")
    assert method.config.filters == ()  # as it was trained
    rows = [row for row in predictions(unbroken) if (row["method"], row["fold"]) == ("fine-tuned", "0")]
    items = load_dataset({"name": "generated", "subjects": 4}, method.face).items
    tested = [item for item in items if item.name in {row["recording"] for row in rows}]
    rates_bpm = np.concatenate([method.estimate(item.traces).rate_bpm for item in tested])
    np.testing.assert_allclose(rates_bpm, [float(row["predicted_bpm"]) for row in rows], atol=1e-3)


def test_a_checkpoint_replaces_the_first_two_stages_and_the_architecture(train, unbroken, tmp_path):
    start = unbroken / "stages/pretrain/model.ckpt"
    train(tmp_path, *FOLDS, f"checkpoint={start}", "model._target_=no.such.Network", "map.frames=200")
    assert "pretrain" not in read(tmp_path, "training.json")["jobs"]
    assert predictions(tmp_path) == predictions(unbroken)
    assert "TinyNet" in (tmp_path / "config.yaml").read_text()


def test_fine_tuning_keeps_a_models_filters_unless_others_are_set(train, unbroken, tmp_path):
    start = unbroken / "stages/pretrain/model.ckpt"
    for name, filters in [("set", "[detrend]"), ("kept", "auto")]:
        folder = train(tmp_path / name, *FOLDS, "fold=0", f"checkpoint={start}", f"method.filters={filters}")
        start = folder / "model.ckpt"
        assert [stage.name for stage in checkpoint.load(start)[1].filters] == ["detrend"]


def test_a_checkpoint_that_has_seen_the_test_subjects_is_flagged(train, unbroken, tmp_path):
    train(tmp_path, *FOLDS, f"checkpoint={unbroken}/model.ckpt", "finetune.enabled=false")
    assert "checkpoint leaks subjects" in notes(tmp_path)
    assert same_weights(tmp_path / "model.ckpt", unbroken / "model.ckpt")


def test_harmful_fine_tuning_loses_to_the_pretrained_model(train, tmp_path):
    train(tmp_path, *FOLDS, "fold=0", "finetune.lr=50")
    assert same_weights(tmp_path / "model.ckpt", tmp_path / "stages/pretrain/model.ckpt")
    assert "starting model was kept" in notes(tmp_path)


def test_training_on_one_dataset_and_testing_on_another(train, tmp_path):
    other = [
        "test_data=generated",
        "test_data.name=other",
        "test_data.subjects=4",
        "test_data.exclude=[subject1]",
    ]
    train(tmp_path, *FOLDS, "pretrain.enabled=false", *other)
    metrics = read(tmp_path, "metrics.json")
    assert metrics["source"] == "other, after fine-tuning on generated"
    assert metrics["recordings"] == 3 and list(metrics["methods"]) == ["fine-tuned", "pos"]
    assert list(checkpoint.load(tmp_path / "model.ckpt")[1].subjects) == ["generated"]


def test_a_wave_loss_is_refused_on_rates_alone(train, tmp_path, monkeypatch):
    monkeypatch.setattr("rppg_dl.data.dataset.Item.reference", Reference.constant(70))
    with pytest.raises(InputError, match=r"learns from a pulse wave.*rates alone"):
        train(tmp_path / "run", *FOLDS)
    assert not (tmp_path / "run").exists()


def test_divergence_is_an_error_and_leaves_no_model(train, tmp_path):
    with pytest.raises(InputError, match=r"pretrain\.lr=1e\+30: training diverged"):
        train(tmp_path, *PRETRAINING, "pretrain.lr=1e30", "pretrain.max_gradient_norm=null")
    assert not (tmp_path / "model.ckpt").exists()


def test_workers_and_precision(train, unbroken, tmp_path):
    pretrained = unbroken / "stages/pretrain/model.ckpt"
    assert same_weights(
        train(tmp_path / "workers", *PRETRAINING, "trainer.workers=2") / "model.ckpt", pretrained
    )
    mixed = train(tmp_path / "mixed", *PRETRAINING, "trainer.precision=bf16-mixed") / "model.ckpt"
    assert not same_weights(mixed, pretrained)
    for rounded, exact in zip(
        *(checkpoint.load(path)[0].parameters() for path in (mixed, pretrained)), strict=True
    ):
        torch.testing.assert_close(rounded, exact, atol=0.15, rtol=0)


def test_a_finished_run_is_replaced_only_when_asked(train, unbroken, tmp_path):
    folder = shutil.copytree(unbroken, tmp_path / "run")
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="holds a finished run"):
        train(folder, *PRETRAINING)
    with pytest.raises(InputError, match="would delete it"):
        train(folder, *FOLDS, "overwrite=true", f"checkpoint={folder}/model.ckpt")
    with pytest.raises(InputError, match="No such file"):
        train(folder, *FOLDS, "overwrite=true", f"data.root={tmp_path}/absent")
    assert predictions(folder) == predictions(unbroken)
    train(folder, *PRETRAINING, "seed=1", "overwrite=true")
    assert not same_weights(folder / "model.ckpt", unbroken / "stages/pretrain/model.ckpt")
    assert not (folder / "stages/fold-0").exists() and (folder / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("pretrain.steps=0", "pretrain.steps=0: it should be greater than or equal to 1"),
        ("finetune.lr=nan", "finetune.lr=nan"),
        ("pretrain.schedule=step", "cosine, constant, or the dotted path"),
        ("trainer.workers=many", "trainer.workers=many: .* or be 'auto'"),
        ("+finetune.step=3", "finetune.step: no such setting"),
        ("finetune.epochs=3", "needs a fixed set of clips"),
        ("finetune.speeds=[2,1]", "slowest first"),
        ("split.folds=1", "split.folds=1"),
        ("data.workers=-1", "data.workers=-1"),
        ("test_data=ubfc", "test_data=ubfc: no test_data.root"),
        ("synth=physical synth.without=[wings]", "no part named wings"),
        ("+synth.colour=red", "synth"),
        ("method=pos", "no network to train"),
        ("method.tracker=guess", "no such tracker"),
        ("checkpoint=absent.ckpt", "absent.ckpt"),
        ("trainer.devices=3", "multiple of 3"),
        ("trainer.num_nodes=2", "srun or torchrun"),
        ("resume=true overwrite=true", "resume=true"),
        ("gather=absent", "holds no runs"),
        ("pretrain.enabled=false finetune.enabled=false", "nothing is left to train"),
        ("experiment=stage_ablation finetune.enabled=false", "needs fine-tuning"),
    ],
)
def test_bad_settings_fail_before_any_data_is_loaded(train, tmp_path, monkeypatch, overrides, message):
    monkeypatch.delattr(run_module, "load_dataset")
    with pytest.raises(InputError, match=message):
        train(tmp_path / "run", *FOLDS, *overrides.split())
    assert not (tmp_path / "run").exists()
