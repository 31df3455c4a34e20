"""Loading a torch detector's weights without running code from the file."""

import warnings
from pathlib import Path
from typing import Any

import safetensors.torch
import torch

from rppg_dl.errors import InputError

Tensors = dict[str, torch.Tensor]


def read_tensors(path: Path) -> Tensors:
    """A state dict, saved as safetensors or by `torch.save`, alone or under `model` or `state_dict`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if path.suffix == ".safetensors":
                saved: Any = safetensors.torch.load_file(path)
            else:
                saved = torch.load(path, map_location="cpu", weights_only=True)
        saved = saved.get("state_dict", saved.get("model", saved))
        # Training on several devices leaves the prefix.
        return {name.removeprefix("module."): tensor.detach() for name, tensor in saved.items()}
    except Exception as error:  # a damaged pickle can raise nearly anything
        raise InputError(
            f"{path}: damaged, or holds more than tensors; write it with torch.save(model.state_dict())"
        ) from error


def loaded(network: torch.nn.Module, tensors: Tensors, device: str, *, refusal: str) -> torch.nn.Module:
    """The network with these weights, ready to run. `refusal` is the message if they do not fit."""
    try:
        network.load_state_dict(tensors)
    except RuntimeError as error:
        raise InputError(refusal) from error
    try:
        return network.requires_grad_(False).eval().to(torch.device(device))
    except (RuntimeError, AssertionError, TypeError) as error:
        raise InputError(f"device={device}: not a device that torch can use here; choose cpu") from error
