import numpy as np
import pytest
import torch
from scipy import signal, special, stats
from torchvision.models import resnet18

from rppg_dl.errors import InputError
from rppg_dl.models.networks import pixels
from rppg_dl.models.networks.physformer import spectrum_loss
from rppg_dl.models.networks.rhythmnet import RhythmNet
from tests.models.cases import FPS, make_batch, tiny


class FirstPixel(pixels.PixelNetwork):
    def draw(self, video):
        return video[:, 0, :, 0, 0]


def test_slopes_become_the_wave_in_phase_and_without_drift():
    times_s = torch.arange(301) / 30
    wave = torch.sin(2 * torch.pi * 1.25 * times_s)
    slopes = pixels.difference_label((wave + 0.02 * times_s**2)[None])[0]
    found = FirstPixel(fps=30, label="difference")(slopes.expand(1, 3, 1, 1, -1))[0]
    torch.testing.assert_close(found[60:-60], 2**0.5 * wave[60:-60], rtol=0, atol=0.06)


def test_a_batch_in_pieces_has_the_gradient_of_the_whole(monkeypatch):
    network, spec = tiny("tscan", dropout=0.0)
    batch = make_batch(spec, 3, np.random.default_rng(0))
    whole = torch.autograd.grad(network.loss(batch), list(network.parameters()))
    monkeypatch.setattr(pixels, "_VALUES_AT_ONCE", 1)
    torch.testing.assert_close(torch.autograd.grad(network.loss(batch), list(network.parameters())), whole)


def test_physformers_spectrum_loss_against_scipy():
    wave = np.random.default_rng(0).normal(size=(3, 90))
    tapered = (wave[0] - wave[0].mean()) * np.hanning(90)
    power = np.abs(signal.zoom_fft(tapered, [40, 180], 140, fs=60 * FPS)) ** 2
    chances = special.softmax(power / power.sum())
    expected = -np.log(chances[72 - 40]) + stats.entropy(stats.norm.pdf(np.arange(40, 180), 72), chances)
    found = spectrum_loss(torch.tensor(wave), torch.tensor([72.9, 200, torch.nan]), fps=FPS)
    assert found.item() == pytest.approx(expected, abs=1e-4)


def test_physformers_loss_turns_to_the_spectrum_in_training_only():
    network, spec = tiny("physformer")
    batch = make_batch(spec, 1, np.random.default_rng(0)) | {"rate_bpm": torch.tensor([72.0])}
    spectrum = spectrum_loss(-batch["pulse"], batch["rate_bpm"], fps=FPS)
    network.progress = 0.6
    torch.testing.assert_close(network.train().compare(-batch["pulse"], batch), 0.05 * 2 + 5 * spectrum)
    torch.testing.assert_close(network.eval().compare(-batch["pulse"], batch), 2 + spectrum)


def test_rhythmnet_has_resnet18s_features_of_six_windows():
    network, reference = RhythmNet(fps=30, hidden=4).eval(), resnet18().eval()
    network.load_imagenet(reference.state_dict())
    reference.fc, seen = torch.nn.Identity(), []
    network.backbone.register_forward_hook(lambda _, inputs, features: seen.extend([inputs[0], features]))
    maps = torch.rand(1, 3, 2, 375)
    with torch.no_grad():
        network(maps)
        torch.testing.assert_close(seen[1], reference(seen[0]))
    last = maps[0, 0, 0, 75:]
    assert seen[0].shape == (6, 3, 2, 300)
    torch.testing.assert_close(seen[0][5, 0, 0], 4 * (last - last.min()) / (last.max() - last.min()) - 2)
    with pytest.raises(InputError, match=r"imagenet\.enabled=false"):
        tiny("rhythmnet")[0].load_imagenet({})


def test_rhythmnets_loss_is_l1_and_the_spread_of_neighbours(monkeypatch):
    network, _ = tiny("rhythmnet", smooth_weight=10.0)
    rates_bpm = torch.full((2, 6), 65.0), torch.tensor([[61.0, 63.0] * 3, [0, 200] * 3])
    monkeypatch.setattr(network, "rates_bpm", lambda _: rates_bpm)
    loss = network.loss({"inputs": None, "rate_bpm": torch.tensor([60, torch.nan])})
    assert loss.item() == pytest.approx(5 + 2 + 10 * 1)
