"""Where a run writes, and the guard that keeps it from replacing another."""

import os
import secrets
from datetime import datetime
from pathlib import Path

from omegaconf import DictConfig, OmegaConf

from rppg_dl.errors import InputError
from rppg_dl.files import write_text

CONFIG = "config.yaml"
METRICS = "metrics.json"
PREDICTIONS = "predictions.csv"
REPORT = "report.html"
METRICS_VERSION = 1
SUBMISSION_VARIABLE = "RPPG_DL_SUBMISSION"
"""Names one launch of a sweep, so that a job that is queued again knows its own folder."""
_RUN_FILES = (METRICS, REPORT, PREDICTIONS, "model.ckpt", CONFIG)


def dated_folder() -> Path:
    """A new name under outputs/. Its random end keeps apart the runs that start in one second."""
    return Path("outputs", f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{secrets.token_hex(2)}")


def choose_output_dir(requested: object, *, overwrite: bool = False, resume: bool = False) -> Path:
    """The folder that a run may write to: `requested`, or a dated one for None. Nothing is created."""
    folder = dated_folder() if requested is None else Path(str(requested)).expanduser()
    if requested == "":
        raise InputError("output_dir=: the name is empty; give a folder, or leave it out for a dated one")
    if not isinstance(overwrite, bool):
        raise InputError(f"overwrite={overwrite}: not a yes or no; write true or false")
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        taken = [name for name in _RUN_FILES if (folder / name).exists()]
    except OSError as error:
        raise InputError(f"output_dir={folder}: {error.strerror}; choose another folder") from error
    if not nearest.is_dir():
        raise InputError(f"output_dir={folder}: {nearest} is a file; choose a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"output_dir={folder}: {nearest} cannot be written to; choose another folder")
    if taken and not (overwrite or resume):
        holds = "a finished run" if METRICS in taken else taken[0]
        raise InputError(f"output_dir={folder}: it holds {holds}; choose another, or add overwrite=true")
    return folder


def is_finished(output_dir: Path) -> bool:
    """Whether a run in this folder has written all its results."""
    return (output_dir / METRICS).is_file()


def save_config(output_dir: Path, cfg: DictConfig) -> None:
    """Write the run's settings as config.yaml."""
    write_text(output_dir / CONFIG, OmegaConf.to_yaml(cfg, resolve=True))
