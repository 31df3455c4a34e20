"""What every model in conf/model must do."""

import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_dir

from rppg_dl.config import CONF_DIR
from rppg_dl.errors import InputError
from rppg_dl.models import checkpoint
from rppg_dl.models.rates import RATES_BPM
from tests.models.cases import CASES, FRAMES, make_batch, read_config, tiny, tiny_map

MODELS = sorted(path.stem for path in (CONF_DIR / "model").glob("*.yaml"))


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    assert request.param in CASES, f"add a case for conf/model/{request.param}.yaml to tests/models/cases.py"
    return tiny(request.param)


@pytest.fixture
def batch(model):
    """A generated clip, one with a lagging sensor's wave, and one without a pulse."""
    batch = make_batch(model[1], 3, np.random.default_rng(0))
    batch["pulse"][1], batch["in_phase"][1] = batch["pulse"][1].roll(3), False
    batch["pulse"][2], batch["rate_bpm"][2] = 0, torch.nan
    return batch


@pytest.mark.parametrize("frames", [FRAMES, 37])
def test_output_has_its_declared_shape(model, frames):
    network, spec = model
    with torch.no_grad():
        output = network.eval()(make_batch(spec, 2, np.random.default_rng(0), frames)["inputs"])
    assert (
        output.shape
        == {"wave": (2, frames), "distribution": (2, len(RATES_BPM)), "scalar": (2,)}[spec.output]
    )
    assert output.isfinite().all()
    assert isinstance(network.needs_wave, bool)
    if spec.output == "distribution":
        torch.testing.assert_close(output.sum(-1), torch.ones(2))


def test_a_clip_is_read_the_same_in_any_batch(model, batch):
    network = model[0].eval()
    with torch.no_grad():
        alone, together = network(batch["inputs"][:1]), network(batch["inputs"])[:1]
    torch.testing.assert_close(alone, together, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("any_pulse", [True, False])
def test_loss_is_finite_and_reaches_every_weight(model, batch, any_pulse):
    network = model[0].train()
    if not any_pulse:
        batch["pulse"][:], batch["rate_bpm"][:] = 0, torch.nan
    network.zero_grad()
    loss = network.loss(batch)
    loss.backward()
    assert loss.shape == () and loss.isfinite()
    gradients = [weight.grad for weight in network.parameters()]
    assert all(gradient is not None and gradient.isfinite().all() for gradient in gradients)  # DDP needs all
    if any_pulse:
        assert np.mean([gradient.any() for gradient in gradients]) > 0.9


def test_checkpoint_round_trip(model, batch, tmp_path):
    network, spec = model
    checkpoint.save(tmp_path / "model.ckpt", network, spec)
    loaded, loaded_spec = checkpoint.load(tmp_path / "model.ckpt")
    assert loaded_spec == spec
    with torch.no_grad():
        assert torch.equal(loaded(batch["inputs"]), network.eval()(batch["inputs"]))


@pytest.mark.parametrize(
    ("name", "map_name"),
    [("physnet", "chroma"), ("cvd", "chroma"), ("waveform", "mstmap"), ("waveform", "crops")],
)
def test_a_mismatched_map_is_refused(name, map_name):
    with pytest.raises(InputError, match=r"cannot read .* maps of"):
        checkpoint.create(read_config("model", name) | CASES[name][1], tiny_map(map_name))


@pytest.mark.parametrize(("options", "cause"), [({"depth": 3}, "depth"), ({"width": 0}, "width=0")])
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        tiny("physnet", **options)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_brings_its_own_map(name):
    with initialize_config_dir(str(CONF_DIR), version_base="1.3"):
        config = compose("train", [f"model={name}"])
    assert config.map.builder == read_config("map", CASES[name][0])["builder"]
