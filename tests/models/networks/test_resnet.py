import numpy as np
import torch

from tests.models.cases import make_batch, tiny, train


def test_synrhythms_regressor_learns_its_own_maps():
    network, spec = tiny("resnet18_scalar")
    net = network.backbone
    for block in (*net.layer2, *net.layer3, *net.layer4):  # most of the cost, so they start as shortcuts
        torch.nn.init.zeros_(block.bn2.weight)
        for weight in block.parameters():
            weight.requires_grad = weight.ndim == 1
    held_out = make_batch(spec, 32, np.random.default_rng(1))
    rates_bpm = held_out["rate_bpm"]
    train(network, spec, 100, 1e-3)
    with torch.no_grad():
        error_bpm = (network.eval()(held_out["inputs"]) - rates_bpm).abs().mean()
    assert error_bpm < (rates_bpm - rates_bpm.mean()).abs().mean() / 2
