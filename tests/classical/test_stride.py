from dataclasses import replace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.classical.motion import motion_regression
from rppg_dl.traces import Traces

FPS = 30
TIMES_S = np.arange(900) / FPS
BLOOD = np.array([0.43, 1, 0.69])
TOP_LIT = np.linspace(1.6, 0.4, 4)[:, None, None] * [0.6, 1, 0.75]
EDGES = np.random.default_rng(1).normal(0, 1, (4, 4, 1))
EDGES -= EDGES.mean()


def wave(hz, lag=0.0):
    return np.sin(2 * np.pi * hz * TIMES_S - lag)


def face(bounce, *changes):
    """A face that bounces, and whose colour changes by pairs of a time course and a pattern."""
    change = sum(course[:, None, None, None] * pattern for course, pattern in changes)
    noise = np.random.default_rng(0).normal(0, 2e-4, (len(TIMES_S), 4, 4, 3))
    traces = Traces.from_rgb([180, 130, 110] * (1 + change + noise), fps=FPS)
    return replace(traces, motion=np.outer(bounce, [0, 0.03]).astype(np.float32))


def filtered(traces):
    return motion_regression(traces, fps=FPS, curved=True, strides_only=True)


def green(traces):
    return traces.rgb[..., 1].reshape(len(traces), -1) / 130 - 1


def amplitude(signals, hz):
    return np.abs(np.exp(2j * np.pi * hz * TIMES_S) @ signals) * 2 / len(TIMES_S)


@pytest.mark.parametrize("bounce_hz", [0.7, 1.4 * 2 / 3, 2.8])
def test_a_pulse_in_step_with_the_bounce_survives(bounce_hz):
    pulse = 0.002 * (wave(1.4, 1) + 0.4 * wave(2.8))
    result = filtered(face(wave(bounce_hz), (pulse, BLOOD), (0.002 * wave(bounce_hz), EDGES)))
    assert amplitude(green(result).mean(axis=1), 1.4) == pytest.approx(0.002, rel=0.1)


def test_what_a_tracker_leaves_of_a_bobbing_photograph_is_removed():
    result = filtered(face(wave(0.7), (0.002 * wave(0.7), EDGES), (0.001 * wave(1.4), EDGES + 0.4)))
    assert amplitude(green(result), 1.4).max() < 5e-5


@pytest.mark.parametrize("shading", [0.003, 0.02])
def test_shading_of_the_colour_of_blood_goes_and_a_pulse_6_bpm_from_it_stays(shading):
    light = shading * (wave(2, 0.8) + 0.3 * wave(4))
    result = filtered(face(wave(2), (light, TOP_LIT), (0.002 * wave(1.9), BLOOD)))
    skin = green(result).mean(axis=1)
    assert max(amplitude(skin, 2), amplitude(skin, 4)) < 1e-4
    assert amplitude(skin, 1.9) == pytest.approx(0.002, rel=0.15)
    assert amplitude(result.motion[:, 1], 2) < 1e-3


def test_shading_that_drifts_apart_from_the_bounce_goes_and_leaves_the_stride_in_the_motion():
    light = 0.02 * wave(2) * (1 + 0.2 * wave(0.2))
    result = filtered(face(wave(2), (light, TOP_LIT), (0.001 * wave(1.2), BLOOD)))
    skin = green(result).mean(axis=1)
    assert amplitude(result.motion[:, 1], 2) == pytest.approx(0.03, rel=0.01)
    assert max(amplitude(skin, 1.8), amplitude(skin, 2.2)) < 2e-4  # of 2e-3
    assert amplitude(skin, 1.2) == pytest.approx(0.001, rel=0.15)


@pytest.mark.parametrize("stamps_are_true", [True, False])
def test_a_stride_is_removed_from_frames_with_uneven_timestamps(stamps_are_true):
    stamps_s = TIMES_S + 0.008 * np.random.default_rng(2).uniform(-1, 1, len(TIMES_S)) + 0.05 * wave(0.9)
    angle = 2 * np.pi * 2.3 * (stamps_s if stamps_are_true else TIMES_S)
    traces = replace(face(np.sin(angle), (0.03 * np.sin(angle - 1), TOP_LIT)), times_s=stamps_s - stamps_s[0])
    pulse = pipeline.load("green", ["filters=[stride_regression]"]).estimate(traces).pulse
    assert pulse[60:-60].std() < 1.5e-4  # of 2e-2


@pytest.mark.parametrize(("frames", "fps"), [(2, 30), (20, 30), (60, 6), (1200, 240)])
def test_any_length_and_frame_rate_gives_finite_traces(frames, fps):
    bounce = np.sin(2 * np.pi * 2 * np.arange(frames) / fps)
    traces = replace(Traces.from_rgb(np.zeros((frames, 3)), fps=fps), motion=0.05 * np.outer(bounce, [0, 1]))
    result = motion_regression(traces, fps=30, curved=True, strides_only=True)
    assert np.isfinite(result.rgb).all()
    assert result.missing == {"background"}


def test_a_pulse_at_twice_the_rate_of_a_bobbing_picture_is_read_at_its_own_rate():
    pulse = 0.002 * (wave(1.2) + 0.5 * wave(2.4, 1) + 0.25 * wave(3.6, 2))
    traces = face(wave(0.6), (pulse, BLOOD), (0.002 * wave(0.6), EDGES))
    assert pipeline.load().estimate(traces).rate_bpm == pytest.approx(72, abs=1)


def test_a_stride_that_was_removed_casts_no_doubt_on_a_pulse_near_it():
    traces = face(wave(2), (0.01 * wave(2, 0.8), TOP_LIT), (0.002 * wave(1.9), BLOOD))
    assert pipeline.load("pos", ["filters=[stride_regression]"]).estimate(traces).reliable.all()
