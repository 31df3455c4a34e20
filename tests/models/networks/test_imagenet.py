"""Generated weights of the right shapes stand in for the download."""

import huggingface_hub
import pytest
import torch
from safetensors.torch import save_file
from torchvision.models import resnet18

from rppg_dl.errors import InputError
from rppg_dl.models.networks import imagenet
from tests.models.cases import tiny


@pytest.fixture(scope="module")
def weights_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("imagenet") / "model.safetensors"
    with torch.device("meta"):
        shapes = resnet18().state_dict()
    save_file({name: torch.full(like.shape, 7, dtype=like.dtype) for name, like in shapes.items()}, path)
    return path


def test_a_local_file_reaches_the_backbone(weights_file):
    network, _ = tiny("resnet18_scalar")
    network.load_imagenet(imagenet.load_weights(weights_file))
    assert all((weight == 7).all() for weight in network.backbone.parameters())


def test_cached_weights_need_no_connection(weights_file, monkeypatch):
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_: str(weights_file))
    monkeypatch.setattr(huggingface_hub, "get_hf_file_metadata", None)
    assert (imagenet.load_weights()["conv1.weight"] == 7).all()


def test_without_access_the_error_says_how_to_go_on(monkeypatch):
    def unreachable(*_, **__):
        raise ConnectionError

    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_: None)
    monkeypatch.setattr(huggingface_hub, "get_hf_file_metadata", unreachable)
    with pytest.raises(InputError, match=r"ConnectionError.*imagenet.enabled=false.*imagenet.weights=FILE"):
        imagenet.load_weights()


def test_wrong_files_are_refused(tmp_path):
    torch.save({"conv1.weight": torch.zeros(2)}, tmp_path / "other.pth")
    (tmp_path / "page.safetensors").write_text("<html>")
    for name, cause in [
        ("other.pth", "ResNet-18"),
        ("page.safetensors", "damaged"),
        ("absent", "no such file"),
    ]:
        with pytest.raises(InputError, match=cause):
            imagenet.load_weights(tmp_path / name)
