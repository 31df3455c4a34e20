import json
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

import rppg_dl
from rppg_dl.config import load_method
from rppg_dl.data.dataset import load_dataset
from rppg_dl.data.degraded import Degraded
from rppg_dl.data.sources import Video
from rppg_dl.errors import InputError
from rppg_dl.models import checkpoint
from rppg_dl.training.adapt.course import Course
from rppg_dl.vitals.quality import Calibration
from tests.training.tiny import PRETRAINING, TinyNet, predictions, same_weights

QUICK = [
    *PRETRAINING,
    *(f"adapt.{each}" for each in ("rounds=2", "steps=3", "validations=1", "validation_clips=8", "lr=0.02")),
    *(
        "adapt.batch_size=4",
        "adapt.copies=1",
        "adapt.export=false",
        "adapt.optimizer=adamw",
        "adapt.min_reliable_s=20",
        "data.workers=0",
    ),
]


class FaintNet(TinyNet):
    """It reads a pulse's colour alone, so it misses the generator's grey pulses until it learns luma."""

    def __init__(self, *, fps):
        super().__init__(fps=fps)
        self.layers = nn.Conv2d(3, 1, 1, bias=False)
        self.layers.weight.data = torch.tensor([0, -0.05, 0]).view(1, 3, 1, 1)


@pytest.fixture
def start(tmp_path):
    settings = {"builder": "rppg_dl.data.maps.chroma_map", "region": "face", "grid": [2, 2], "fps": 15.0}
    network, spec = checkpoint.create({"_target_": f"{__name__}.FaintNet"}, settings | {"frames": 90})
    calibration = Calibration(-2.0, {"nearby_share": 4.0})
    checkpoint.save(tmp_path / "start.ckpt", network, replace(spec, calibration=calibration, filters=()))
    return tmp_path / "start.ckpt"


@pytest.fixture
def filmed(tmp_path, face):
    """Writes the traces of people at these rates, where 0 is a photograph, and returns their folder."""

    def write(*rates_bpm):
        for number, rate_bpm in enumerate(rates_bpm):
            traces = face(rate_bpm, 14, fps=15, strength=0.004 * bool(rate_bpm), seed=number)
            (folder := tmp_path / "lab" / f"p{number}").mkdir(parents=True)
            np.save(folder / "rest.npy", traces.rgb)
        return tmp_path / "lab"

    return write


@pytest.fixture
def adapt(train, start, tmp_path):
    def run(root, *overrides, into="run"):
        data = [f"data.root={root}", *(["data.fps=15"] if root.is_dir() else ["data=manifest"])]
        return train(tmp_path / into, "experiment=adapt", *QUICK, f"checkpoint={start}", *data, *overrides)

    return run


def read(folder, name):
    return json.loads((folder / name).read_text())


def test_a_tree_without_labels_gives_a_calibrated_model_and_no_error_on_it(
    adapt, filmed, start, cut_from, monkeypatch
):
    monkeypatch.setattr(Course, "_pairs", lambda self: [])  # so that every cut is for training
    root = filmed(60, 75, 90, 105, 0)
    run = adapt(root, "adapt.export=true")
    _, spec = checkpoint.load(run / "model.ckpt")
    assert spec.stages == ("adapt", "adapt") and spec.calibration != checkpoint.load(start)[1].calibration
    assert not same_weights(run / "model.ckpt", start)
    result = rppg_dl.predict(root / "p1/rest.npy", fps=15, checkpoint=run / "model.onnx")
    assert result.windows[0].heart_rate_bpm == pytest.approx(75, abs=1)

    metrics, facts = read(run, "metrics.json"), read(run, "training.json")["adapting"]["adapted"]
    assert list(metrics["methods"]) == ["after adapting", "before adapting"] and metrics["generated"]
    assert "No figure is an error on your recordings" in " ".join(metrics["notes"])
    assert all(row["recording"].startswith("generated") for row in predictions(run))
    assert facts["before"]["agreement_percent"] == facts["before"]["reliable_percent"] == 100
    [held_out] = facts["held_out"]
    trained_on = {name.removesuffix(", copy 1") for name in cut_from}
    assert trained_on == {f"p{number}/rest" for number in range(4)} - {held_out}  # nor on the photograph


def test_a_run_that_stops_between_rounds_goes_on_to_the_same_model(adapt, filmed):
    root = filmed(60, 75, 90)
    run = adapt(root)
    (run / "model.ckpt").rename(unbroken := run.parent / "unbroken.ckpt")
    for name in ("adapt-2", "adapted"):
        (run / "stages" / name / "model.ckpt").unlink()
    assert same_weights(adapt(root, "resume=true") / "model.ckpt", unbroken)
    (root / "p0").rename(root / "another")
    with pytest.raises(InputError, match="recordings have changed"):
        adapt(root, "resume=true")


