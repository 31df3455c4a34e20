import numpy as np

from rppg_dl.traces import Traces
from rppg_dl.vitals.regions import region_evidence
from tests.conftest import BLOOD, SKIN

FRAMES, CENTRES_S = np.arange(600), np.arange(5.0, 16)
ANGLE = 2 * np.pi * FRAMES / 25  # 72 a minute
CYCLE = np.random.default_rng(1).normal(0, 5e-4, (25, 8, 8, 3))[FRAMES % 25]
BANDS = np.sin(ANGLE[:, None] + np.arange(8))[..., None, None]
FLUSH = np.sin(ANGLE)[:, None, None, None] * BLOOD


def against(change, rate_bpm=72.0):
    rgb = SKIN * (1 + change) + np.random.default_rng(0).normal(0, 0.1, (600, 8, 8, 3))
    pulse = np.sin(ANGLE * rate_bpm / 72)
    found = region_evidence(Traces.from_rgb(rgb, fps=30), pulse, CENTRES_S, np.full(11, rate_bpm), fps=30)
    return {name for name, values in found.items() if values.min() > 0.5}


def test_a_lamps_bands_count_against_a_rate_and_an_even_flush_does_not():
    assert against(0.001 * BANDS) == {"patchiness"}
    assert against(0.003 * FLUSH) == against(0) == set()


def test_a_cycle_of_25_frames_counts_against_72_bpm_and_its_double_alone():
    assert "ticks" in against(CYCLE) & against(CYCLE, 144.0)
    assert not against(CYCLE, 83.0)
