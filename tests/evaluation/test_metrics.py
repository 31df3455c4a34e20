import numpy as np
import pytest
from scipy import stats

from rppg_dl.evaluation.metrics import agreement

NAN = np.nan


def test_metrics_of_a_case_worked_by_hand():
    scores = agreement(np.array([61.0, 72, 110, NAN, 90]), np.array([60.0, 80, 100, 70, NAN]))
    expected = {
        "mean_error_bpm": 1,
        "mae_bpm": 19 / 3,
        "rmse_bpm": 55**0.5,
        "sd_bpm": 9,
        "error_rate_percent": 100 * (1 / 60 + 0.1 + 0.1) / 3,
        "rmse_percent": 100 * ((1 / 3600 + 0.02) / 3) ** 0.5,
        "within_5_bpm_percent": 100 / 3,
        "e_count_percent": 200 / 3,
        "abs_error_sd_bpm": np.std([1, 8, 10], ddof=1),
        "mae_standard_error_bpm": stats.sem([1, 8, 10]),
        "lower_limit_bpm": 1 - 1.96 * 9,
        "upper_limit_bpm": 1 + 1.96 * 9,
    }
    assert {key: scores[key] for key in expected} == pytest.approx(expected)


def test_correlation_and_its_significance_agree_with_scipy():
    rng = np.random.default_rng(0)
    reference = rng.uniform(50, 150, 12)
    predicted = reference + rng.normal(0, 50, 12)
    scores = agreement(predicted, reference)
    assert (scores["pearson_r"], scores["pearson_p"]) == pytest.approx(
        tuple(stats.pearsonr(predicted, reference))
    )


def test_what_cannot_be_computed_is_undefined():
    assert np.isnan(agreement(np.full(999, 77.7), np.linspace(60, 90, 999))["pearson_r"])
    assert np.isnan(agreement(np.array([70.0]), np.array([72.0]))["sd_bpm"])
    assert np.isnan(list(agreement(np.array([NAN]), np.array([72.0])).values())).all()