def test_the_start_is_kept_if_adapting_does_not_help(adapt, filmed, start):
    run = adapt(filmed(60, 75, 90), "adapt.lr=1e-12", "adapt.rounds=1")
    assert same_weights(run / "model.ckpt", start)
    assert checkpoint.load(run / "model.ckpt")[1].calibration == checkpoint.load(start)[1].calibration
    assert "starting model was kept" in " ".join(read(run, "metrics.json")["notes"])


@pytest.mark.parametrize("objective", ["pos", "sinc", "contrast_phys"])
def test_every_objective_trains(adapt, filmed, start, objective):
    run = adapt(filmed(60, 75, 90), f"adapt.objective={objective}", "adapt.batch_size=16", "adapt.rounds=1")
    assert not same_weights(run / "stages/adapt-1/model.ckpt", start)


@pytest.mark.parametrize(
    ("rates_bpm", "message"),
    [((0, 0, 0), "no recording of 3 has 6 s of pulse"), ((70, 0), "too little video")],
)
def test_nothing_to_learn_from_gets_a_message_and_no_model(adapt, filmed, tmp_path, rates_bpm, message):
    with pytest.raises(InputError, match=message):
        adapt(filmed(*rates_bpm))
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("is_finetuned", [False, True])
def test_unlabelled_rows_train_but_never_in_their_subjects_fold(adapt, filmed, face, is_finetuned):
    root, rows = filmed(60, 75, 90, 105, 66, 81, 96), ["video,subject,reference,fps"]
    for number, subject in enumerate("abcdabe"):
        reference = f"p{number}/ppg.csv" if number < 4 else ""
        rows.append(f"p{number}/rest.npy,{subject},{reference},15")
        wave = "".join(
            f"{time},{np.sin(2 * np.pi * time * (1 + number / 4))}\n" for time in np.arange(0, 14, 0.02)
        )
        (root / f"p{number}/ppg.csv").write_text("time_s,ppg\n" + wave)
    (root / "manifest.csv").write_text("\n".join(rows))
    mode = [f"finetune.enabled={is_finetuned}", f"adapt.ignore_labels={not is_finetuned}"]
    run = adapt(root / "manifest.csv", "split.folds=2", "adapt.rounds=1", "finetune.final=false", *mode)

    scored = predictions(run)
    assert {row["recording"] for row in scored} == {f"p{number}/rest" for number in range(4)}
    for fold in "01":
        tested = {row["subject"] for row in scored if row["fold"] == fold and row["method"] == "adapted"}
        seen = checkpoint.load(run / f"stages/fold-{fold}-adapt-1/model.ckpt")[1].subjects["manifest"]
        assert tested and set(seen) == set("abcde") - tested


def test_a_blank_label_does_not_turn_scoring_into_adapting(train, filmed, start, tmp_path):
    manifest = filmed(60, 75) / "manifest.csv"
    manifest.write_text("video,subject,heart_rate_bpm,fps\np0/rest.npy,a,60,15\np1/rest.npy,b,,15")
    given = [*QUICK, f"checkpoint={start}", "data=manifest", f"data.root={manifest}"]
    run = train(tmp_path / "scored", *given, "finetune.enabled=false")
    assert same_weights(run / "model.ckpt", start) and "p1/rest" in " ".join(
        read(run, "metrics.json")["notes"]
    )
    manifest.write_text("video,subject,true_rate,fps\np0/rest.npy,a,60,15")
    with pytest.raises(InputError, match="no usable row has a heart_rate_bpm"):
        train(tmp_path / "misnamed", *given)


def test_evaluation_names_unlabelled_rows_and_refuses_to_score_nothing(filmed, capsys):
    root, face = filmed(60, 75), load_method().face
    (root / "manifest.csv").write_text(
        "video,subject,heart_rate_bpm,fps\np0/rest.npy,a,60,15\np1/rest.npy,b,,15"
    )
    dataset = load_dataset({"name": "manifest", "root": root, "workers": 0}, face)
    assert [item.name for item in dataset.items] == ["p0/rest"] and not dataset.failures
    assert "no ground truth: p1/rest" in capsys.readouterr().err
    with pytest.raises(InputError, match="no recording has a ground truth"):
        load_dataset({"name": "folder", "root": root}, face)


def test_a_harder_copy_is_smaller_and_darker_at_the_same_times(face_video):
    frames = list(Video(face_video, span=(0, 20)).frames())
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.05, 0.08, 20))
    same, dimmed = (
        list(Degraded(Video(face_video), name="a", number=each, times_s=times_s).frames()) for each in (0, 1)
    )
    assert [frame.time_s for frame in same] == [frame.time_s for frame in dimmed] == times_s.tolist()
    assert 0 < np.abs(same[5].rgb.astype(float) - frames[5].rgb).mean() < 6
    assert dimmed[5].size < frames[5].size and 0.45 < dimmed[5].rgb.mean() / frames[5].rgb.mean() < 0.92
