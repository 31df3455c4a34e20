from dataclasses import replace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.traces import Traces
from rppg_dl.vitals import advice
from tests.conftest import SKIN

TIMES_S = np.arange(450) / 30
NOISE = np.random.default_rng(0).normal(0, 0.2, (450, 8, 8, 3))
STILL = replace(Traces.from_rgb(SKIN + NOISE, fps=30), boxes=np.tile([0, 0, 100, 100], (450, 1)))
HELD = np.minimum(np.arange(450), np.arange(450) // 90 * 90 + 30)
CANCELLING = np.sin(7.5 * TIMES_S)[:, None, None, None] * np.resize([1, -1], (8, 8, 1))


def under_lamp(size, cycles):
    """Light at 72 a minute, in `cycles` bands down the face."""
    light = 1 + size * np.sin(2 * np.pi * (1.2 * TIMES_S[:, None] + cycles * np.arange(8) / 8))
    background = STILL.background * light.mean(axis=1, keepdims=True)
    return replace(STILL, rgb=STILL.rgb * light[..., None, None], background=background)


@pytest.mark.parametrize(("size", "cycles"), [(0.002, 0), (0.02, 0), (0.01, 0.7), (0.01, 2.4)])
def test_even_the_green_channel_gives_no_rate_for_a_lamp(size, cycles):
    found = pipeline.load("green").estimate(under_lamp(size, cycles))
    assert found.mean_bpm == pytest.approx(72, abs=1) and not found.reliable.any()
    assert advice.FLICKER in found.reason


def test_a_strong_pulse_is_no_lamp(face):
    assert pipeline.load("green").estimate(face(strength=0.02)).reliable.all()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, None),
        ({"motion": 0.03 * np.sin(7 * TIMES_S)[:, None] * [1, 1]}, advice.MOVEMENT),
        ({"rgb": SKIN / 5 + NOISE / 2}, advice.DARK),
        ({"boxes": STILL.boxes * 0.45}, advice.SMALL),
        ({"rgb": SKIN + NOISE.cumsum(axis=0) / 4}, advice.COMPRESSED),
        ({"rgb": STILL.rgb[HELD], "motion": 0.02 * TIMES_S[HELD, None] ** 1.5 * [1, 1]}, advice.FROZEN),
        ({"rgb": STILL.rgb[0] + 0 * NOISE}, advice.FROZEN),
        ({"rgb": SKIN * (1 + 0.003 * CANCELLING)}, None),
        ({"rgb": SKIN * (1 + 0.02 * CANCELLING)}, None),
    ],
)
def test_the_advice_names_the_fault_and_no_other(changes, expected):
    assert advice.advice(replace(STILL, **changes)) == expected


@pytest.mark.parametrize(
    ("region", "skin_share", "is_named"),
    [("forehead", 0.6, True), ("forehead", 0.95, False), (None, 0.6, False)],
)
def test_a_forehead_with_little_skin_is_named(region, skin_share, is_named):
    found = pipeline.load("pos", region=region).estimate(replace(STILL, weight=STILL.weight * skin_share))
    assert (advice.FRINGE in found.reason) == is_named
