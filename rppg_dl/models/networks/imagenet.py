"""ResNet-18's ImageNet weights, the first and most general training stage."""

from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor

from rppg_dl.errors import InputError

REPOSITORY = "timm/resnet18.a1_in1k"
FILE_NAME = "model.safetensors"


def load_weights(path: Path | str | None = None) -> dict[str, Tensor]:
    """The weights under torchvision's names, from a local file or else from Hugging Face.

    A local file is `.safetensors`, or a state dict saved by torch such as torchvision's `.pth`.
    """
    file = _download() if path is None else Path(path).expanduser()
    remedy = f"give {FILE_NAME} from {REPOSITORY}, or imagenet.enabled=false"
    if not file.is_file():
        raise InputError(f"imagenet.weights={file}: no such file; {remedy}")
    try:
        is_safetensors = file.suffix.lower() == ".safetensors"
        weights = load_file(file) if is_safetensors else torch.load(file, "cpu", weights_only=True)
        shapes = {name: tensor.shape for name, tensor in weights.items()}
    except Exception as error:  # each reader raises a different type for each kind of damage
        raise InputError(f"imagenet.weights={file}: damaged, or not a file of weights; {remedy}") from error
    if _backbone(shapes) != _backbone(_resnet18_shapes()):
        raise InputError(f"imagenet.weights={file}: not the weights of a ResNet-18; {remedy}")
    return dict(weights)


def _download() -> Path:
    import huggingface_hub

    cached = huggingface_hub.try_to_load_from_cache(REPOSITORY, FILE_NAME)
    if isinstance(cached, str):
        return Path(cached)
    try:
        # One short request first: a download retries for a long time before it gives up.
        huggingface_hub.get_hf_file_metadata(huggingface_hub.hf_hub_url(REPOSITORY, FILE_NAME), timeout=10)
        return Path(huggingface_hub.hf_hub_download(REPOSITORY, FILE_NAME))
    except Exception as error:  # the types depend on the HTTP client of the installed version
        raise InputError(
            f"cannot download the ImageNet weights {REPOSITORY} ({type(error).__name__}); go on without "
            f"them with imagenet.enabled=false, or give a copy of {FILE_NAME} with imagenet.weights=FILE"
        ) from error


def _resnet18_shapes() -> dict[str, torch.Size]:
    from torchvision.models import resnet18

    with torch.device("meta"):
        return {name: tensor.shape for name, tensor in resnet18().state_dict().items()}


def _backbone(shapes: dict[str, torch.Size]) -> dict[str, torch.Size]:
    """Without the classifier, which is replaced, and the batch counters, which old files lack."""
    return {name: shape for name, shape in shapes.items() if shape and not name.startswith("fc.")}
