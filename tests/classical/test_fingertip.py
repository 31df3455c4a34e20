import numpy as np
import pytest
from scipy import signal

from rppg_dl import pipeline
from rppg_dl.classical.fingertip import brightness
from rppg_dl.models.model import SHIPPED_DIR
from rppg_dl.pipeline.fingertip import looks_like_fingertip
from rppg_dl.traces import Traces
from rppg_dl.vitals import advice

TIMES_S = np.arange(900) / 30
BEATS = 1.1 * TIMES_S + 0.04 * np.sin(2 * np.pi * TIMES_S / 15)
PULSE = sum(np.sin(2 * np.pi * order * BEATS) / order**1.5 for order in (1, 2, 3))


def finger(levels, pulse=PULSE, depths=(0.01, 0.02, 0.015)):
    rgb = (1 - np.outer(pulse, depths)) * levels + np.random.default_rng(0).normal(0, 0.03, (900, 3))
    return Traces.from_rgb(rgb.clip(0, 255)[:, None, None], fps=30)


@pytest.mark.parametrize("levels", [(230, -5, -5), (270, 40, -5), (180, 30, 60), (40, 90, 50)])
def test_whichever_channel_is_neither_saturated_nor_black_is_read(levels):
    assert np.corrcoef(brightness(finger(levels), fps=30), PULSE)[0, 1] > 0.85
    method = pipeline.load("fingertip")
    found = method.estimate(finger(levels))
    assert found.fingertip and found.heart_rate_bpm == pytest.approx(66, abs=0.5)
    assert method.signs(finger(levels), found).variability.rmssd_interval_ms[0] < 10


def test_something_red_is_no_pulse_and_skin_is_no_fingertip(face):
    drift = np.random.default_rng(1).standard_normal(900).cumsum() / 10
    assert "finger" in pipeline.load("fingertip").estimate(finger((230, 20, 20), drift)).reason
    assert not looks_like_fingertip(face())


@pytest.mark.parametrize("levels", [(180, 55, 45), (220, -5, -5), (300, 40, 10)])
@pytest.mark.parametrize(("shape", "hz"), [(np.sin, 1.4), (signal.square, 2.02), (signal.sawtooth, 0.9)])
def test_a_red_light_that_keeps_time_is_no_fingertip(levels, shape, hz):
    found = pipeline.load("fingertip").estimate(finger(levels, shape(2 * np.pi * hz * TIMES_S)))
    assert found.mean_bpm == pytest.approx(60 * hz, abs=1) and advice.LAMP_ON_LENS in found.reason


def test_a_paced_heart_keeps_time_too_but_has_the_shape_of_a_pulse():
    paced = sum(np.sin(2 * np.pi * 1.2 * order * TIMES_S) / order**1.5 for order in (1, 2))
    found = pipeline.load("fingertip").estimate(finger((200, 30, 5), paced))
    assert found.heart_rate_bpm == pytest.approx(72, abs=0.5)


def test_a_light_that_wanders_but_dims_every_channel_alike_is_no_fingertip():
    with pytest.warns(UserWarning, match="read as a fingertip"):
        assert (
            advice.LAMP_ON_LENS in pipeline.load().estimate(finger((180, 55, 45), depths=[0.02] * 3)).reason
        )


def test_the_guess_from_colour_is_said_and_keeps_the_users_settings():
    red = finger((230, 20, 20))
    with pytest.warns(UserWarning, match="thumb.csv: read as a fingertip"):
        guessed = pipeline.load(overrides=["tracker=whole_clip"]).estimate(red, source="thumb.csv")
    named = pipeline.load("fingertip", ["tracker=whole_clip"]).estimate(red)
    assert guessed.fingertip and np.array_equal(guessed.rate_bpm, named.rate_bpm)
    assert np.ptp(guessed.rate_bpm) == 0 < np.ptp(pipeline.load("fingertip").estimate(red).rate_bpm)


@pytest.mark.parametrize("choice", [{"name": "network"}, {"checkpoint": SHIPPED_DIR / "model.onnx"}])
def test_a_named_method_or_model_is_never_overruled(choice):
    with pytest.warns(UserWarning, match="try --method fingertip"):
        assert not pipeline.load(**choice).estimate(finger((230, 20, 20))).fingertip
