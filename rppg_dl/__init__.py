"""Heart rate from ordinary face video.

The names below are imported on first use, so that `rppg-dl --help` loads nothing heavy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rppg_dl import moved
from rppg_dl.errors import InputError
from rppg_dl.version import __version__ as __version__

if TYPE_CHECKING:
    from rppg_dl.notebook.commands import evaluate, lightning_modules, load_dataset, train
    from rppg_dl.notebook.run import Run
    from rppg_dl.prediction.predictor import Predictor, predict
    from rppg_dl.prediction.result import Prediction, RangeResult, Reading, Window
    from rppg_dl.prediction.stream import Stream
    from rppg_dl.vitals.variability import Variability

__all__ = [
    "InputError",
    "Prediction",
    "Predictor",
    "RangeResult",
    "Reading",
    "Run",
    "Stream",
    "Variability",
    "Window",
    "evaluate",
    "lightning_modules",
    "load_dataset",
    "predict",
    "train",
]

moved.install()

_MODULES = {
    **dict.fromkeys(("train", "evaluate", "load_dataset", "lightning_modules"), "notebook.commands"),
    "Run": "notebook.run",
    "predict": "prediction.predictor",
    "Predictor": "prediction.predictor",
    "Prediction": "prediction.result",
    "RangeResult": "prediction.result",
    "Window": "prediction.result",
    "Stream": "prediction.stream",
    "Reading": "prediction.result",
    "Variability": "vitals.variability",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'rppg_dl' has no attribute {name!r}")
    return getattr(import_module(f"rppg_dl.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
