import numpy as np
import pytest
import torch

from rppg_dl.training.adapt import pseudo_labels
from rppg_dl.training.adapt.objectives import ContrastPhys, Sinc
from rppg_dl.vitals.estimate import Estimate

TIMES_S = torch.arange(300) / 30


def sines(*rates_hz):
    return torch.sin(2 * torch.pi * torch.tensor(rates_hz)[:, None] * TIMES_S)


def sinc(waves, speed=1.0):
    return Sinc().loss(waves, {"speed": torch.full((len(waves),), speed)}, fps=30).item()


def test_sinc_wants_one_peak_in_the_band_and_a_batch_that_covers_it():
    spread = sines(*np.linspace(0.8, 2.9, 12).tolist())
    # A rectangular window of 10 s leaves 9.7% of a sine's power further than 0.1 Hz from its peak.
    assert sinc(spread) == pytest.approx(0.097, abs=0.02)
    # All at the band's middle, the cumulative spectra differ by a sawtooth whose mean square is 1/12.
    assert sinc(sines(*[1.83] * 12)) - sinc(spread) == pytest.approx(1 / 12, abs=0.02)
    assert sinc(spread + sines(5.0)) - sinc(spread) == pytest.approx(0.5, abs=0.03)


def test_sincs_band_follows_the_speed_of_a_clip():
    assert sinc(sines(3.6), speed=1.0) - sinc(sines(3.6), speed=1.4) > 0.9


def test_contrast_phys_is_lowest_when_each_video_has_a_rate_of_its_own():
    def loss(*rates_hz):
        return ContrastPhys().loss(sines(*rates_hz), {"video": torch.tensor([0, 0, 1, 1])}, fps=30).item()

    # Two spectra that each lie in one bin are at a squared distance of 2, or 0 if it is the same bin.
    assert loss(1.0, 1.0, 2.0, 2.0) == pytest.approx(-2, abs=1e-3)
    assert loss(1.0, 1.0, 1.0, 1.0) == pytest.approx(0, abs=1e-3)
    assert loss(1.0, 2.0, 1.0, 2.0) > 0


def test_a_pos_label_is_the_pulse_with_an_even_envelope(face):
    label = pseudo_labels.of_pos(face(90, 20, strength=0.01))
    times_s = np.arange(3, 17, 1 / 30)
    assert np.corrcoef(label.wave(times_s), np.sin(2 * np.pi * 1.5 * times_s))[0, 1] > 0.98
    assert label.rates_bpm(3.0, 13.0) == pytest.approx(90, abs=0.5)
    assert np.abs(label.pulse).max() <= 1


def test_only_reliable_windows_teach():
    starts_s = np.arange(31.0)
    is_reliable = (starts_s <= 2) | (starts_s >= 25)
    estimate = Estimate(
        starts_s,
        starts_s + 10,
        np.where(is_reliable, 70.0, 140.0),
        0.9 * is_reliable,
        None,
        None,
        None,
        None,
        None,
    )
    label = pseudo_labels.of_reliable_windows(estimate)
    assert label.trusted_s == pytest.approx(12 + 15)
    rates_bpm = label.rates_bpm(starts_s, starts_s + 10)
    assert np.array_equal(np.isfinite(rates_bpm), is_reliable)
    assert rates_bpm[is_reliable] == pytest.approx(70)
