from dataclasses import replace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.errors import InputError
from rppg_dl.traces import NO_FACE


def swinging(times_s):
    return 80 + 8 * np.sin(2 * np.pi * times_s / 20)


@pytest.mark.parametrize("window_s", [5, 7.5, 20, 30])
def test_each_window_has_its_own_mean_rate_and_the_video_keeps_its(face, window_s):
    traces = face(swinging, 50, noise=0.03)
    estimate = pipeline.load("pos", [f"window_s={window_s}"]).estimate(traces)
    np.testing.assert_allclose(estimate.end_s - estimate.start_s, window_s)
    assert estimate.start_s[1] == 1 and estimate.end_s[-1] == pytest.approx(50)
    truth_bpm = swinging(np.linspace(estimate.start_s, estimate.end_s, 200)).mean(axis=0)
    assert np.abs(estimate.rate_bpm - truth_bpm).max() < 1.5
    assert estimate.quality.min() > 0.7
    assert estimate.heart_rate_bpm == pipeline.load("pos").estimate(traces).heart_rate_bpm


@pytest.mark.parametrize("window_s", [5, 30])
def test_noise_and_gaps_stay_unreliable(face, window_s):
    method, traces = pipeline.load("pos", [f"window_s={window_s}"]), face(72, 50)
    assert not method.estimate(face(72, 40, strength=0)).reliable.any()
    estimate = method.estimate(replace(traces, track=np.where(abs(traces.times_s - 10) < 2, NO_FACE, 0)))
    over_gap = (estimate.start_s < 11.9) & (estimate.end_s > 8.1)
    assert np.isnan(estimate.rate_bpm[over_gap]).all() and not estimate.quality[over_gap].any()
    np.testing.assert_allclose(estimate.rate_bpm[~over_gap], 72, atol=1)


def test_a_video_shorter_than_the_window_is_one_window(face):
    estimate = pipeline.load("pos", ["window_s=30"]).estimate(face(72, 14))
    assert estimate.end_s == pytest.approx([14]) and estimate.rate_bpm == pytest.approx([72], abs=1)


@pytest.mark.parametrize("window_s", [4, 61, "long"])
def test_a_length_out_of_range_is_refused(window_s):
    with pytest.raises(InputError, match=r"window_s=.* from 5 to 60"):
        pipeline.load("pos", [f"window_s={window_s}"])
