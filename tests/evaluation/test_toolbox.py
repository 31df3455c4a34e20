import numpy as np
import pytest

from rppg_dl.evaluation.toolbox import Toolbox
from tests.evaluation.waves import tones


def test_toolbox_rates_are_bins_of_a_periodogram_padded_to_a_power_of_two():
    pulse, label = tones((75, 1), (10, 5), seconds=60)[0], tones((100, 1), seconds=60)[0]
    predicted_bpm, reference_bpm, snr_db, _ = Toolbox(None, (0.6, 3.3)).read(pulse, label)
    step_bpm = 60 * 30 / 2048
    assert (predicted_bpm, reference_bpm) == pytest.approx((85 * step_bpm, 114 * step_bpm))
    assert snr_db < -15


def test_toolbox_filter_and_macc_agree_with_their_definitions():
    from scipy.signal import butter, filtfilt

    waves = np.random.default_rng(0).normal(size=(2, 150)).cumsum(axis=1)
    bend = np.diff(np.eye(150), 2, axis=0)
    detrended = waves - np.linalg.solve(np.eye(150) + 100**2 * bend.T @ bend, waves.T).T
    pulse, label = filtfilt(*butter(1, [0.6 / 15, 3.3 / 15], "bandpass"), detrended)
    expected = max(abs(np.corrcoef(pulse, np.roll(label, lag))[0, 1]) for lag in range(149))
    assert Toolbox(None, (0.6, 3.3)).read(*waves)[3] == pytest.approx(expected)
