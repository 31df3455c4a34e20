import numpy as np

from rppg_dl.traces import Traces
from rppg_dl.vitals.regions import patchiness
from tests.conftest import BLOOD, SKIN

ANGLE = 2 * np.pi * np.arange(600) / 25  # 72 a minute


def against(change):
    rgb = SKIN * (1 + change) + np.random.default_rng(0).normal(0, 0.1, (600, 8, 8, 3))
    return patchiness(
        Traces.from_rgb(rgb, fps=30), np.sin(ANGLE), np.arange(5.0, 16), np.full(11, 72.0), fps=30
    )


def test_a_lamps_bands_count_against_a_rate_and_an_even_flush_does_not():
    assert against(0.001 * np.sin(ANGLE[:, None] + np.arange(8))[..., None, None]).min() > 0.5
    assert against(0.003 * np.sin(ANGLE)[:, None, None, None] * BLOOD).max() < 0.5
    assert against(0).max() < 0.5
