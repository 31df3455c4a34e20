"""What `write.py` gave release 2, and the tests give again. The videos are release 1's."""

import lzma
import shutil
from pathlib import Path

import numpy as np
import torch

from rppg_dl import pipeline
from rppg_dl.models import checkpoint
from tests.release_1 import common as release_1
from tests.release_common.commands import DATA, QUICK, fixed_traces

STORED = Path(__file__).parent / "stored"
VIDEOS = release_1.STORED / "videos"
WAVE_MODELS = ("finished/model.ckpt", "spectral.onnx", "imported.ckpt")
RESNETS = ("resnet18.ckpt", "resnet18_scalar.ckpt")
HERE = "<here>"
"""Stands for the folder in a stored file that has a full path."""

# The shipped network's architecture and optimiser. The face settings and filters are release 2's defaults.
TRAIN = [
    *("train", *DATA, *QUICK, "split.folds=2", "map.grid=[2,2]", "finetune.final=false"),
    *("pretrain.steps=150", "pretrain.lr=0.01", "pretrain.optimizer=soap", "finetune.optimizer=soap"),
    *("model=spectral", "model.width=8", "model.spectral_width=4", "model.heads=4", "model.rounds=1"),
]
# The network, its options and the map's builder are release 2's defaults.
TRAIN_DEFAULT = ["train", *QUICK, "imagenet.enabled=false", "map.grid=[2,2]", "pretrain.steps=2"]
EVALUATE = ["evaluate", *DATA, "methods=[pos,pbv_regions]", "method.grid=[2,2]"]
PREDICT = ["predict", "videos/bo.mp4", "--method", "pos", "--json", "--save", "results"]


def unpacked(path):
    """A ResNet's file as release 2 wrote it, from the `.xz` beside it."""
    with lzma.open(f"{path}.xz") as packed, Path(path).open("wb") as file:
        shutil.copyfileobj(packed, file)
    return Path(path)


def estimate_of(model, grid):
    return pipeline.load("network", ["motion_filter=none"], model).estimate(fixed_traces(grid))


def output_of(model):
    """What the network itself makes of its own map, before any tracker."""
    network, spec = checkpoint.load(model)
    maps = spec.map.build(fixed_traces(spec.map.grid)[: spec.map.frames])
    with torch.no_grad():
        return np.ravel(network(torch.from_numpy(maps)[None]).numpy())


def summary_of(arrays):
    """Enough of each array to tell that it is the same."""
    return {
        name: [*values.shape, float(np.mean(values, dtype=float)), float(np.std(values, dtype=float))]
        for name, values in arrays.items()
        if isinstance(values, np.ndarray)
    }
