import json

import pytest

from rppg_dl.errors import InputError
from rppg_dl.models import checkpoint
from rppg_dl.training.settings import Settings
from tests.training.tiny import FOLDS, PRETRAINING, config, predictions, same_weights


def read(folder, name):
    return json.loads((folder / name).read_text())


def test_smoke_runs_every_stage_offline(train, tmp_path, monkeypatch):
    monkeypatch.delattr("rppg_dl.models.networks.imagenet.load_weights")
    train(tmp_path, "experiment=smoke", "trainer.accelerator=cpu")
    assert checkpoint.load(tmp_path / "model.ckpt")[1].stages == ("stand-in imagenet", "pretrain", "finetune")
    assert {row["fold"] for row in predictions(tmp_path)} == {"0", "1"}
    assert "stand-in weights" in (tmp_path / "report.html").read_text()


def test_the_papers_recipe_has_the_papers_settings():
    settings = Settings.from_config(config("experiment=synrhythm_paper"))
    assert settings.model["_target_"].endswith("ScalarResNet") and "synrhythm" in settings.synth["_target_"]
    assert (settings.map["region"], settings.map["grid"], settings.map["frames"]) == ("cheeks", [10, 20], 300)
    assert (settings.split["kind"], settings.split["folds"], settings.random_clips) == ("random", 3, 100)
    recipe = settings.finetune
    assert (recipe.lr, recipe.schedule, recipe.epochs, recipe.clips_per_recording) == (
        0.001,
        "constant",
        30,
        100,
    )
    assert not (recipe.stretch_share or recipe.flip or recipe.synthetic_share or settings.method["filters"])


def test_stage_ablation_starts_each_variant_from_its_own_stages(train, tmp_path):
    network = "+model._target_=tests.training.tiny.TinyBackbone"
    recipe = [network if "model._target_" in each else each for each in FOLDS]
    train(tmp_path, *recipe, "experiment=stage_ablation", "imagenet.weights=stand_in", "fold=0")
    stages = [checkpoint.load(path)[1].stages for path in sorted(tmp_path.glob("stages/*/fold-0/model.ckpt"))]
    first = "stand-in imagenet"
    assert stages == [("finetune",), (first, "finetune"), (first, "pretrain", "finetune")]
    assert "What each variant was trained on" in (tmp_path / "report.html").read_text()
    assert "trained just as" not in " ".join(read(tmp_path, "metrics.json")["notes"])


def test_a_variant_that_cannot_differ_is_flagged(train, tmp_path):
    train(tmp_path, *FOLDS, "experiment=stage_ablation", "fold=0")
    assert "“II ImageNet + videos” is trained just as “I videos only”" in " ".join(
        read(tmp_path, "metrics.json")["notes"]
    )


def test_less_data_means_fewer_clips_per_epoch_and_pretraining_is_shared(train, unbroken, tmp_path):
    epochs = ["finetune.epochs=2", "finetune.clips_per_recording=2", "split.validation_share=0"]
    train(tmp_path, *FOLDS, "experiment=training_size", "data.recordings=2", "fold=0", *epochs)
    jobs = read(tmp_path, "training.json")["jobs"].values()
    expected = [(start, steps) for start in ("pretrain", "random") for steps in (4, 2, 1)]
    assert [(job["start"], job["steps"]) for job in jobs] == [("random", 8), *expected]
    assert same_weights(tmp_path / "model.ckpt", unbroken / "stages/pretrain/model.ckpt")


def test_only_the_random_split_is_marked_as_leaking(train, tmp_path):
    train(tmp_path, *FOLDS, "experiment=split_protocols", "data.recordings=2", "fold=0")
    (leak,) = [note for note in read(tmp_path, "metrics.json")["notes"] if "leaks" in note]
    assert "“random split” leaks subjects" in leak


@pytest.mark.parametrize("study", ["stage_ablation", "training_size", "split_protocols"])
def test_a_study_can_use_the_papers_recipe(study):
    settings = Settings.from_config(config(f"experiment=[synrhythm_paper,{study}]", "data=generated"))
    assert settings.study and settings.finetune.epochs == 30 and settings.map["grid"] == [10, 20]


def test_the_smoke_run_gives_another_dataset_no_option_of_the_generated_one():
    assert config("experiment=smoke").data.subjects == 4
    assert config("experiment=smoke", "data=manifest").data == config("data=manifest").data


def test_pretraining_can_start_from_weights_that_saw_no_recording(train, unbroken, tmp_path):
    pretrained = unbroken / "stages/pretrain/model.ckpt"
    train(tmp_path / "on", *PRETRAINING, f"pretrain.start_from={pretrained}")
    assert same_weights(tmp_path / "on/stages/random/model.ckpt", pretrained)
    with pytest.raises(InputError, match="trained on recordings"):
        train(tmp_path / "leak", *PRETRAINING, f"pretrain.start_from={unbroken / 'model.ckpt'}")
    with pytest.raises(InputError, match="does not fit"):
        train(tmp_path / "other", *PRETRAINING, "+model.plain=true", f"pretrain.start_from={pretrained}")
