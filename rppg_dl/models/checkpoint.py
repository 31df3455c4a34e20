"""Making networks, and `model.ckpt`: a network's weights and its spec in one file."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from rppg_dl.config import import_target
from rppg_dl.errors import InputError
from rppg_dl.files import atomic_write
from rppg_dl.models.networks.base import Network
from rppg_dl.models.rates import RATES_BPM
from rppg_dl.models.spec import SPEC_KEY, MapSettings, ModelSpec
from rppg_dl.models.targets import require_trusted
from rppg_dl.traces import Traces
from rppg_dl.version import WRITTEN_BY


def create(
    model_config: Mapping[str, Any], map_config: Mapping[str, Any], *, random_clips: int = 0
) -> tuple[Network, ModelSpec]:
    """An untrained network and its spec from plain `model` and `map` configs, if the two fit."""
    settings = MapSettings.from_config(map_config)
    arguments = dict(model_config)
    target = arguments.pop("_target_", None)
    network = _instantiate(target, arguments, settings.fps)
    spec = ModelSpec(target, arguments, settings, getattr(network, "output", ""), random_clips=random_clips)
    _check_fit(network.eval(), spec)
    is_fixed = not _takes_short_clips(network, settings)
    spec = replace(spec, fixed_length=is_fixed, context_s=network.context_s, overlap=network.overlap)
    return network.train(), spec


def build_network(spec: ModelSpec) -> Network:
    """The network that a spec describes, with new random weights."""
    return _instantiate(spec.network, spec.arguments, spec.map.fps)


def save(path: Path, network: Network, spec: ModelSpec) -> None:
    """Write a checkpoint that holds only tensors and text."""
    weights = {name: tensor.detach().cpu().contiguous() for name, tensor in network.state_dict().items()}
    # Writing to a file itself, torch would store the temporary name, and hide a full disk in a RuntimeError.
    content = io.BytesIO()
    torch.save({SPEC_KEY: spec.to_json(), "weights": weights, **WRITTEN_BY}, content)
    with atomic_write(Path(path)) as partial:
        partial.write_bytes(content.getbuffer())


def load(path: Path) -> tuple[Network, ModelSpec]:
    """A checkpoint's network, on the CPU and in evaluation mode, and its spec."""
    stored = _read(Path(path))
    spec = ModelSpec.from_json(stored[SPEC_KEY], path)
    try:
        require_trusted(spec.network)
        with torch.random.fork_rng(devices=[]):  # opening a file must not shift a seeded run
            network = build_network(spec)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    try:
        network.load_state_dict(stored["weights"])
    except (KeyError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{path}: the weights do not fit {spec.network}; use the code that it was trained with"
        ) from error
    if not all(weight.isfinite().all() for weight in network.parameters()):
        raise InputError(f"{path}: the weights are not finite; train again with a lower learning rate")
    return network.eval(), spec


def example_inputs(settings: MapSettings, frames: int) -> Tensor:
    """Two clips of noise as the map builder delivers them, shape (2, channels, ..., frames)."""
    noise = np.random.default_rng(0).normal(128, 1, (2, frames, *settings.grid, 3))
    return torch.from_numpy(
        np.stack([settings.build(Traces.from_rgb(rgb, fps=settings.fps)) for rgb in noise])
    )


def _instantiate(target: str, arguments: Mapping[str, Any], fps: float) -> Network:
    cls = import_target(target)
    if not (isinstance(cls, type) and issubclass(cls, Network)):
        raise InputError(f"{target} is not a network; subclass rppg_dl.models.networks.base.Network")
    try:
        return cls(fps=fps, **arguments)
    except InputError:
        raise
    except (RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{target}: {_first_line(error)}; check the model's options") from error


def _check_fit(network: Network, spec: ModelSpec) -> None:
    """Run one clip through, so that a wrong map is refused before any data is loaded."""
    inputs = example_inputs(spec.map, spec.map.frames)[:1]
    try:
        with torch.no_grad():
            shape = tuple(network(inputs).shape)
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"{spec.network} cannot read the {tuple(inputs.shape[1:])} maps of {spec.map.builder} "
            f"({_first_line(error)}); leave out map= to get the model's own"
        ) from error
    expected = {"wave": (1, spec.map.frames), "distribution": (1, len(RATES_BPM)), "scalar": (1,)}[
        spec.output
    ]
    if shape != expected:
        raise InputError(f"{spec.network} returns shape {shape}; a {spec.output} needs {expected}")


def _takes_short_clips(network: Network, settings: MapSettings) -> bool:
    inputs = example_inputs(settings, settings.short_frames)[:1]
    try:
        with torch.no_grad():
            output = network(inputs)
    except (AssertionError, RuntimeError, ValueError):
        return False
    return network.output != "wave" or output.shape[-1] == settings.short_frames


def _read(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:  # torch itself ignores the checksums
                raise zipfile.BadZipFile
        stored = torch.load(path, map_location="cpu", weights_only=True)
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}; give the model.ckpt that training wrote") from error
    except Exception as error:  # torch raises a different type for each kind of damage
        raise InputError(
            f"{path}: damaged, or not an rppg-dl checkpoint; give the model.ckpt that training wrote"
        ) from error
    if not isinstance(stored, dict) or SPEC_KEY not in stored:
        raise InputError(f"{path}: not an rppg-dl checkpoint; give the model.ckpt that training wrote")
    return stored


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
