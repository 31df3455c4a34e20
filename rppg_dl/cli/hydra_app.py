"""The commands that Hydra configures, the same from the scripts and from `rppg-dl`."""

import argparse
import importlib
import logging
import os
import re
import sys
import traceback
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import yaml
from hydra import version

# `hydra.main` reads sys.argv and prints its own tracebacks. These two are what it calls, and
# pyproject.toml holds hydra-core to the series that has them.
from hydra._internal.utils import _run_hydra, get_args_parser
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, InstantiationException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from rppg_dl.cli import terminal
from rppg_dl.cli.overrides import as_typed, escaped
from rppg_dl.config import CONF_DIR
from rppg_dl.errors import InputError
from rppg_dl.evaluation.run_folder import SUBMISSION_VARIABLE, dated_folder

COMMANDS = {
    "train": "rppg_dl.training.run",
    "evaluate": "rppg_dl.evaluation.run",
    "check": "rppg_dl.evaluation.check",
}
"""The module whose `run(cfg)` does each command, with `conf/COMMAND.yaml`."""

_CONFIG_ERRORS = (HydraException, OmegaConfBaseException, yaml.YAMLError)


@dataclass
class _Job:
    """Runs a command on its composed config. Launchers pickle it, so it is no closure."""

    command: str
    error: Exception | None = None

    def __call__(self, cfg: DictConfig) -> None:
        terminal.escape_unprintable()
        for name in ("httpx", "httpx2", "matplotlib"):  # Hydra's logger would print each request and font
            logging.getLogger(name).setLevel(logging.WARNING)
        hydra = HydraConfig.get()
        is_sweep = hydra.mode == RunMode.MULTIRUN
        if is_sweep and "output_dir" in cfg:
            folder = Path(str(cfg.output_dir or hydra.sweep.dir), str(hydra.sweep.subdir))
            cfg.output_dir = escaped(str(folder))
        try:
            importlib.import_module(COMMANDS[self.command]).run(cfg)
        except Exception as error:
            # Hydra announces a failed job with its overrides, which only helps if there are several.
            if is_sweep:
                raise
            self.error = error


def launch(command: str, argv: Sequence[str] | None = None) -> int:
    """Run `train`, `evaluate` or `check` with Hydra's arguments, and return the exit status."""
    try:
        _run(command, list(sys.argv[1:] if argv is None else argv))
    except SystemExit as stop:
        if not isinstance(stop.code, int | None):
            raise
        return stop.code or 0
    except KeyboardInterrupt:
        terminal.note("interrupted")
        return 130
    except Exception as error:
        message = _user_message(error)
        if message is None or os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        return terminal.error(InputError(message))
    return 0


def _run(command: str, argv: list[str]) -> None:
    parser = get_args_parser()
    parser.error = _refuse_flag  # type: ignore[method-assign]
    args = parser.parse_intermixed_args(argv)
    is_sweep = args.multirun or _value(args.overrides, "hydra.mode") == "MULTIRUN"
    overrides = [as_typed(override, is_sweep=is_sweep) for override in args.overrides]
    _check_experiment(command, _value(overrides, "experiment"), args.config_dir)
    args.overrides = [*_hydra_settings(command, overrides, args), *overrides]
    if is_sweep:
        args.overrides.append(f"+hydra.job.env_set.{SUBMISSION_VARIABLE}='{uuid.uuid4()}'")
    version.setbase("1.3")
    job = _Job(command)
    with _errors_reaching_us(), _hydra_config_restored():
        _run_hydra(args, parser, job, str(CONF_DIR), command)
    if job.error:
        raise job.error


def _refuse_flag(message: str) -> NoReturn:
    raise InputError(f"{message}; write settings as KEY=VALUE, and see --help")


def _value(overrides: Sequence[str], key: str) -> str | None:
    """What the last override of `key` sets it to, as typed."""
    values = {name.lstrip("+"): value for name, _, value in (each.partition("=") for each in overrides)}
    return values.get(key)


