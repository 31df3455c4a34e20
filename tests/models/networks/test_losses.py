import numpy as np
import pytest
import torch

from rppg_dl.models.networks.losses import distribution_loss, timing_loss, wave_loss
from rppg_dl.models.rates import RATES_BPM


def wave(lag_s=0.0):
    return (2**0.5 * torch.sin(2 * torch.pi * (torch.arange(300) / 30 - lag_s)))[None]


def loss(predicted, pulse, *, in_phase):
    return wave_loss(predicted, {"pulse": pulse, "in_phase": torch.tensor([in_phase])}, fps=30).item()


def test_only_a_contact_sensor_may_lag():
    assert loss(wave(), wave(0.3), in_phase=False) == pytest.approx(0, abs=1e-6)
    assert loss(wave(), wave(0.3), in_phase=True) == pytest.approx(2 - 2 * np.cos(0.6 * np.pi), rel=1e-3)


def test_a_wave_is_wrong_where_there_is_no_pulse():
    assert loss(wave(), torch.zeros(1, 300), in_phase=True) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    "shape", [lambda wave: wave, lambda wave: 0.9 * wave, lambda wave: wave.div(1.42).asin()]
)
def test_the_timing_loss_sees_late_beats_however_they_are_drawn(shape):
    """The last shape is a triangle, whose even slope hides a delay from a probe on the upstroke."""
    batch = {"pulse": wave(0.5), "rate_bpm": torch.tensor([60.0]), "in_phase": torch.tensor([True])}
    zigzag_s = 0.01 * torch.cos(torch.pi * (torch.arange(300) // 30))
    exact, lagging, uneven = (
        timing_loss(shape(wave(0.5 + late_s)), batch, fps=30) for late_s in (0, 0.01, zigzag_s)
    )
    # Beats are 10 ms off and nine intervals in ten 20 ms, in units of 5.
    assert uneven == pytest.approx((np.log1p(2**2) + np.log1p(4**2)) / 2, rel=0.2)
    assert max(exact, lagging) < 0.01
    assert timing_loss(wave(0.5 + zigzag_s), batch | {"in_phase": torch.tensor([False])}, fps=30) == 0


def test_the_distribution_loss_is_least_for_the_target_gaussian():
    def gaussian_loss(centre_bpm):
        logits = torch.tensor(-0.5 * ((RATES_BPM - centre_bpm) / 3) ** 2)[None]
        return distribution_loss(logits, torch.tensor([80.0]), width_bpm=3).item()

    entropy = np.log(3 * np.sqrt(2 * np.pi * np.e))
    assert gaussian_loss(80) == pytest.approx(entropy, rel=1e-4)
    assert gaussian_loss(86) == pytest.approx(entropy + 2, rel=1e-4)


def test_no_pulse_asks_for_a_flat_distribution():
    flat = distribution_loss(torch.zeros(1, len(RATES_BPM)), torch.tensor([np.nan]), width_bpm=3)
    assert flat.item() == pytest.approx(np.log(len(RATES_BPM)))
