import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest

from rppg_dl.data.dataset import Failure
from rppg_dl.errors import InputError
from rppg_dl.evaluation.results import load_results, save_results
from rppg_dl.evaluation.run_files import write_results
from rppg_dl.evaluation.run_folder import choose_output_dir, is_finished

NAN = np.nan


def read_metrics(folder):
    return json.loads((folder / "metrics.json").read_text(), parse_constant=pytest.fail)


def read_rows(folder):
    with (folder / "predictions.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def read_page(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def test_a_row_per_window_and_method(tmp_path, make_result):
    result = make_result("a", [60, NAN], [NAN, 61.5], subject="s", fold=0)
    write_results(tmp_path, [result, replace(result, method="other", fold=None)])
    assert read_rows(tmp_path) == [
        ["recording", "subject", "fold", "method", "start_s", "end_s", "reference_bpm", "predicted_bpm"],
        ["a", "s", "0", "pos", "0.0", "10.0", "60.0", ""],
        ["a", "s", "0", "pos", "1.0", "11.0", "", "61.5"],
        ["a", "s", "", "other", "0.0", "10.0", "60.0", ""],
        ["a", "s", "", "other", "1.0", "11.0", "", "61.5"],
    ]


def test_undefined_is_null_in_json_and_a_word_in_the_report(tmp_path, make_result):
    write_results(tmp_path, [make_result("a", [60], [62]), make_result("a", [60], [NAN], method="mute")])
    metrics = read_metrics(tmp_path)
    assert metrics["version"] == 1
    assert metrics["reference_kinds"] == ["ppg"]
    assert metrics["methods"]["pos"]["window"]["pearson_r"] is None
    assert metrics["methods"]["mute"]["window"]["mae_bpm"] is None
    assert ">undefined<" in read_page(tmp_path)
    assert not re.search(r"\bnan\b|>None<", read_page(tmp_path), re.IGNORECASE)


def test_failures_notes_curves_and_maps_reach_the_outputs(tmp_path, make_result, capsys):
    write_results(
        tmp_path,
        [make_result("a", [60, 70], [62, 69])],
        generated=True,
        failures=[Failure("broken", "s2", "no face was found")],
        notes=["This split leaks subjects."],
        curves={"Pretraining loss": {"train": ([1, 2, 3], [0.9, NAN, 0.4])}},
        maps={"a map": np.ones((3, 8, 30)), "face crops": np.ones((3, 8, 8, 30))},
    )
    page, printed = read_page(tmp_path), capsys.readouterr().out
    assert read_metrics(tmp_path)["methods"]["pos"]["counts"]["failed_recordings"] == 1
    for text in ("no face was found", "leaks subjects", "are generated", "Pretraining loss", "Bland-Altman"):
        assert text in page
    assert page.count("<img") == 1
    assert "face crops" not in page
    assert not re.search(r'<script|<link|(src|href)="(?!data:|#)', page)
    for text in ("1 of 2", "Guess the mean", "leaks subjects", str(tmp_path / "report.html")):
        assert text in printed


def test_users_text_stays_text(tmp_path, make_result, capsys):
    name = '=1+1 <script>"[/bold]" 被験者'
    results = [make_result(name, [60], [61], method=name, attributes={name: name + each}) for each in "ab"]
    write_results(tmp_path, results, title=name, notes=[name], failures=[Failure(name, name, name)])
    assert "<script" not in read_page(tmp_path)
    assert "被験者" in read_page(tmp_path)
    assert read_rows(tmp_path)[1][0] == "'" + name
    assert "[/bold]" in capsys.readouterr().out


def test_a_name_that_is_not_unicode_does_not_lose_the_run(tmp_path, make_result):
    write_results(tmp_path, [make_result("caf\udce9", [60], [61])])
    assert read_rows(tmp_path)[1][0] == "caf\\udce9"
    assert is_finished(tmp_path)


def test_saved_results_give_the_same_outputs(tmp_path, make_result):
    results = [make_result("a", [60.123456789, NAN], [NAN, 61 / 7], fold=1, guess_bpm=70.0)]
    results += [make_result("b", [80, 81], [82, 80], attributes={"light": "dim"})]
    save_results(tmp_path / "fold.json", results)
    write_results(tmp_path / "before", results)
    write_results(tmp_path / "after", load_results(tmp_path / "fold.json"))
    assert read_metrics(tmp_path / "before") == read_metrics(tmp_path / "after")
    assert read_rows(tmp_path / "before") == read_rows(tmp_path / "after")


@pytest.mark.parametrize(
    ("text", "cause"), [("{", "damaged"), ('{"version": 1}', "damaged"), ('{"version": 9}', "too new")]
)
def test_unreadable_saved_results_are_refused(tmp_path, text, cause):
    (tmp_path / "fold.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_results(tmp_path / "fold.json")


def test_a_finished_run_is_replaced_only_on_request(tmp_path, make_result):
    assert choose_output_dir(tmp_path) == tmp_path
    write_results(tmp_path, [make_result("a", [60], [61])])
    with pytest.raises(InputError, match=r"finished run.*overwrite=true"):
        choose_output_dir(tmp_path)
    with pytest.raises(InputError, match="is a file"):
        choose_output_dir(tmp_path / "report.html" / "run")
    with pytest.raises(InputError, match="true or false"):
        choose_output_dir(tmp_path, overwrite="no")
    assert choose_output_dir(tmp_path, overwrite=True) == tmp_path
