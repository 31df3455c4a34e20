"""Writing a checkpoint as one ONNX file that carries its own preprocessing settings."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import torch

from rppg_dl.errors import InputError
from rppg_dl.files import atomic_write
from rppg_dl.models.checkpoint import example_inputs, load
from rppg_dl.models.model import SHIPPED_DIR
from rppg_dl.models.networks.base import Network
from rppg_dl.models.runtimes import open_onnx
from rppg_dl.models.spec import SPEC_KEY, ModelSpec
from rppg_dl.version import WRITTEN_BY

_TOLERANCE = 1e-3


def export_onnx(checkpoint: Path | None, out: Path) -> None:
    """Export a checkpoint, or the shipped one. Nothing is written unless the result agrees with torch.

    The input `maps` has any batch size and, where the network allows it, any length.
    """
    out = Path(out)
    if out.suffix.lower() != ".onnx":
        raise InputError(f"{out}: exported models are known by their suffix; end the name with .onnx")
    network, spec = load(SHIPPED_DIR / "model.ckpt" if checkpoint is None else checkpoint)
    try:
        with atomic_write(out) as partial:
            partial.touch()  # a place that cannot be written fails before the slow part
            try:
                _write(partial, network, spec)
            except InputError:
                if spec.fixed_length:
                    raise
                # Some layers, such as adaptive pooling, take any length in torch but not in ONNX.
                _write(partial, network, replace(spec, fixed_length=True))
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}; choose another place") from error


def _write(path: Path, network: Network, spec: ModelSpec) -> None:
    graph = _convert(network, spec)
    onnx.helper.set_model_props(graph, {SPEC_KEY: spec.to_json(), **WRITTEN_BY})
    path.write_bytes(graph.SerializeToString())
    _check_agreement(path, network, spec)


def _convert(network: Network, spec: ModelSpec) -> onnx.ModelProto:
    maps = example_inputs(spec.map, spec.map.frames)
    axes = {0: "batch"} if spec.fixed_length else {0: "batch", maps.ndim - 1: "frames"}
    try:
        with _quiet():
            program = torch.onnx.export(
                network, (maps,), input_names=["maps"], output_names=[spec.output], dynamic_shapes=[axes]
            )
    except torch.onnx.OnnxExporterError as error:
        cause = str(error.__cause__ or error).strip().partition("\n")[0]
        raise InputError(f"{spec.network} cannot be exported ({cause}); use its checkpoint") from error
    assert program is not None
    for node in program.model.graph.all_nodes():
        node.name = None
        node.metadata_props.clear()  # stack traces, with paths on this machine
    program.model.graph.metadata_props.clear()
    model = program.model_proto
    del model.graph.value_info[:]  # runtimes work the inner shapes out again
    return model


def _check_agreement(path: Path, network: Network, spec: ModelSpec) -> None:
    """Compare the longest clip and a short one of odd length, since tracing saw only one length."""
    _, forward = open_onnx(path)
    for frames in [spec.read_frames] if spec.fixed_length else [spec.read_frames, spec.map.short_frames]:
        maps = example_inputs(spec.map, frames)[:1]
        with torch.no_grad():
            expected = network(maps).numpy()
        try:
            agrees = np.abs(forward(maps.numpy()) - expected).max() <= _TOLERANCE * np.abs(expected).max()
        except Exception:  # onnxruntime's errors have no base class of their own
            agrees = False
        if not agrees:
            raise InputError(f"{spec.network} gives other values in ONNX than in torch; use its checkpoint")


@contextmanager
def _quiet() -> Iterator[None]:
    """The exporter reports each step through prints, warnings and logs."""
    level = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            redirect_stdout(io.StringIO()),
            redirect_stderr(io.StringIO()),
        ):
            yield
    finally:
        logging.disable(level)
