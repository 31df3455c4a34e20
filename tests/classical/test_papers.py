"""Each paper's own mechanism, on signals built to that paper's assumptions."""

from dataclasses import replace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.classical.adaptive import nlms
from rppg_dl.classical.motion import motion_regression
from rppg_dl.classical.separation import ica


def error_bpm(traces, true_bpm, *overrides):
    return np.abs(pipeline.load("green", overrides).estimate(traces).rate_bpm - true_bpm).mean()


def lit(traces, light, on_background=0.0):
    background = traces.background * (1 + on_background * light[:, None])
    return replace(traces, rgb=traces.rgb * (1 + light)[:, None, None, None], background=background)


def test_the_whole_clip_has_one_rate_though_its_windows_differ(face):
    traces = face(lambda times_s: np.where(times_s < 25, 81.3, 120), duration_s=40)
    assert pipeline.load("green", ["tracker=whole_clip"]).estimate(traces).rate_bpm == pytest.approx(
        81.3, abs=0.3
    )


def test_df_keeps_the_pulse_under_large_slow_movement(face):
    traces = face(96, duration_s=30)
    moved = lit(traces, 0.01 * np.sin(2 * np.pi * 0.75 * traces.times_s) + 0.1 * (traces.times_s > 11))
    paper = "extractor=green_unfiltered", "tracker=whole_clip"
    errors = [error_bpm(moved, 96, *paper, f"filters={name}") for name in ("[]", "[bandpass]", "[df]")]
    assert min(errors[:2]) > 40 and errors[2] < 0.5


def test_partition_means_remove_drift_that_hides_the_pulse(face):
    traces = face(96, duration_s=30, strength=0.002)
    moved = lit(traces, -0.006 * traces.times_s)
    paper = "extractor=green_unfiltered", "tracker=whole_clip"
    assert error_bpm(moved, 96, *paper) > 30
    assert error_bpm(moved, 96, *paper, "filters=[partition_mean,wavelet]") < 0.5


def test_rectification_removes_light_that_the_background_shows(face):
    traces = face(72, duration_s=30)
    flickering = lit(traces, 0.02 * np.sin(2 * np.pi * 1.7 * traces.times_s), on_background=1)
    assert error_bpm(flickering, 72, "tracker=whole_clip") == pytest.approx(30, abs=1)
    assert error_bpm(flickering, 72, "tracker=whole_clip", "filters=[rls]") < 0.5


def test_ica_can_take_the_source_that_goes_with_green(face):
    traces, rng = face(duration_s=30), np.random.default_rng(0)
    rough, steady = rng.uniform(-1, 1, 900), np.sin(9 * traces.times_s)
    mixed = replace(
        traces,
        rgb=128
        + (np.outer(rough, [0.2, 1, 0.1]) + np.outer(steady, [1, 0.1, 0.5]))[:, None, None]
        + np.zeros((2, 2, 1)),
    )
    for source, expected in (("green", rough), ("periodic", steady)):
        assert abs(np.corrcoef(ica(mixed, fps=30, source=source, band_pass=False), expected)[0, 1]) > 0.95


def test_nlms_and_amtc_each_add_their_part_under_a_stride(face):
    traces = face(lambda times_s: 130 + times_s / 4, duration_s=60, strength=0.001)
    bounce, times_s = np.sin(2 * np.pi * 1.5 * traces.times_s), traces.times_s
    burst = np.sin(2 * np.pi * 3.4 * times_s) * (np.abs(times_s - 30) < 4)
    running = replace(
        lit(traces, 0.005 * np.roll(bounce, 2) + 0.002 * burst), motion=0.05 * np.outer(bounce, [0, 1])
    )
    true_bpm = 130 + (np.arange(51) + 5) / 4
    assert error_bpm(running, true_bpm, "tracker=amtc_zhu") > 40
    for tracker in ("me_zhu", "particle_filter_zhu", "yaapt_zhu"):
        assert error_bpm(traces, true_bpm, f"tracker={tracker}") < 1
    assert error_bpm(running, true_bpm, "motion_filter=nlms_zhu", "tracker=me_zhu") > 5
    assert error_bpm(running, true_bpm, "motion_filter=nlms_zhu", "tracker=amtc_zhu") < 1


def test_without_its_gate_nlms_removes_a_pulse_that_nods_the_head():
    pulse = np.sin(2 * np.pi * 1.2 * np.arange(900) / 30)
    nod = 0.001 * np.outer(pulse, [0, 1])
    assert nlms(pulse, nod, fps=30) is pulse
    assert nlms(pulse, nod, fps=30, gate=False, band_pass=False)[300:].std() < 0.05


def test_the_curved_regression_removes_a_strides_harmonics(face):
    traces = face(140, duration_s=30, strength=0.001)
    bounce = np.sin(2 * np.pi * 1.5 * traces.times_s)
    running = replace(lit(traces, 0.02 * bounce + 0.01 * bounce**2), motion=0.05 * np.outer(bounce, [0, 1]))
    assert error_bpm(running, 140, "filters=[motion_regression]") == pytest.approx(40, abs=1)
    assert error_bpm(running, 140, "filters=[curved_regression]") < 1
    assert error_bpm(running, 140, "filters=[stride_regression]") < 1


def test_the_stride_regression_leaves_irregular_movement_in(face):
    traces = face(duration_s=30)
    restless = replace(traces, motion=np.random.default_rng(0).normal(0, 0.01, (900, 2)).cumsum(axis=0))
    assert motion_regression(restless, fps=30) is not restless
    assert motion_regression(restless, fps=30, curved=True, strides_only=True) is restless
