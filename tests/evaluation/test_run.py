import csv
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.cli.hydra_app import launch
from rppg_dl.config import method_names
from rppg_dl.data.references.reference import Reference
from rppg_dl.errors import InputError
from rppg_dl.evaluation import run, variants
from rppg_dl.evaluation.scoring import mean_rate_bpm, score
from rppg_dl.models.model import load_model
from rppg_dl.traces import Traces

TWO = ["data=generated", "data.subjects=2"]
TINY = ["data=generated", "data.subjects=1", "data.duration_s=5.5"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def evaluate(*overrides):
    assert launch("evaluate", [*overrides, "output_dir=run"]) == 0
    return json.loads(Path("run/metrics.json").read_text()), Path("run/report.html").read_text("utf-8")


def test_a_known_pulse_is_scored_into_one_dated_folder():
    assert launch("evaluate", [*TWO, "method=pos", "method.tracker=me"]) == 0
    (folder,) = Path("outputs").iterdir()
    assert [path.name for path in Path().iterdir()] == ["outputs"]
    assert {path.name for path in folder.iterdir()} == {
        "config.yaml",
        "metrics.json",
        "predictions.csv",
        "report.html",
    }
    scores = json.loads((folder / "metrics.json").read_text())["methods"]["pos"]["window"]
    rows = csv.DictReader((folder / "predictions.csv").read_text().splitlines())
    errors = [abs(float(row["predicted_bpm"]) - float(row["reference_bpm"])) for row in rows]
    assert scores["mae_bpm"] == pytest.approx(sum(errors) / len(errors), abs=1e-3)
    assert scores["mae_bpm"] < 2 < 20 < scores["baseline"]["mae_bpm"]
    assert scores["snr_db"] > 3
    assert "tracker: me" in (folder / "config.yaml").read_text()


@pytest.mark.parametrize(
    ("experiment", "methods", "passes", "shown"),
    [
        ("yang", 25, 1, "Per recording: RMSE"),
        ("zhu", 19, 7, "Table I, motion compensation: spectrograms"),
        ("subramaniam", 4, 2, "With rectification"),
        ("abdulrahman", 3, 1, "Upper 95% limit"),
        ("motion", None, 4, "Simulated motion: movement"),
    ],
)
def test_each_experiment_reads_the_videos_once_per_registration(
    experiment, methods, passes, shown, monkeypatch
):
    opened = []
    for name in ("load_dataset", "open_dataset"):
        real = getattr(run, name)
        monkeypatch.setattr(run, name, lambda *given, real=real: opened.append(given) or real(*given))
    metrics, page = evaluate(*TINY, f"experiment={experiment}")
    assert len(opened) == passes
    assert methods in (None, len(metrics["methods"]))
    assert metrics["failures"] == []
    assert shown in page


def test_all_methods_takes_an_override_for_each(monkeypatch):
    faces = []
    real = run.score_methods
    monkeypatch.setattr(
        run,
        "score_methods",
        lambda methods, *given, **named: (
            faces.extend(each.face for each in methods.values()) or real(methods, *given, **named)
        ),
    )
    metrics, _ = evaluate(*TINY, "experiment=all_methods", "method.registration=klt")
    assert set(metrics["methods"]) == {*method_names(), "pos after df"} - {"fingertip"}
    assert {face.registration.name for face in faces} == {"klt"}


def test_the_components_after_a_network_share_one_run_of_it(monkeypatch):
    model, seen = load_model(), []
    counted = replace(model, forward=lambda maps: seen.append(maps.tobytes()) or model.forward(maps))
    monkeypatch.setattr(variants, "load_model", lambda path: counted)
    common = [*TWO, "method.registration=klt", "method.filters=[]", "overwrite=true"]
    together, page = evaluate(*common, "experiment=zhu_networks")
    assert len(seen) == len(set(seen)) >= 2
    assert len(together["methods"]) == 4 and "Section V-G: spectrograms" in page
    alone, _ = evaluate(*common, "method.motion_filter=nlms_zhu", "method.tracker=amtc_zhu")
    assert together["methods"]["NLMS, AMTC"]["window"] == alone["methods"]["network"]["window"]


def test_toolbox_scores_each_recording_whole():
    metrics, page = evaluate(*TWO, "experiment=toolbox", "method=pos")
    scores = metrics["methods"]["pos"]["window"]
    assert scores["count"] == 2
    assert scores["mae_bpm"] < 4
    assert scores["macc"] > 0.7
    assert "Not reproduced" in page


def test_scores_on_a_networks_own_training_subjects_are_flagged(monkeypatch):
    model = load_model()
    object.__setattr__(model, "spec", replace(model.spec, subjects={"generated": ("subject2", "subject9")}))
    monkeypatch.setattr(variants, "load_model", lambda path: model)
    _, page = evaluate(*TWO, "checkpoint=tuned.ckpt")
    assert "trained on 1 of these 2 subjects (subject2)" in page


def test_recordings_that_a_method_gives_no_rate_for_are_kept_with_the_reason():
    def frozen(name, seconds, rate_bpm):
        traces = Traces.from_rgb(np.full((30 * seconds, 8, 8, 3), 100.0), fps=30)
        known = {"attributes": {}, "reference": Reference.constant(rate_bpm), "duration_s": seconds}
        return SimpleNamespace(name=name, subject=name, traces=traces, **known)

    items = [frozen("short", 3, 60), frozen("still", 12, 90)]
    short, still = score(pipeline.load("pos"), items, fold=2, mean_bpm=mean_rate_bpm(items))
    assert "too short" in short.failure
    assert "no pulse" in still.failure
    assert (still.fold, still.guess_bpm, still.reference_bpm.tolist()) == (2, 90, [90, 90, 90])
    assert np.isnan(still.predicted_bpm).all()


def test_a_sweep_over_a_users_method_gives_each_job_its_folder():
    Path("mine/method").mkdir(parents=True)
    Path("mine/method/own.yaml").write_text("defaults: [pos]\nname: own\ntracker: me\n")
    arguments = [*TWO, "--multirun", "--config-dir", "mine", "method=pos,own", "output_dir=sweep (1)"]
    assert launch("evaluate", arguments) == 0
    names = [list(json.loads(Path(f"sweep (1)/{job}/metrics.json").read_text())["methods"]) for job in (0, 1)]
    assert names == [["pos"], ["own"]]
    assert sorted(path.name for path in Path().iterdir()) == ["mine", "sweep (1)"]


@pytest.mark.parametrize(
    ("command", "arguments", "cause"),
    [
        ("evaluate", "method=nope", "choose from chrom"),
        ("evaluate", "metod=pos", "metod: no such setting"),
        ("evaluate", "--fast", "--fast"),
        ("evaluate", "method=pos data=ubfc data.root=données(l'an)", "données(l'an)"),
        ("evaluate", "method=pos data=generated checkpoint=a.ckpt", "no method here is a network"),
        ("evaluate", "experiment=yang comparison.tables.green.metrics=[nope]", "metrics="),
        ("evaluate", "experiment=smoke", "give it to train.py"),
        ("train", "experiment=yang", "give it to evaluate.py"),
    ],
)
def test_bad_input_is_one_line_and_leaves_nothing(command, arguments, cause, capsys):
    assert launch(command, arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(Path().iterdir())


def test_only_bugs_keep_their_traceback(monkeypatch, capsys):
    def launch_raising(error):
        def fail(cfg):
            raise error

        monkeypatch.setattr(run, "run", fail)
        return launch("evaluate", [])

    wrapped = RuntimeError("in call to target")
    wrapped.__cause__ = InputError("a.csv: empty; fill it")
    assert launch_raising(wrapped) == 2
    assert launch_raising(KeyboardInterrupt()) == 130
    assert capsys.readouterr().err == "rppg-dl: error: a.csv: empty; fill it\nrppg-dl: interrupted\n"
    with pytest.raises(ValueError, match="a bug"):
        launch_raising(ValueError("a bug"))


def test_the_scripts_help_needs_no_heavy_import():
    script = Path(__file__).parents[2] / "evaluate.py"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", script, "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "experiment=NAME" in done.stdout
    assert "hydra" in imported
    assert not imported & {"torch", "scipy", "cv2", "onnxruntime"}
