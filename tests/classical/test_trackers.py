from itertools import product

import numpy as np
import pytest

from rppg_dl.classical import amtc, trackers
from rppg_dl.classical.beats import count_beats
from rppg_dl.classical.spectrum import RATES_BPM, Spectrogram, spectrogram

FPS = 30
TIMES_S = np.arange(40 * FPS) / FPS
CENTRES_S = np.arange(5.0, 36)
ALL = [
    amtc.amtc,
    amtc.amtc_online,
    amtc.amtc_zhu,
    trackers.maximum_energy,
    trackers.particle_filter,
    trackers.yaapt,
    count_beats,
]


def phase(rate_bpm):
    return 2 * np.pi * np.cumsum(rate_bpm + 0 * TIMES_S) / (60 * FPS)


def track(tracker, pulse, **options):
    return tracker(spectrogram(pulse, CENTRES_S, fps=FPS), pulse, fps=FPS, **options)


@pytest.mark.parametrize("step_cost", [[0.0, 0, 0], [0.5, 0.2, 0, 0.1, 0.9]])
def test_amtc_finds_the_path_that_exhaustive_search_does(step_cost):
    reach, rng = len(step_cost) // 2, np.random.default_rng(0)
    paths = np.array(list(product(range(6), repeat=5)))
    paths = paths[np.abs(np.diff(paths)).max(axis=1) <= reach]
    for _ in range(20):
        scores = rng.random((5, 6))
        totals = scores[np.arange(5), paths].sum(axis=1) - np.take(step_cost, np.diff(paths) + reach).sum(
            axis=1
        )
        np.testing.assert_array_equal(amtc.best_path(scores, np.array(step_cost)), paths[totals.argmax()])


@pytest.mark.parametrize("delay_s", [0, 3])
def test_online_amtc_is_offline_amtc_on_what_it_has_seen(delay_s):
    pulse = np.random.default_rng(0).normal(size=len(TIMES_S))
    online = track(amtc.amtc_online, pulse, delay_s=delay_s)
    for window in (0, 4, 13, 25):
        seen = spectrogram(pulse, CENTRES_S[: window + delay_s + 1], fps=FPS)
        assert online[window] == pytest.approx(amtc.amtc(seen, pulse, fps=FPS)[window])


@pytest.mark.parametrize("tracker", ALL)
def test_every_tracker_follows_a_ramp_without_stairs(tracker):
    rates_bpm = track(tracker, np.sin(phase(70 + 0.3 * TIMES_S)))
    np.testing.assert_allclose(
        rates_bpm, 70 + 0.3 * CENTRES_S, atol=1.5 if tracker is trackers.particle_filter else 0.2
    )


def test_amtc_follows_swings_of_four_bpm_a_second():
    def rate_bpm(times_s):
        return 100 + 20 * np.sin(0.2 * times_s)

    pulse = np.sin(phase(rate_bpm(TIMES_S)))
    np.testing.assert_allclose(track(amtc.amtc, pulse), track(trackers.maximum_energy, pulse), atol=0.01)
    assert np.abs(track(amtc.amtc, pulse) - rate_bpm(CENTRES_S)).mean() < 3


@pytest.mark.parametrize("tracker", [amtc.amtc, amtc.amtc_zhu, trackers.yaapt])
def test_path_trackers_ignore_a_burst_that_misleads_the_maximum(tracker):
    pulse = np.sin(phase(80)) + 3.3 * np.sin(phase(135)) * (np.abs(TIMES_S - 20) < 1.25)
    assert track(trackers.maximum_energy, pulse).max() > 130
    np.testing.assert_allclose(track(tracker, pulse), 80, atol=1)


@pytest.mark.parametrize("rate_bpm", [42, 60, 110])
def test_amtc_reads_the_fundamental_under_a_stronger_harmonic(rate_bpm):
    pulse = np.sin(phase(rate_bpm)) + 1.4 * np.sin(2 * phase(rate_bpm))
    np.testing.assert_allclose(track(amtc.amtc, pulse), rate_bpm, atol=0.5)


def test_amtc_is_not_drawn_down_by_a_random_walk():
    pulse = np.sin(phase(130)) + 0.9 * np.cumsum(np.random.default_rng(0).normal(size=len(TIMES_S)))
    assert np.median(track(trackers.maximum_energy, pulse)) < 70
    assert np.abs(track(amtc.amtc, pulse) - 130).mean() < 2


def test_a_distribution_of_rates_gets_no_credit_for_harmonics():
    bells = np.exp(-0.5 * ((RATES_BPM - [[60], [120.4]]) / 3) ** 2)
    distribution = Spectrogram(np.array([5.0]), RATES_BPM, np.array([[0.3, 0.7]]) @ bells)
    assert amtc.amtc(distribution, None, fps=FPS) == pytest.approx(120.4, abs=0.01)