def _hydra_settings(command: str, overrides: Sequence[str], args: argparse.Namespace) -> list[str]:
    """Overrides that keep Hydra from making folders and logs of its own."""
    output_dir = _value(overrides, "output_dir") or "null"
    is_given = output_dir.lower() != "null"
    settings = {
        "hydra.run.dir": ".",
        "hydra.sweep.dir": output_dir if is_given else f"'{dated_folder().as_posix()}'",
        "hydra.output_subdir": "null",
        "hydra.job.name": command,
        "hydra/job_logging": "none",
    }
    if args.help:
        settings["hydra.help.app_name"] = f"'rppg-dl {command}'"
    return [f"{key}={value}" for key, value in settings.items() if _value(overrides, key) is None]


def _check_experiment(command: str, chosen: str | None, config_dir: str | None) -> None:
    """Refuse an experiment of the other command."""
    if chosen in (None, "null") or command == "check":
        return
    folders = [Path(folder, "experiment") for folder in (config_dir, CONF_DIR) if folder]
    files = {path.stem: path for folder in folders for path in folder.glob("*.yaml")}
    other = "train" if command == "evaluate" else "evaluate"
    own = sorted(name for name, path in files.items() if command in _commands_of(path))
    for name in str(chosen).split(","):
        if name in files and name not in own:
            does = "trains a network" if other == "train" else "compares methods without training"
            raise InputError(f"experiment={name}: it {does}; give it to {other}.py or rppg-dl {other}")
        if name.isidentifier() and name not in files:
            raise InputError(f"experiment={name}: no such experiment; choose from {', '.join(own)}")


def _commands_of(experiment: Path) -> tuple[str, ...]:
    """Ours are `evaluate`'s if they have a `comparison`. A user's without one may suit either command."""
    if re.search(rb"^comparison:", experiment.read_bytes(), re.MULTILINE):
        return ("evaluate",)
    return ("train",) if experiment.is_relative_to(CONF_DIR) else ("train", "evaluate")


@contextmanager
def _errors_reaching_us() -> Iterator[None]:
    before = os.environ.get("HYDRA_FULL_ERROR")
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        del os.environ["HYDRA_FULL_ERROR"]
        if before is not None:
            os.environ["HYDRA_FULL_ERROR"] = before


@contextmanager
def _hydra_config_restored() -> Iterator[None]:
    """`--cfg` leaves its overrides behind, where a later run in this process would take them for its own."""
    before = HydraConfig.instance().cfg
    try:
        yield
    finally:
        HydraConfig.instance().cfg = before


def _user_message(error: BaseException) -> str | None:
    """One line if the error is the user's to mend; None if it is a bug, which keeps its traceback."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, InputError):
            return " ".join(str(cause).splitlines())
        cause = cause.__cause__
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        options = [option for option in error.options if option != "base"]
        return f"{group}={name}: not found; choose from {', '.join(options)}"
    if isinstance(error, _CONFIG_ERRORS) and not isinstance(error, InstantiationException):
        return _config_message(error)
    raised_in = list(traceback.walk_tb(error.__traceback__))[-1][0].f_globals["__name__"]
    if raised_in.startswith("submitit.") and isinstance(error, RuntimeError):
        said = str(error).strip().partition("\n")[0].rstrip(".:")
        return f"hydra/launcher: {said}; check the cluster's settings, and the logs in output_dir/.submitit"
    # Hydra refuses some arguments, such as `method=null`, with a plain ValueError.
    is_hydras = isinstance(error, ValueError) and raised_in.startswith("hydra.")
    return _config_message(error) if is_hydras else None


def _config_message(error: BaseException) -> str:
    text = str(error).partition("Config search path:")[0].partition("    reference_type")[0]
    lines = [line.strip() for line in text.partition("    object_type")[0].splitlines() if line.strip()]
    if lines[0].startswith("Could not override"):
        key = lines[0].split("'")[1]
        group = key.partition(".")[0]
        choice = f"choose {group}=NAME first, " if group in ("data", "test_data") and "." in key else ""
        return f"{key}: no such setting; {choice}see --help, or write +{key}=VALUE to add it"
    reason = str(error.__cause__ or "").partition("\n")[0]
    return " ".join([*lines, reason]).strip()
