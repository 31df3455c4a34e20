import numpy as np
import torch

from rppg_dl.models import checkpoint
from tests.models.cases import make_batch, read_config, tiny, tiny_map, train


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


def test_late_in_training_a_clips_loss_no_longer_depends_on_its_batch():
    network, spec = tiny("resnet18_scalar", fixed_norm_from=0.7)
    batch = make_batch(spec, 4, np.random.default_rng(0))
    halves = [{key: values[part] for key, values in batch.items()} for part in (slice(2), slice(2, 4))]
    for network.progress, is_alike in ((0.6, False), (0.7, True)):
        apart = sum(network.train().loss(half) for half in halves) / 2
        assert torch.isclose(network.loss(batch), apart) == is_alike


def test_the_default_network_learns_from_rates_alone_and_in_mixed_precision():
    network, spec = tiny("resnet18")
    batch = make_batch(spec, 2, np.random.default_rng(0), frames=150)
    batch |= {"pulse": torch.zeros_like(batch["pulse"]), "in_phase": torch.zeros(2, dtype=torch.bool)}
    with torch.autocast("cpu", torch.bfloat16):
        network.loss(batch).backward()
    assert all(weight.grad.isfinite().all() for weight in network.parameters())
    assert network.backbone.conv1.weight.grad.any()


def test_on_another_map_the_default_network_gives_the_backbones_own_wave():
    network, spec = checkpoint.create(
        read_config("model", "resnet18") | {"builder": "rppg_dl.data.maps.whitened_map"}, tiny_map("whitened")
    )
    assert spec.output == "wave" and network.head is None
    assert network.loss(make_batch(spec, 2, np.random.default_rng(0))).isfinite()
