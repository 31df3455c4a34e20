"""The functions. Each takes the overrides of the command line.

They import what they need when called, so that `from rppg_dl import *` works without torch and Hydra.
"""

import json
import os
import shlex
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rppg_dl.notebook.recordings import Recordings
    from rppg_dl.notebook.run import Run
    from rppg_dl.training.data_module import PulseDataModule
    from rppg_dl.training.module import PulseModule

Overrides = str | Sequence[str] | Mapping[str, Any]
"""`["seed=1", "model=waveform"]`, the same in one string, or `{"seed": 1, "model": "waveform"}`."""


def train(overrides: Overrides = (), *, config_dir: Path | str | None = None) -> "Run":
    """Do what `rppg-dl train` does, and return the finished run.

    Args:
        overrides: `KEY=VALUE` strings, or a dictionary, where a class or function stands for its path.
        config_dir: A folder of your own configs, as for `--config-dir`.

    Raises:
        InputError: For a bad setting or dataset.
    """
    return _run("train", overrides, config_dir)


def evaluate(overrides: Overrides = (), *, config_dir: Path | str | None = None) -> "Run":
    """Do what `rppg-dl evaluate` does, and return the finished run. The arguments are those of `train`."""
    return _run("evaluate", overrides, config_dir)


def load_dataset(
    overrides: Overrides | Path,
    root: Path | str | None = None,
    *,
    config_dir: Path | str | None = None,
    **options: Any,
) -> "Recordings":
    """The recordings that `train` would use, with their traces, ground truth and maps.

    Args:
        overrides: Those of `train`, a manifest's path, or a dataset's name: `load_dataset("ubfc", DIR)`.
        root: Short for `data.root`.
        **options: Short for `data.OPTION`.
    """
    from rppg_dl.cli.hydra_app import composed
    from rppg_dl.notebook.recordings import Recordings
    from rppg_dl.training.settings import Settings

    if isinstance(overrides, Path) or (isinstance(overrides, str) and "=" not in overrides):
        is_name = isinstance(overrides, str) and overrides.isidentifier()
        overrides = {"data": overrides} if is_name else {"data": "manifest", "data.root": overrides}
    options |= {} if root is None else {"root": root}
    words = [*_words(overrides), *_words({f"data.{key}": value for key, value in options.items()})]
    with composed("train", words, config_dir) as cfg:
        return Recordings.load(Settings.from_config(cfg))


def lightning_modules(
    overrides: Overrides = (), *, config_dir: Path | str | None = None
) -> tuple["PulseModule", "PulseDataModule"]:
    """One stage's module and data, for a Lightning `Trainer` of your own. It takes what `train` takes.

    Without `data`, the stage is pretraining. With it, it is the fine-tuning of `fold`, by default the first,
    from `checkpoint` or else from the weights that pretraining would start with.
    """
    from rppg_dl.cli.hydra_app import composed
    from rppg_dl.training.own_trainer import modules_of
    from rppg_dl.training.settings import Settings

    with composed("train", _words(overrides), config_dir) as cfg:
        return modules_of(Settings.from_config(cfg))


def _run(command: str, overrides: Overrides, config_dir: Path | str | None) -> "Run":
    from rppg_dl.cli.hydra_app import COMMANDS, composed
    from rppg_dl.evaluation.run_folder import dated_folder
    from rppg_dl.notebook.run import Run

    with composed(command, _words(overrides), config_dir) as cfg:
        if cfg.output_dir is None and not cfg.get("resume"):
            cfg.output_dir = str(dated_folder())
        import_module(COMMANDS[command]).run(cfg)
        return Run(str(cfg.output_dir))


def _words(overrides: Overrides) -> list[str]:
    if isinstance(overrides, Mapping):
        return [
            f"{key}={os.fspath(value) if isinstance(value, str | Path) else _in_grammar(value)}"
            for key, value in overrides.items()
        ]
    if isinstance(overrides, str):
        return shlex.split(overrides.replace("\\", "\\\\") if os.sep == "\\" else overrides)
    return list(map(str, overrides))


def _in_grammar(value: Any) -> str:
    """A Python value as Hydra's overrides write it."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_in_grammar(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_in_grammar, value)) + "]"
    if hasattr(value, "__qualname__"):
        return f"{value.__module__}.{value.__name__}"
    if isinstance(value, str | Path):
        return json.dumps(str(value), ensure_ascii=False)
    return "null" if value is None else str(value)
