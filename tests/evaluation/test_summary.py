import numpy as np
import pytest
from scipy import stats

from rppg_dl.evaluation.summary import summarise

NAN = np.nan


def test_the_baseline_guesses_the_training_mean_or_else_the_scored_one(make_result):
    def baseline(**fields):
        results = [make_result("a", [60], [60], **fields), make_result("b", [80], [80], **fields)]
        return summarise(results)["window"]["baseline"]["mae_bpm"]

    assert baseline() == 10
    assert baseline(guess_bpm=100.0) == 30


def test_missing_windows_are_counted_and_cost_the_guess(make_result):
    summary = summarise([make_result("a", [60, 60, 60, NAN], [61, 63, NAN, 70], guess_bpm=80.0)])
    assert summary["counts"]["windows_without_prediction"] == 1
    assert summary["counts"]["windows_without_reference"] == 1
    assert summary["window"]["mae_bpm"] == 2
    assert summary["window"]["mae_with_guesses_bpm"] == 8
    assert summary["window"]["reliable_percent"] == pytest.approx(200 / 3)


def test_intervals_resample_subjects_not_windows(make_result):
    errors = np.random.default_rng(0).uniform(0, 10, 40)
    results = [make_result(f"s{i}", [70] * 50, [70 + error] * 50) for i, error in enumerate(errors)]
    expected = stats.bootstrap([errors], np.mean, method="percentile", random_state=0).confidence_interval
    assert summarise(results)["window"]["intervals"]["mae_bpm"] == pytest.approx(tuple(expected), abs=0.1)


def test_one_subject_has_no_interval(make_result):
    results = [make_result(name, [70], [rate], subject="s") for name, rate in (("a", 71), ("b", 75))]
    assert summarise(results)["window"]["intervals"]["mae_bpm"] is None


def test_zhus_figures_are_averaged_across_recordings(make_result):
    results = [make_result("a", [100] * 9, [102] * 9), make_result("b", [100], [106])]
    spread = summarise(results)["within_recordings"]
    assert spread["rmse_bpm"] == pytest.approx({"mean": 4, "sd": 8**0.5})
    assert spread["e_count_percent"]["mean"] == 50


def test_breakdowns_group_words_and_cut_numbers_into_quartiles(make_result):
    def attributes(i):
        return {"light": ("dim", "lamp")[i % 2], "age": str(i), "site": "one", "comment": f"take {i}"}

    results = [make_result(f"s{i}", [70], [71 + 4 * (i % 2)], attributes=attributes(i)) for i in range(41)]
    breakdowns = summarise(results)["breakdowns"]
    assert set(breakdowns) == {"light", "age"}
    assert {value: row["window_mae_bpm"] for value, row in breakdowns["light"].items()} == {
        "dim": 1,
        "lamp": 5,
    }
    assert list(breakdowns["age"]) == ["0 to 10", "10 to 20", "20 to 30", "30 to 40"]
