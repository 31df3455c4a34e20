"""One tiny seeded run, whose losses show whether a change to the trainer changed what is learnt."""

import json

import pytest

RECIPE = {
    "batch_size": 4,
    "optimizer": "adamw",
    "schedule": "cosine",
    "weight_decay": 0.1,
    "max_gradient_norm": 1.0,
    "validation_clips": 6,
}
SETTINGS = [
    *("seed=3", "synth=physical", "method.filters=[]", "fold=0"),
    *("model=waveform", "model.width=8", "model.heads=2", "model.dilations=[[1,3],[1,6]]"),
    *("map=whitened", "map.grid=[2,2]", "map.fps=15", "map.frames=90"),
    *("data=generated", "data.subjects=4", "split.folds=2"),
    *("trainer.accelerator=cpu", "trainer.precision=32-true", "trainer.workers=0", "trainer.threads=1"),
    *(f"{stage}.{key}={value}" for stage in ("pretrain", "finetune") for key, value in RECIPE.items()),
    *("pretrain.steps=8", "pretrain.lr=0.02", "pretrain.warmup_share=0.25", "pretrain.validations=3"),
    *("pretrain.lengths_s=[]", "pretrain.repeats=1"),
    *("finetune.steps=4", "finetune.lr=0.001", "finetune.warmup_share=0", "finetune.validations=2"),
    *("finetune.stretch_share=0.6", "finetune.synthetic_share=0.3", "finetune.flip=true"),
    *("calibration.recordings=2", "calibration.no_pulse_recordings=1", "calibration.duration_s=10"),
]
# As release 2 gave them, step by step.
PINNED = {
    "pretrain": {
        "train_loss": [2.42329, 3.55371, 1.05449, 1.60678, 0.8665, 1.20834, 0.99909, 1.04604],
        "validation_loss": [1.41838, 1.01083, 0.98297],
        "lr": [0.01, 0.02, 0.02, 0.01866, 0.015, 0.01, 0.005, 0.00134],
    },
    "fold-0": {
        "train_loss": [0.6833, 0.66299, 0.60613, 0.4612],
        "validation_loss": [0.52252, 0.49867, 0.47119],
        "lr": [0.001, 0.0008536, 0.0005, 0.0001464],
    },
}
# Fine-tuning's clips come through the face front end, so they move a little whenever that does.
TOLERANCE = {"pretrain": 0.002, "fold-0": 0.01}


def test_a_seeded_run_learns_what_it_learnt_in_release_2(train, tmp_path):
    train(tmp_path, *SETTINGS, "example_video=false")
    for name, curves in PINNED.items():
        rows = json.loads((tmp_path / "stages" / name / "history.json").read_text())["rows"]
        for key, values in curves.items():
            assert [row[key] for row in rows if key in row] == pytest.approx(values, rel=TOLERANCE[name])
