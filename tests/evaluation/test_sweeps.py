import csv
import json

import pytest
import yaml

from rppg_dl.errors import InputError
from rppg_dl.evaluation.paired import compare
from rppg_dl.evaluation.report.comparison import print_findings
from rppg_dl.evaluation.summary import summarise_methods


@pytest.fixture
def write_run(tmp_path, make_result):
    """A run in which the model is `error_bpm` off for every subject, and POS 9 bpm."""

    def write(name, error_bpm, **config):
        results = [
            make_result(f"s{rate}", [rate], [rate + error], method=method)
            for method, error in (("model", error_bpm), ("pos", 9))
            for rate in (60, 70, 80)
        ]
        folder = tmp_path / str(name)
        folder.mkdir(parents=True)
        metrics = {"version": 1, "notes": [], "methods": summarise_methods(results)}
        (folder / "metrics.json").write_text(json.dumps(metrics))
        (folder / "config.yaml").write_text(yaml.safe_dump(config | {"output_dir": str(folder)}))
        return folder

    return write


def printed(capsys, form, *paths):
    print_findings(compare(paths), form)
    return capsys.readouterr().out


def test_a_sweep_is_grouped_by_what_differs_other_than_the_seed(tmp_path, write_run, capsys):
    for number, (lr, error_bpm) in enumerate([(0.1, 2), (0.1, 4), (0.1, 6), (0.5, 7), (0.5, 8), (0.5, 9)], 8):
        seed = number % 3
        write_run(number, error_bpm, seed=seed, data={"seed": seed}, pretrain={"lr": lr, "steps": 5})
    slow, fast, pos = csv.DictReader(printed(capsys, "csv", tmp_path).splitlines())
    keys = ("method", "seeds", "window_mae_bpm_mean", "window_mae_bpm_sd", "window_difference_bpm")
    assert [slow[key] for key in keys] == ["pretrain.lr=0.1: model", "3", "4.0", "2.0", ""]
    assert [fast[key] for key in keys] == ["pretrain.lr=0.5: model", "3", "8.0", "1.0", "4.0"]
    assert pos["method"] == "pos"
    # Every subject agrees on 4 bpm, yet three seeds a side leave room for no difference.
    assert float(fast["window_difference_low_bpm"]) < 0
    assert "| 3 | 4.00 ± 2.00 |" in printed(capsys, "markdown", tmp_path)
    assert r"& 3 & 4.00 $\pm$ 2.00 &" in printed(capsys, "latex", tmp_path)
    assert "subjects only" not in printed(capsys, "text", tmp_path)


def test_two_single_runs_are_said_to_cover_subjects_only(write_run):
    notes = " ".join(compare([write_run("a", 2, seed=0), write_run("b", 17, seed=1)]).notes)
    assert "covers subjects only" in notes and "differ in their seeds alone" in notes


def test_groups_are_named_as_they_were_typed_or_by_their_option(tmp_path, write_run):
    for name in "ab":
        typed = {"overrides": ["data=pure", f"experiment={name}", "seed=3", f"output_dir={name}"]}
        write_run(f"typed/{name}", 1, steps=name, started_with=typed)
        write_run(f"stored/{name}", 1, method={"name": name, "tracker": name})
    labels = [compare([tmp_path / sweep]).sides[1].label for sweep in ("typed", "stored")]
    assert labels == ["experiment=b: model", "method=b: model"]


def test_runs_that_cannot_count_are_named(tmp_path, write_run):
    for name, seed in enumerate([0, 1, 1, 2]):
        write_run(name, 2 + seed, seed=seed)
    (tmp_path / "3" / "metrics.json").unlink()
    findings = compare([tmp_path])
    window, _ = findings.differences
    assert (window.method, window.seeds, window.difference_bpm) == ("pos", 2, 6.5)
    assert "not finished" in findings.notes[0] and "repeats" in findings.notes[1]
    with pytest.raises(InputError, match="finished run or sweep"):
        compare([tmp_path / "3"])


def test_users_text_stays_text_in_every_format(tmp_path, write_run, capsys):
    for number, value in enumerate(["plain", "a_b|<i>&5% \\input{x}\n#"]):
        write_run(number, number, **{"=key": value})
    assert r"| =key=a\_b\|\<i\>\&5% \\input{x} #: model |" in printed(capsys, "markdown", tmp_path)
    escaped = r"a\_b\textbar{}\textless{}i\textgreater{}\&5\% \textbackslash{}input\{x\} \#: model &"
    assert escaped in printed(capsys, "latex", tmp_path)
    rows = list(csv.reader(printed(capsys, "csv", tmp_path).splitlines(keepends=True)))
    assert rows[2][0] == "'=key=a_b|<i>&5% \\input{x}\n#: model"
