import numpy as np

from rppg_dl.traces import Traces
from rppg_dl.vitals.key_frames import key_frame_evidence, unrest

FRAMES, CENTRES_S = np.arange(600), np.arange(5.0, 16)


def evidence(change, rate_bpm):
    rgb = 128 + change + np.random.default_rng(0).normal(0, 0.05, (600, 8, 8, 3))
    return key_frame_evidence(unrest(Traces.from_rgb(rgb, fps=30)), CENTRES_S, np.full(11, rate_bpm), fps=30)


def test_errors_drawn_anew_every_25_frames_count_against_72_bpm_and_its_double_alone():
    errors = np.random.default_rng(1).normal(0, 0.1, (24, 8, 8, 1))[FRAMES // 25]
    assert evidence(errors, 72.0).min() > 0.4 and evidence(errors, 144.0).min() > 0.4
    assert evidence(errors, 83.0).max() == 0


def test_a_sharp_and_perfectly_regular_pulse_is_no_key_frame():
    sawtooth = (FRAMES % 25 / 25)[:, None, None, None] * np.random.default_rng(1).uniform(0.5, 1, (8, 8, 1))
    assert evidence(sawtooth, 72.0).max() == 0
