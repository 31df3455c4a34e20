import gc
import subprocess
import sys

import numpy as np
import onnx
import pytest
import torch

from rppg_dl.config import CONF_DIR
from rppg_dl.errors import InputError
from rppg_dl.models import checkpoint
from rppg_dl.models.export import export_onnx
from rppg_dl.models.model import load_model
from rppg_dl.models.networks.base import Network
from tests.models.cases import FRAMES, steady_pulse, tiny, tiny_map


class WholeClip(Network):
    output, needs_wave = "wave", True

    def __init__(self, *, fps):
        super().__init__()
        self.mix = torch.nn.Linear(FRAMES, FRAMES)

    def forward(self, maps):
        return self.mix(maps.mean((1, 2)))


class ScaledByLength(WholeClip):
    """Takes any length in torch, but tracing freezes the branch."""

    def forward(self, maps):
        return maps.mean((1, 2)) * (1 if maps.shape[-1] == FRAMES else 2)


class Unrepeatable(WholeClip):
    def forward(self, maps):
        return super().forward(maps + torch.rand_like(maps))


@pytest.fixture(scope="module", autouse=True)
def no_collection():
    """The exporter makes so many objects that collecting them takes much of its time."""
    gc.disable()
    yield
    gc.enable()


def exported(folder, network, spec):
    checkpoint.save(folder / "model.ckpt", network, spec)
    export_onnx(folder / "model.ckpt", folder / "model.onnx")
    return folder / "model.onnx"


def custom(name):
    return checkpoint.create({"_target_": f"{__name__}.{name}"}, tiny_map("chroma"))


def read(model, segment):
    if model.spec.output == "wave":
        return model.pulse(segment)
    return model.spectrogram(segment, segment.times_s[::20]).power


def assert_agrees_with_torch(path, *, fixed_length):
    with_onnx, with_torch = load_model(path), load_model(path.with_suffix(".ckpt"))
    assert with_onnx.spec == with_torch.spec
    assert with_onnx.spec.fixed_length == fixed_length
    for segment in (steady_pulse(130), steady_pulse(30)):
        expected = read(with_torch, segment)
        np.testing.assert_allclose(read(with_onnx, segment), expected, atol=1e-3 * np.ptp(expected))


@pytest.fixture(scope="module")
def whole_clip(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("export"), *custom("WholeClip"))


@pytest.mark.parametrize("name", ["resnet18_distribution", "resnet18_scalar", "waveform", "cvd"])
def test_onnx_agrees_with_torch_at_any_length(name, tmp_path, capfd):
    path = exported(tmp_path, *tiny(name))
    assert_agrees_with_torch(path, fixed_length=False)
    assert capfd.readouterr() == ("", "")
    assert str(CONF_DIR.parent).encode() not in path.read_bytes()


def test_a_network_of_fixed_length_is_padded(whole_clip):
    assert_agrees_with_torch(whole_clip, fixed_length=True)


def test_a_network_whose_length_freezes_is_exported_for_whole_clips(tmp_path):
    network, spec = custom("ScaledByLength")
    model = load_model(exported(tmp_path, network, spec))
    assert model.spec.fixed_length and not spec.fixed_length
    assert model.pulse(steady_pulse(30)).shape == (30,)


def test_nothing_is_written_unless_onnx_agrees(tmp_path):
    with pytest.raises(InputError, match="other values"):
        exported(tmp_path, *custom("Unrepeatable"))
    assert [path.name for path in tmp_path.iterdir()] == ["model.ckpt"]


def test_opening_onnx_needs_neither_torch_nor_the_network_class(whole_clip):
    code = "import sys, rppg_dl.models.model as m; m.load_model(sys.argv[1]); print(*sys.modules)"
    result = subprocess.run(
        [sys.executable, "-c", code, whole_clip], capture_output=True, text=True, check=True
    )
    assert not {"torch", "onnx", "scipy"} & set(result.stdout.split())


def test_foreign_and_damaged_onnx_files_get_one_line(whole_clip, tmp_path, capfd):
    graph = onnx.load(whole_clip)
    del graph.metadata_props[:]
    onnx.save(graph, tmp_path / "foreign.onnx")
    (tmp_path / "cut.onnx").write_bytes(whole_clip.read_bytes()[:-100])
    for name, cause in [("foreign", "settings are missing"), ("cut", "damaged"), ("absent", "No such file")]:
        with pytest.raises(InputError, match=cause):
            load_model(tmp_path / f"{name}.onnx")
    assert capfd.readouterr() == ("", "")
