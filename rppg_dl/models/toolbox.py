"""Reading a checkpoint of rPPG-Toolbox, which is a bare state dict and records none of its settings."""

import math
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch
import yaml
from torch import Tensor

from rppg_dl.config import CONF_DIR
from rppg_dl.errors import InputError
from rppg_dl.models import checkpoint
from rppg_dl.models.networks.base import Network
from rppg_dl.models.spec import SPEC_KEY, ModelSpec
from rppg_dl.models.toolbox_keys import LAYERS, networks_with, toolbox_key

MAX_BYTES = 500 * 10**6
_FSAM_OFFSET, _DENSE = "rppg_head.bias1", "final_dense_1.weight"
_REMEDY = "give a .pth file that rPPG-Toolbox wrote"

Config = dict[str, Any]


def read_toolbox(
    path: Path,
    *,
    network: str | None = None,
    input_map: str | None = None,
    model_changes: Mapping[str, Any] | None = None,
    map_changes: Mapping[str, Any] | None = None,
) -> tuple[Network, ModelSpec]:
    """The network in a Toolbox checkpoint, in evaluation mode, with its usual preprocessing.

    Args:
        network: Its name in `conf/model`, needed only where the keys cannot tell.
        input_map: The map in `conf/map` whose normalisation it was trained on, if not the usual one.
        model_changes, map_changes: Other settings that it was trained with.
    """
    weights = _tensors(path)
    offset = weights.pop(_FSAM_OFFSET, None)
    name = _identify(path, list(weights), network)
    model, settings = _usual_configs(name)
    if name == "factorizephys":
        model["fsam"] = "training" if any(".fsam." in key for key in weights) else "never"
        model["fsam_offset"] = 1.0 if offset is None else offset.float().mean().item()
    if _DENSE in weights and weights[_DENSE].ndim == 2:  # its size tells that of the crops
        settings["crop_px"] = 4 * math.isqrt(weights[_DENSE].shape[1] // 64) + 8
    if input_map:
        settings["builder"] = _builder(input_map, name, usual=settings["builder"])
    for key, value in (model_changes or {}).items():
        if key not in model:
            raise InputError(f"{key}={value}: {name} has no such setting; leave it out")
        model[key] = value
    settings |= map_changes or {}
    if "crop_px" in model:
        model["crop_px"] = settings["crop_px"]

    with torch.random.fork_rng(devices=[]):
        made, spec = checkpoint.create(model, settings)
    made.load_state_dict(_renamed(path, weights, name, made))
    return made.eval(), replace(spec, stages=("imported",), filters=())


def _tensors(path: Path) -> dict[str, Tensor]:
    """The file's tensors by name, without the prefix that DataParallel adds."""
    if not path.is_file():
        raise InputError(f"{path}: no such file; {_REMEDY}")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path}: larger than {MAX_BYTES // 10**6} MB, as none of its networks is; {_REMEDY}"
        )
    try:
        if zipfile.is_zipfile(path):  # torch before 1.6 wrote no zip, and torch ignores the checksums
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_BYTES or archive.testzip():
                    raise zipfile.BadZipFile
        with path.open("rb") as file:
            stored = torch.load(file, map_location="cpu", weights_only=True)
    except PermissionError as error:
        raise InputError(f"{path}: {error.strerror}; make it readable") from error
    except Exception as error:  # torch raises a different type for each kind of damage
        raise InputError(f"{path}: damaged, or more than a file of tensors; {_REMEDY}") from error
    if isinstance(stored, dict) and SPEC_KEY in stored:
        raise InputError(f"{path}: already an rppg-dl checkpoint; use it as it is, with --checkpoint")
    if not isinstance(stored, dict) or not all(isinstance(value, Tensor) for value in stored.values()):
        raise InputError(f"{path}: not a bare state dict; save the network's state_dict() alone")
    if not all(tensor.layout == torch.strided and tensor.isfinite().all() for tensor in stored.values()):
        raise InputError(f"{path}: the weights are not finite; give the checkpoint of an earlier epoch")
    return {str(key).removeprefix("module."): tensor for key, tensor in stored.items()}


def _identify(path: Path, keys: list[str], asked: str | None) -> str:
    found = networks_with(keys)
    if not found:
        raise InputError(f"{path}: not a network that can be imported; give one of {', '.join(LAYERS)}")
    if asked is None and len(found) > 1:
        options = " or ".join(f"--network {name}" for name in found)
        raise InputError(f"{path}: its keys fit more than one network; say which it is with {options}")
    if asked not in (None, *found):
        raise InputError(f"--network {asked}: {path} holds {' or '.join(found)}; name that one")
    return asked or found[0]


def _usual_configs(name: str) -> tuple[Config, Config]:
    """A network's config, and that of the map that it brings."""
    model = _config("model", name)
    brought = model.pop("defaults")[-1]
    return model, _config("map", *brought.values())


def _config(group: str, name: str) -> Config:
    return yaml.safe_load((CONF_DIR / group / f"{name}.yaml").read_text(encoding="utf-8"))


def _builder(input_map: str, name: str, *, usual: str) -> str:
    builder, both = _config("map", input_map)["builder"], "difference_and_standardised"
    if (both in builder) != (both in usual):
        wanted = both if both in usual else "raw, standardised or difference"
        raise InputError(f"--input {input_map}: {name} has another number of channels; give {wanted}")
    return builder


def _renamed(path: Path, weights: dict[str, Tensor], name: str, network: Network) -> dict[str, Tensor]:
    """The weights under our names, provided that they are exactly the network's."""
    state = network.state_dict()
    ours = {toolbox_key(name, key): key for key in state}
    remedy = "give a checkpoint of the Toolbox's unchanged network, and the options that it was trained with"
    if odd := sorted(set(ours) ^ set(weights)):
        raise InputError(f"{path}: {name} {'lacks' if odd[0] in weights else 'needs'} {odd[0]!r}; {remedy}")
    for theirs, key in ours.items():
        if weights[theirs].shape != state[key].shape:
            shapes = f"the shape {tuple(weights[theirs].shape)}, where {name} needs {tuple(state[key].shape)}"
            raise InputError(f"{path}: {theirs} has {shapes}; {remedy}")
    return {key: weights[theirs] for theirs, key in ours.items()}
