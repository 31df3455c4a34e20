"""torch and onnxruntime as functions from arrays to arrays. Each is imported only when it is used."""

import copy
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from rppg_dl.errors import InputError
from rppg_dl.models.spec import SPEC_KEY, ModelSpec
from rppg_dl.traces import Array

if TYPE_CHECKING:
    import torch

    from rppg_dl.models.networks.base import Network

Forward = Callable[[Array], Array]

_SMALL_MODEL_BYTES = 4_000_000
OLDEST_ONNXRUNTIME = (1, 22, 1)  # earlier ones spoil the shipped graph as they optimise it, then refuse it
_NEWER_FORMAT = re.compile("Unsupported model IR version|support for domain .* is till opset")

# Otherwise onnxruntime stores a device identifier and reports its use over the network.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


def _best_device() -> "torch.device":
    import torch

    return torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")


def torch_forward(network: "Network", device: "torch.device | None" = None) -> Forward:
    """Run a copy of the network in evaluation mode, on `device` or else on a GPU if there is one."""
    import torch

    device = device or _best_device()
    snapshot = copy.deepcopy(network).to(device).eval()

    def forward(maps: Array) -> Array:
        with torch.inference_mode():
            return snapshot(torch.from_numpy(maps).to(device)).float().cpu().numpy()

    return forward


def open_onnx(path: Path) -> tuple[ModelSpec, Forward]:
    """An exported model's spec and its network."""
    import onnxruntime

    remedy = "give a file written by rppg-dl export"
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; {remedy}") from error
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4  # failures arrive as exceptions
    options.enable_cpu_mem_arena = False  # an arena keeps its peak for ever
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # decoding needs the cores
    if len(content) < _SMALL_MODEL_BYTES:
        options.intra_op_num_threads = 1
    if is_shipped := path.is_relative_to(Path(__file__).parent):
        # The shipped graph's many small steps take long to optimise, and run no quicker for it.
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        options.enable_mem_pattern = False  # it would take memory, and save no time
    # A session keeps the bytes that it is given. But from a path, a graph may read the files beside it.
    graph = path if is_shipped else content
    available = onnxruntime.get_available_providers()
    providers = [name for name in ("CUDAExecutionProvider", "CPUExecutionProvider") if name in available]
    try:
        session = onnxruntime.InferenceSession(graph, options, providers, enable_fallback=False)
    except Exception as error:  # onnxruntime's errors have no base class of their own
        version = onnxruntime.__version__
        if _is_too_old(version, error):
            raise InputError(
                f"{path}: onnxruntime {version} is too old for it; run `pip install --upgrade onnxruntime`"
            ) from error
        raise InputError(f"{path}: damaged, or not an ONNX model; {remedy}") from error
    metadata = session.get_modelmeta().custom_metadata_map
    if SPEC_KEY not in metadata:
        raise InputError(f"{path}: the preprocessing settings are missing; {remedy}")
    spec = ModelSpec.from_json(metadata[SPEC_KEY], path)
    input_name = session.get_inputs()[0].name

    def forward(maps: Array) -> Array:
        return session.run(None, {input_name: maps})[0]

    return spec, forward


def _is_too_old(version: str, error: Exception) -> bool:
    """Whether the runtime, and not the file, is why a model was refused."""
    if "protobuf parsing failed" in str(error).lower():
        return False
    numbers = tuple(map(int, re.findall(r"\d+", version)[:3]))
    return numbers < OLDEST_ONNXRUNTIME or bool(_NEWER_FORMAT.search(str(error)))
