import numpy as np
import pytest

from rppg_dl.evaluation import snr
from tests.evaluation.waves import tones

NAN = np.nan


def test_snr_is_the_power_of_two_harmonics_over_the_rest():
    # A long window keeps each tone inside its band, so the ratio is (1 + 1) / 0.25.
    pulse, times_s = tones((70, 1), (140, 1), (105, 0.5))
    power = snr.window_power(pulse, times_s, np.array([0.0]), np.array([20.0]))
    assert snr.snr_db(power, np.array([70.0])) == pytest.approx(10 * np.log10(8), abs=0.05)


def test_snr_is_undefined_in_a_gap_and_without_a_reference():
    pulse, times_s = tones((70, 1))
    pulse[300:] = NAN
    power = snr.window_power(pulse, times_s, np.array([0.0, 0, 10]), np.array([10.0, 10, 20]))
    assert np.isfinite(snr.snr_db(power, np.array([70, NAN, 70]))).tolist() == [True, False, False]
