from dataclasses import replace

import numpy as np
import pytest
import pywt

from rppg_dl.classical import adaptive, filters
from rppg_dl.classical.motion import activity, motion_regression, tap_matrix
from rppg_dl.config import Component, component_catalogue
from rppg_dl.traces import Traces

FPS = 30
TIMES_S = np.arange(30 * FPS) / FPS


def wave(hz, lag=0.0):
    return np.sin(2 * np.pi * hz * TIMES_S - lag)


def grey(signal):
    return Traces.from_rgb(np.tile(100 + signal[:, None, None, None], (1, 1, 2, 3)), fps=FPS)


def green(traces):
    return traces.face_rgb()[:, 1] - 100


def amplitude(signal, hz):
    """Of one frequency in the middle 20 s."""
    return 2 * np.abs(np.mean((signal * np.exp(2j * np.pi * hz * TIMES_S))[150:750]))


@pytest.mark.parametrize("name", component_catalogue()["filter"])
def test_every_filter_keeps_shape_and_level_and_leaves_its_input_alone(name, face):
    options = dict(component_catalogue()["filter"][name])
    traces = replace(face(duration_s=30), motion=0.05 * np.column_stack([wave(1), wave(2)]))
    before = traces.rgb.copy()
    after = Component(name, options.pop("_target_"), options).build()(traces, fps=FPS).rgb
    np.testing.assert_array_equal(traces.rgb, before)
    assert (after.shape, after.dtype) == (before.shape, np.float32)
    np.testing.assert_allclose(after.mean(axis=0), before.mean(axis=0), atol=0.01)


@pytest.mark.parametrize("hz", [0.5, 1.0, 1.65, 2.55, 4.0, 6.0])
def test_df_has_the_response_of_a_gaussians_third_derivative(hz):
    scaled = 2 * np.pi * hz / (4 * np.sqrt(2) * 1.65)
    expected = scaled**3 * np.exp(-(scaled**2) / 2) / (3**1.5 * np.exp(-1.5))
    assert amplitude(green(filters.derivative(grey(wave(hz)), fps=FPS)), hz) == pytest.approx(
        expected, abs=1e-3
    )


def test_the_trend_solves_tarvainens_equation():
    signal = np.random.default_rng(0).normal(size=80).cumsum()
    second = np.diff(np.eye(80), 2, axis=0)
    expected = np.linalg.solve(np.eye(80) + second.T @ second / (2 * np.sin(np.pi * 0.4 / FPS)) ** 4, signal)
    np.testing.assert_allclose(filters.trend(signal, fps=FPS, cutoff_hz=0.4), expected, atol=1e-7)
    assert amplitude(green(filters.detrend(grey(wave(0.4)), fps=FPS)), 0.4) == pytest.approx(0.5, abs=0.01)


def test_asf_removes_what_is_too_strong_to_be_pulse():
    result = green(filters.amplitude_selective(grey(0.2 * wave(1.25) + 3 * wave(2.5)), fps=FPS))
    assert amplitude(result, 1.25) == pytest.approx(0.2, abs=0.01)
    assert amplitude(result, 2.5) == pytest.approx(2 * 100 * 0.0001, abs=0.003)


def test_partition_means_are_removed():
    signal = np.random.default_rng(0).normal(size=(60, 15))
    result = green(filters.partition_mean(grey(signal.ravel()), fps=FPS)) - signal.mean()
    np.testing.assert_allclose(result.reshape(60, 15), signal - signal.mean(axis=1, keepdims=True), atol=1e-4)


def test_the_sure_threshold_minimises_steins_risk():
    values = np.random.default_rng(0).normal(size=200) + np.repeat([0, 4], [170, 30])
    sizes = np.abs(values)
    risks = [np.sum(1 - 2 * (sizes <= limit) + np.minimum(sizes, limit) ** 2) for limit in sizes]
    assert filters.sure_threshold(values[:, None]) == pytest.approx(sizes[np.argmin(risks)])


