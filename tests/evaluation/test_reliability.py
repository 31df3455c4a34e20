import json

import numpy as np
import pytest

from rppg_dl.evaluation.reliability import accuracy_by_quality, error_by_coverage
from rppg_dl.evaluation.results import load_results, save_results
from rppg_dl.evaluation.run_files import write_results
from rppg_dl.evaluation.summary import summarise

NAN = np.nan


def test_coverage_keeps_the_best_windows_first_and_ties_together(make_result):
    quality = np.array([0.9, 0.5, 0.5, 0.1, 0, 1])
    result = make_result("a", [60] * 5 + [NAN], [61, 62, 66, 91, NAN, 200], quality=quality)
    assert [tuple(point.values()) for point in error_by_coverage([result])] == [
        (0.9, 20, 1),
        (0.5, 60, 3),
        (0.1, 80, 10),
    ]


def test_an_honest_quality_lies_on_the_diagonal_and_a_boastful_one_below(make_result):
    rng = np.random.default_rng(0)
    quality = np.append(rng.random(9999), 1)
    for chance, expected in ((quality, 100), (quality / 2, 50)):
        predicted_bpm = np.where(rng.random(len(quality)) < chance, 64, 66)
        bins = accuracy_by_quality([make_result("a", [60] * len(quality), predicted_bpm, quality=quality)])
        assert len(bins) == 10 and sum(each["count"] for each in bins) == len(quality)
        for each in bins:
            assert each["within_5_bpm_percent"] == pytest.approx(expected * each["mean_quality"], abs=5)


def test_a_recording_counts_under_each_condition_and_one_rate(tmp_path, make_result, capsys):
    cases = [("flicker; tremor", 50, 30, 0), ("flicker", 60, 2, 1), ("clear", 170, 1, 1)]
    results = [
        make_result(
            name,
            [rate_bpm],
            [rate_bpm + error_bpm],
            attributes={"conditions": name},
            reliable=np.array([reliable]),
            quality=np.array([reliable * 0.9]),
            withheld=not reliable,
        )
        for name, rate_bpm, error_bpm, reliable in cases
    ]
    summary = write_results(tmp_path, results)["methods"]["pos"]
    keys = ("recordings", "reliable_percent", "reliable_mae_bpm", "window_mae_bpm")
    rows = [(name, *map(row.get, keys)) for name, row in summary["breakdowns"]["conditions"].items()]
    assert rows == [("clear", 1, 100, 1, 1), ("flicker", 2, 50, 2, 16), ("tremor", 1, 0, None, 30)]
    assert list(summary["breakdowns"]["reference rate"]) == ["under 60 bpm", "60 to 100 bpm", "over 150 bpm"]
    assert summary["counts"]["recordings_given_a_rate"] == 2

    printed, page = capsys.readouterr().out, (tmp_path / "report.html").read_text(encoding="utf-8")
    assert printed.index("calls reliable") < printed.index("tremor") < printed.index("All windows")
    for text in ("Error against coverage", "Quality against how often", "tremor", "over 150 bpm"):
        assert text in page


def test_folds_that_were_saved_without_quality_join_newer_ones(tmp_path, make_result):
    path = tmp_path / "fold.json"
    save_results(path, [make_result("old", [60, 60], [61, 61])])
    (row,) = json.loads(path.read_text())["results"]
    older = {key: row[key] for key in row.keys() - {"quality", "clear_reference_bpm", "withheld"}}
    path.write_text(json.dumps({"version": 2, "results": [older]}))
    summary = summarise([*load_results(path), make_result("new", [70], [73], quality=np.ones(1))])
    assert [point["mae_bpm"] for point in summary["error_by_coverage"]] == [3]
    assert summary["counts"]["recordings_given_a_rate"] is None
