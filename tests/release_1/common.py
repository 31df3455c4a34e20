"""What `write.py` gave release 1, and the tests give again."""

from pathlib import Path

from rppg_dl import pipeline
from tests.release_common.commands import DATA, QUICK, fixed_traces

STORED = Path(__file__).parent / "stored"
RATES_BPM = {"ann": 62.0, "bo": 78.0, "cy": 96.0, "di": 114.0}
MODELS = ("finished/model.ckpt", "waveform.onnx", "physnet.ckpt", "cvd.ckpt")

# The registration, the filters, the map and the generator are left to release 1's defaults.
TRAIN = [
    *("train", *DATA, *QUICK, "split.folds=2", "map.grid=[2,2]", "pretrain.steps=300", "pretrain.lr=0.01"),
    *("model=waveform", "model.width=6", "model.heads=2", "model.dilations=[[1,3]]"),
]
EVALUATE = [
    *("evaluate", *DATA, "methods=[pos,green]", "method.detector=viola_jones", "method.registration=klt"),
    *("method.region=face", "method.grid=[2,2]", "method.filters=[]", "method.tracker=me"),
]


def pulse_of(model, grid):
    method = pipeline.load("network", ["filters=[]", "motion_filter=none"], STORED / model)
    return method.estimate(fixed_traces(grid)).pulse
