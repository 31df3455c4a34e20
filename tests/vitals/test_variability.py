"""Beats and their variability, against known beats and against NeuroKit2."""

from dataclasses import replace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.traces import NO_FACE, Traces
from rppg_dl.vitals import variability
from rppg_dl.vitals.clock import steady_times_s
from rppg_dl.vitals.rhythm import irregularity, normal_intervals
from rppg_dl.vitals.swings import shifts_ms
from rppg_dl.vitals.timing import time_rises
from rppg_dl.vitals.unsmoothed import unsmoothed_pulse
from tests.conftest import BLOOD, SKIN


def intervals_ms(rmssd_ms, count=80, seed=0):
    """Around 850 ms, swinging with breathing and at random."""
    swing = np.sin(1.3 * np.arange(count)) + 0.3 * np.random.default_rng(seed).standard_normal(count)
    return 850 + swing * rmssd_ms / np.sqrt(np.mean(np.diff(swing) ** 2))


def filmed(intervals_ms, noise=0.05):
    """Traces whose every beat rises alike, wherever it falls between the frames."""
    beats_s = np.cumsum(intervals_ms) / 1000
    since_s = np.maximum(np.arange(0, beats_s[-1], 1 / 30)[:, None] - beats_s, 0)
    pulse = ((since_s / 0.09) ** 2 * np.exp(-since_s / 0.09)).sum(axis=1)
    rgb = SKIN * (1 - 0.004 * (pulse / pulse.std())[:, None, None, None] * BLOOD)
    return Traces.from_rgb(rgb + np.random.default_rng(1).normal(0, noise, (len(rgb), 4, 4, 3)), fps=30)


def signs(traces):
    method = pipeline.load("green")
    return method.signs(traces, method.estimate(traces))


def test_the_measures_are_neurokits():
    neurokit2 = pytest.importorskip("neurokit2")
    beats_ms = np.cumsum(intervals_ms(60, 200)).round().astype(int)
    ours, theirs = variability.of_beat_times(beats_ms / 1000), neurokit2.hrv_time(beats_ms, 1000).iloc[0]
    assert [ours.sdnn_ms, ours.rmssd_ms, ours.mean_interval_ms] == pytest.approx(
        theirs[["HRV_SDNN", "HRV_RMSSD", "HRV_MeanNN"]].tolist()
    )
    assert ours.pnn50 == pytest.approx(
        theirs["HRV_pNN50"], abs=1.1
    )  # a jump of just 50 ms may round either way


def test_lf_hf_is_the_ratio_of_two_swings_powers():
    times_s = [0.0]
    while times_s[-1] < 120:
        angle = 2 * np.pi * times_s[-1]
        times_s.append(times_s[-1] + 0.8 + 0.03 * np.sin(0.1 * angle) + 0.015 * np.sin(0.25 * angle))
    assert variability.of_beat_times(np.array(times_s)).lf_hf == pytest.approx(4, rel=0.1)
    assert variability.of_beat_times(np.array(times_s[:60])).lf_hf is None


@pytest.mark.parametrize("rmssd_ms", [5, 20, 60, 120])
def test_beats_are_timed_between_frames(rmssd_ms):
    true_ms = intervals_ms(rmssd_ms)
    found = signs(filmed(true_ms)).variability
    assert found.rmssd_ms == pytest.approx(rmssd_ms, abs=2 + 0.05 * rmssd_ms)
    assert found.sdnn_ms == pytest.approx(true_ms.std(), abs=2 + 0.05 * rmssd_ms)


def test_missed_false_and_ectopic_beats_are_left_out():
    normal_ms = intervals_ms(20, 20).tolist()
    faulty_ms = np.array([*normal_ms, 1700, *normal_ms, 300, 550, *normal_ms, 600, 1100, *normal_ms])
    assert np.flatnonzero(~normal_intervals(faulty_ms)).tolist() == [20, 41, 42, 63, 64]
    found = signs(filmed(faulty_ms))
    assert found.variability.rmssd_ms == pytest.approx(20, abs=4) and found.variability.accepted_share < 0.95


def test_no_interval_spans_a_gap():
    traces = filmed(intervals_ms(30))
    beats = signs(replace(traces, track=np.where(np.abs(traces.times_s - 30) < 0.9, NO_FACE, 0))).beats
    assert beats.accepted.sum() > 60 and not beats.accepted[np.abs(beats.times_s - 30.4) < 0.8].any()


