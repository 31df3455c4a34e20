import numpy as np
import pytest
from scipy import stats

from rppg_dl.evaluation.intervals import difference_interval


@pytest.mark.parametrize(
    ("subjects", "seeds", "subject_sd", "seed_sds"),
    [(8, 3, 2, (0, 0)), (8, 5, 2, (1, 1)), (40, 2, 1, (3, 3)), (40, 3, 1, (3, 1)), (40, 3, 1, (3, 0))],
)
def test_the_interval_holds_the_true_difference_19_times_in_20(subjects, seeds, subject_sd, seed_sds):
    rng, held = np.random.default_rng(0), []
    for _ in range(500):
        hardness = rng.exponential(5, subjects)
        ours, theirs = (
            hardness + rng.normal(0, sd, (seeds, 1)) + rng.normal(0, 0.3, (seeds, subjects))
            for sd in seed_sds
        )
        ours += rng.normal(1, subject_sd, subjects)
        low, high = difference_interval(ours, theirs, rng.integers(30, 60, subjects), np.arange(subjects))
        held.append(low < 1 < high)
    assert 0.925 <= np.mean(held) <= 0.99


def test_with_one_source_of_spread_it_is_the_textbook_interval():
    our_seeds, their_seeds, gaps = np.array([3.0, 5, 10]), np.array([2.0, 2.5, 4]), np.array([1.0, 4, 2, 8])
    flat, rest = np.ones(4), (np.ones(4), list("abcd"))
    ours, theirs = np.outer(our_seeds, flat), np.outer(their_seeds, flat)
    for found, test in (
        (difference_interval(ours, theirs, *rest), stats.ttest_ind(our_seeds, their_seeds, equal_var=False)),
        (difference_interval(ours, theirs, *rest, same_runs=True), stats.ttest_rel(our_seeds, their_seeds)),
        (difference_interval(np.array([gaps, gaps]), np.zeros((2, 4)), *rest), stats.ttest_1samp(gaps, 0)),
    ):
        assert found == pytest.approx(tuple(test.confidence_interval()))


def test_recordings_of_one_subject_are_not_independent():
    errors = np.array([[1.0, 2], [2, 4]])
    assert difference_interval(errors, 0 * errors, np.ones(2), ["a", "a"]) is None
