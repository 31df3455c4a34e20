"""What release 2 stored opens whole. Nothing in this folder is ever edited to make a change pass.

A later front end may read the videos again, and a later calibration may trust other windows. So rates are
compared within a tolerance, and `quality` not at all.
"""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from rppg_dl.data import bank, cache
from rppg_dl.evaluation.paired import paired_differences
from rppg_dl.models.model import load_model
from tests.release_2.common import (
    EVALUATE,
    HERE,
    PREDICT,
    RESNETS,
    STORED,
    TRAIN,
    TRAIN_DEFAULT,
    WAVE_MODELS,
    estimate_of,
    output_of,
    summary_of,
    unpacked,
)
from tests.release_common.checks import (
    assert_same_differences,
    assert_same_fields,
    assert_same_predictions,
    assert_went_on,
)
from tests.release_common.commands import DATA, keys, read, rows, rppg_dl

ANSWERS = read(STORED / "answers.json")


def assert_same_spec(model):
    """Modules may move, and a spec and its parts may gain fields."""
    then = ANSWERS["specs"][model]
    now = json.loads(json.dumps(asdict(load_model(model).spec)))
    for name in ("fixed_length", "random_clips", "stages", "subjects"):
        assert now[name] == then[name]
    assert then["arguments"].items() <= now["arguments"].items()
    assert (then["map"] | {"builder": now["map"]["builder"]}).items() <= now["map"].items()
    assert [(each["name"], each["options"]) for each in now["filters"]] == [
        (each["name"], each["options"]) for each in then["filters"]
    ]
    assert (then["calibration"] or {}).items() <= (now["calibration"] or {}).items()


def assert_same_arrays(found, then):
    now = summary_of(found)
    for name, summary in then.items():
        assert now[name] == pytest.approx(summary), name


@pytest.mark.parametrize("model", WAVE_MODELS)
def test_a_model_keeps_its_spec_and_gives_the_same_wave(model, stored):
    assert_same_spec(model)
    expected = np.array(ANSWERS["pulses"][model])
    assert estimate_of(model, (2, 2)).pulse[::4] == pytest.approx(expected, abs=0.02 * expected.std())


@pytest.mark.parametrize("model", RESNETS)
def test_a_resnet_keeps_its_spec_and_its_output(model, stored):
    unpacked(model)
    assert_same_spec(model)
    expected = np.array(ANSWERS["outputs"][model])
    assert output_of(model) == pytest.approx(expected, abs=0.01 * expected.max())
    assert np.isfinite(estimate_of(model, (2, 2)).rate_bpm).all()


def test_cache_entries_open(stored):
    assert len(ANSWERS["entries"]) >= 4
    for path, then in ANSWERS["entries"].items():
        assert_same_arrays(vars(cache.find(stored / path).load()), then)


def test_a_bank_opens(stored):
    then = ANSWERS["bank"]
    banked = bank.load(stored / then["path"])
    assert_same_arrays(vars(banked) | vars(banked.traces), then["arrays"])
    assert then["about"].items() <= banked.about.items()


def test_a_dataset_is_scored_as_before_beside_the_old_cache(stored):
    rppg_dl(*EVALUATE, "output_dir=again")
    assert_same_predictions("again", STORED / "evaluated", within_bpm=2)
    assert_same_fields("again", STORED / "evaluated")
    assert len(paired_differences(["evaluated", "again"])) >= 4


def test_finished_runs_compare_as_before(stored):
    assert_same_differences(["evaluated", "finished"], ANSWERS["differences"])


def test_an_interrupted_run_is_finished(stored):
    rppg_dl(*TRAIN, "output_dir=interrupted", "resume=true")
    assert_same_predictions("interrupted", STORED / "finished", within_bpm=2)
    assert_same_fields("interrupted", STORED / "finished")
    assert_went_on("interrupted", STORED / "interrupted", {"pretrain": 50, "fold-0": 5, "fold-1": 3})


def test_an_interrupted_run_of_the_default_model_goes_on_with_that_model(stored):
    run = Path("interrupted_default")
    for path in list(run.rglob("*.xz")):
        unpacked(path.with_suffix(""))
    rppg_dl(*TRAIN_DEFAULT, f"output_dir={run}", "resume=true")
    assert_went_on(run, STORED / run, {"pretrain": 1})
    spec, then = load_model(run / "model.ckpt").spec, ANSWERS["specs"]["resnet18.ckpt"]
    assert then["arguments"].items() <= spec.arguments.items()
    assert spec.map.builder.rpartition(".")[2] == "whitened_map"
    assert Path(run, "report.html").is_file()


def test_saved_results_make_the_same_report(stored):
    for name in ("metrics.json", "predictions.csv"):
        Path("finished", name).unlink()
    shutil.move("finished", "moved")
    rppg_dl("train", "output_dir=moved", "resume=true")
    assert_same_predictions("moved", STORED / "finished", within_bpm=1e-6)


def test_an_imported_model_is_scored(stored):
    only_one = "data.exclude=[ann,cy,di]"
    rppg_dl("evaluate", *DATA, only_one, "checkpoint=imported.ckpt", "output_dir=scored")
    assert {row["subject"] for row in rows("scored/predictions.csv")} == {"bo"}


def test_a_saved_folder_is_kept_unless_overwritten_and_then_gets_the_same_files(stored):
    folder = Path("results/bo")
    owner = folder / "source.txt"
    owner.write_bytes(owner.read_bytes().replace(HERE.encode(), bytes(stored.resolve())))
    then = {path.name: path.read_bytes() for path in folder.iterdir()}
    rppg_dl(*PREDICT, status=None)
    assert {name: (folder / name).read_bytes() for name in then} == then

    printed = json.loads(rppg_dl(*PREDICT, "--overwrite"))
    assert keys(printed) >= keys(ANSWERS["predict"])
    assert printed["heart_rate_bpm"] == pytest.approx(ANSWERS["predict"]["heart_rate_bpm"], abs=2)
    assert list(Path("results").glob("bo*")) == [folder]
    assert all((folder / name).stat().st_size for name in then)
    for name in (name for name in then if name.endswith(".csv")):
        header = then[name].decode().splitlines()[0].split(",")
        assert (folder / name).read_text("utf-8").splitlines()[0].split(",")[: len(header)] == header
