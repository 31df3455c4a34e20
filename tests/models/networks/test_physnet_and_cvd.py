import numpy as np
import pytest
import torch

from rppg_dl.models.networks.pearson import pearson_loss
from tests.models.cases import FPS, make_batch, tiny, train


def rate_error_bpm(network, batch):
    with torch.no_grad():
        waves = network.eval()(batch["inputs"]).numpy()
    amplitude = np.abs(np.fft.rfft(waves - waves.mean(-1, keepdims=True), round(60 * FPS)))  # 1 bpm a bin
    return np.abs(40 + amplitude[:, 40:245].argmax(-1) - batch["rate_bpm"].numpy()).mean()


@pytest.mark.parametrize(("name", "steps", "learning_rate"), [("physnet", 60, 1e-2), ("cvd", 35, 5e-3)])
def test_learns_from_generated_clips(name, steps, learning_rate):
    network, spec = tiny(name)
    held_out = make_batch(spec, 32, np.random.default_rng(1))
    guessing_bpm = (held_out["rate_bpm"] - held_out["rate_bpm"].mean()).abs().mean()
    before_bpm = rate_error_bpm(network, held_out)
    train(network, spec, steps, learning_rate)
    assert rate_error_bpm(network, held_out) < min(before_bpm, guessing_bpm) / 2


def test_pearson_loss_against_numpy():
    predicted, pulse = np.random.default_rng(0).normal(3, 2, (2, 3, 60))
    pulse[2] = 0
    batch = {"pulse": torch.tensor(pulse).float(), "in_phase": torch.ones(3, dtype=torch.bool)}
    expected = 1 - np.mean([np.corrcoef(predicted[clip], pulse[clip])[0, 1] for clip in (0, 1)])
    assert pearson_loss(torch.tensor(predicted), batch, fps=FPS).item() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("in_phase", "expected"), [(True, 2.0), (False, 0.0)])
def test_only_a_contact_sensor_may_lag(in_phase, expected):
    wave = torch.sin(torch.arange(60)[None] * torch.pi / 5)
    batch = {"pulse": wave.roll(5, dims=1), "in_phase": torch.tensor([in_phase])}
    assert pearson_loss(wave, batch, fps=FPS).item() == pytest.approx(expected, abs=1e-5)


def test_cvd_decodes_each_clips_physiology_with_another_clips_noise():
    network, spec = tiny("cvd")
    calls = {name: [] for name in ("physiology_encoder", "noise_encoder", "decoder")}
    for name, seen in calls.items():
        getattr(network, name).register_forward_hook(lambda _, x, y, seen=seen: seen.append((x[0], y)))
    terms = network.loss_terms(make_batch(spec, 2, np.random.default_rng(0)))

    (_, physiology), (pseudo_maps, physiology_again) = calls["physiology_encoder"]
    (_, noise), (_, noise_again) = calls["noise_encoder"]
    (mixture, decoded), (unmixed, _) = calls["decoder"]
    assert torch.equal(mixture, physiology + noise.flip(0))
    assert torch.equal(unmixed, physiology + noise)
    assert torch.equal(pseudo_maps, decoded[:, :, :63])
    expected = (physiology_again - physiology).abs().mean() + (noise_again - noise.flip(0)).abs().mean()
    torch.testing.assert_close(terms["cross"], expected)