@pytest.mark.parametrize(
    ("count", "noise", "reason"), [(17, 0.05, "15 s"), (80, 3.0, "noise|too few|no clear")]
)
def test_it_is_withheld_with_the_reason(count, noise, reason):
    found = signs(filmed(intervals_ms(10, count), noise))
    assert found.variability is None
    assert any(words in found.variability_reason for words in reason.split("|"))


def test_a_premature_beat_is_shown_as_it_is_and_marked():
    true_ms = intervals_ms(20, 60)
    true_ms[30:32] = 608, 1108
    beats = signs(filmed(true_ms)).beats
    (early,) = np.flatnonzero(beats.premature)
    assert beats.intervals_ms[early : early + 2] == pytest.approx([608, 1108], abs=15)
    assert not beats.accepted[early : early + 2].any()


def test_intervals_at_random_are_irregular_and_a_deep_swing_is_not():
    at_random_ms = 800 * np.exp(0.16 * np.random.default_rng(0).standard_normal(80))
    assert "irregular rhythm" in signs(filmed(at_random_ms)).variability_reason
    assert irregularity(800 * np.exp(0.1 * np.random.default_rng(0).standard_normal(5000))) == pytest.approx(
        0.1, rel=0.05
    )
    assert signs(filmed(intervals_ms(150))).variability.rmssd_ms == pytest.approx(150, rel=0.1)


def test_the_figures_follow_from_the_accepted_beats_and_noise_widens_their_intervals():
    widths_ms = []
    for noise in (0.05, 0.4):
        found = signs(filmed(intervals_ms(40), noise))
        normal_ms = np.where(found.beats.accepted, found.beats.intervals_ms, np.nan)
        assert found.variability.rmssd_ms == round(np.sqrt(np.nanmean(np.diff(normal_ms) ** 2)), 1)
        low_ms, high_ms = found.variability.rmssd_interval_ms
        assert low_ms < 39 and high_ms >= found.variability.rmssd_ms
        widths_ms.append(high_ms - low_ms)
    assert widths_ms[0] < widths_ms[1]


@pytest.mark.parametrize("saturated", [False, True])
def test_the_skin_shows_the_swing_that_a_drawn_wave_leaves_out(saturated):
    times_s = np.arange(1200) / 30
    late_s = 0.02 * np.sin(2 * np.pi * 0.2 * times_s)
    drawn, true = (np.sin(2 * np.pi * 1.2 * each) for each in (times_s, times_s - late_s))
    noise = np.random.default_rng(0).normal(0, 0.02, (1200, 4, 4, 3))
    traces = Traces.from_rgb(SKIN * (1 - 0.004 * true[:, None, None, None] * BLOOD) + noise, fps=30)
    if saturated:  # one region's red, in all but a few frames
        traces.rgb[:, 0, 0, 0] = np.where((times_s > 2) & (times_s < 2.1), 254.9, 255)
    rises = time_rises(drawn, times_s, np.full(1200, 1 / 1.2), unsmoothed_pulse(traces, drawn, times_s))
    assert rises.errors_s[2:-2] == pytest.approx(np.interp(rises.times_s, times_s, late_s)[2:-2], abs=0.005)


def test_a_wave_that_is_drawn_flat_has_no_beats():
    times_s = np.arange(1200) / 30
    drawn = np.sin(2 * np.pi * 1.2 * times_s) * np.where(times_s < 25, 0.003, 1)
    rises = time_rises(drawn, times_s, np.full(1200, 1 / 1.2), drawn)
    assert rises.times_s.min() > 23
    assert rises.times_s[-18:-1] == pytest.approx(np.arange(31, 48) / 1.2, abs=0.01)


@pytest.mark.parametrize(
    ("swing_ms", "noise_ms", "least", "most"), [(20, 8, 0.8, 1.1), (0, 8, 0, 0), (20, 50, 0, 0)]
)
def test_a_swing_that_a_network_left_out_is_given_back_unless_it_is_noise(swing_ms, noise_ms, least, most):
    beats = np.arange(150)
    swing, noise = np.sin(1.4 * beats), np.random.default_rng(0).normal(0, noise_ms, len(beats))
    moved_ms = shifts_ms(850.0 * beats, swing_ms * swing + noise)
    assert least - 0.05 <= moved_ms @ swing / (20 * swing @ swing) <= most + 0.05
    assert (moved_ms - most * 20 * swing).std() < 4


def test_frames_stamped_in_bunches_get_their_even_times_back():
    even_s = np.arange(300) / 30
    assert steady_times_s(even_s) is even_s
    late_s = even_s + 0.028 * (np.arange(300) % 3 == 0)
    assert np.diff(steady_times_s(late_s))[10:-10] == pytest.approx(1 / 30, abs=1e-3)