def test_wavelet_denoising_matches_soft_thresholds_and_removes_noise_and_drift():
    signal = wave(1.3) + 3 * wave(0.1) + np.random.default_rng(0).normal(0, 0.5, len(TIMES_S))
    levels = pywt.wavedec(signal, "sym8", level=5)
    noise = np.median(np.abs(levels[-1])) / 0.6745
    kept = [
        pywt.threshold(level, noise * filters.sure_threshold(level[:, None] / noise)[0]) for level in levels
    ]
    expected = pywt.waverec([0 * kept[0], *kept[1:]], "sym8")
    result = green(filters.wavelet_denoise(grey(signal), fps=FPS)) - signal.mean()
    np.testing.assert_allclose(result, expected - expected.mean(), atol=1e-3)
    assert np.std(result - wave(1.3)) < 0.3


def test_nlms_converges_on_a_known_filter():
    reference, response = np.random.default_rng(0).normal(size=2000), [0.5, -1.0, 0.25, 2.0]
    taps = tap_matrix(reference[:, None], 4)
    _, weights = adaptive.lms_fit(np.convolve(reference, response)[:2000], taps, 0.1 / (taps**2).sum(axis=1))
    np.testing.assert_allclose(weights[::-1], response, atol=1e-6)


def test_rls_converges_on_the_weighted_least_squares_gain():
    reference, noise = np.random.default_rng(0).normal(size=(2, 900, 1))
    desired = np.where(TIMES_S < 10, -1, 1.7)[:, None] * reference + 0.1 * noise
    _, gain = adaptive.rls_fit(desired, reference, 0.98)
    weights = 0.98 ** np.arange(900)[::-1]
    assert gain == pytest.approx(weights @ (desired * reference) / (weights @ reference**2), abs=1e-6)
    assert gain == pytest.approx(1.7, abs=0.03)


def test_rls_removes_light_that_the_background_shows():
    traces = replace(grey(0.2 * wave(1.2) + 2 * wave(2)), background=np.tile(60 + wave(2)[:, None], 3))
    result = green(adaptive.rls(traces, fps=FPS))
    assert amplitude(result, 2) < 0.03
    assert amplitude(result, 1.2) == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize(
    "clean",
    [
        lambda traces: adaptive.nlms(green(traces), traces.motion, fps=FPS),
        lambda traces: green(adaptive.lms(traces, fps=FPS)),
        lambda traces: green(motion_regression(traces, fps=FPS)),
    ],
    ids=["nlms", "lms", "motion_regression"],
)
def test_shading_that_follows_a_stride_is_removed(clean):
    motion = np.column_stack([0.02 * wave(1.25), 0.04 * wave(2.5)])
    result = clean(replace(grey(0.2 * wave(1.85) + wave(2.5, lag=0.8)), motion=motion))
    assert amplitude(result, 2.5) < 0.02
    assert amplitude(result, 1.85) == pytest.approx(0.2, abs=0.04)


def test_the_pulse_of_a_head_that_nods_with_each_beat_is_untouched():
    motion = 0.003 * np.column_stack([wave(1.2), wave(1.2, lag=1)]) + 0.01 * TIMES_S[:, None]
    traces = replace(grey(0.2 * wave(1.2)), motion=motion)
    np.testing.assert_array_equal(adaptive.nlms(green(traces), motion, fps=FPS), green(traces))
    np.testing.assert_array_equal(motion_regression(traces, fps=FPS).rgb, traces.rgb)


def test_activity_is_lasting_movement():
    stride, jerk = 0.04 * wave(2) * (TIMES_S > 15), 0.2 * (TIMES_S > 15)
    running = activity(np.column_stack([0 * stride, stride]), fps=FPS)
    assert running[TIMES_S < 10].max() == 0
    assert running[TIMES_S > 20].min() == 1
    assert activity(np.column_stack([0 * jerk, jerk]), fps=FPS).max() < 0.2
