"""The commands that Hydra configures, the same from the scripts and from `rppg-dl`."""

import argparse
import importlib
import logging
import os
import re
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, open_dict

from rppg_dl.cli import terminal
from rppg_dl.cli.hydra_errors import as_input_errors
from rppg_dl.cli.overrides import all_as_typed, escaped
from rppg_dl.config import CONF_DIR
from rppg_dl.errors import InputError
from rppg_dl.evaluation.run_folder import SUBMISSION_VARIABLE, dated_folder

COMMANDS = {
    "train": "rppg_dl.training.run",
    "evaluate": "rppg_dl.evaluation.run",
    "check": "rppg_dl.evaluation.check",
}
"""The module whose `run(cfg)` does each command, with `conf/COMMAND.yaml`."""

_FLAGS = (
    "--help -h",
    "--hydra-help",
    "--version",
    "--resolve",
    "--run -r",
    "--multirun -m",
    "-sc --shell-completion",
)
_FLAGS_WITH_VALUE = (
    *("--cfg -c", "--package -p", "--config-path -cp", "--config-name -cn", "--config-dir -cd"),
    *("--info -i", "--experimental-rerun"),
)
"""Hydra's own, which are told from the overrides here and then passed on."""


@dataclass
class _Job:
    """Runs a command on its composed config. Launchers pickle it, so it is no closure."""

    command: str
    error: Exception | None = None

    def __call__(self, cfg: DictConfig) -> None:
        terminal.escape_unprintable()
        for name in ("httpx", "httpx2", "matplotlib"):  # Hydra's logger would print each request and font
            logging.getLogger(name).setLevel(logging.WARNING)
        own = HydraConfig.get()
        is_sweep = own.mode == RunMode.MULTIRUN
        if is_sweep and "output_dir" in cfg:
            folder = Path(str(cfg.output_dir or own.sweep.dir), str(own.sweep.subdir))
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
        with as_input_errors():
            _run(command, list(sys.argv[1:] if argv is None else argv))
    except SystemExit as stop:
        if not isinstance(stop.code, int | None):
            raise
        return stop.code or 0
    except KeyboardInterrupt:
        terminal.note("interrupted")
        return 130
    except InputError as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        return terminal.error(error)
    return 0


@contextmanager
def composed(command: str, overrides: Sequence[str], config_dir: Path | str | None) -> Iterator[DictConfig]:
    """The config of one run, for a program that may have a Hydra and a logging of its own."""
    with as_input_errors(), _own_hydra():
        overrides = all_as_typed(overrides, is_sweep=False)
        if config_dir is not None:
            config_dir = Path(config_dir).expanduser().resolve(strict=True)
            overrides.append(f'hydra.searchpath=["file://{config_dir.as_posix()}"]')
        _check_experiment(command, _value(overrides, "experiment"), config_dir)
        with hydra.initialize_config_dir(str(CONF_DIR), version_base="1.3"):
            cfg = hydra.compose(command, overrides, return_hydra_config=True)
        HydraConfig.instance().set_config(cfg)
        with open_dict(cfg):
            del cfg["hydra"]
        yield cfg


def _run(command: str, argv: list[str]) -> None:
    parser = argparse.ArgumentParser(add_help=False)
    parser.error = _refuse_flag  # type: ignore[method-assign]
    parser.add_argument("overrides", nargs="*")
    for names in _FLAGS:
        parser.add_argument(*names.split(), action="store_true")
    for names in _FLAGS_WITH_VALUE:
        parser.add_argument(*names.split(), nargs="?" if "--info" in names else None)
    args = parser.parse_intermixed_args(argv)
    if args.cfg not in (None, "job", "hydra", "all"):
        raise InputError(f"--cfg {args.cfg}: not a part of the config; choose job, hydra or all")
    is_sweep = args.multirun or _value(args.overrides, "hydra.mode") == "MULTIRUN"
    overrides = all_as_typed(args.overrides, is_sweep=is_sweep)
    _check_experiment(command, _value(overrides, "experiment"), args.config_dir)
    overrides = [*_hydra_settings(command, overrides, args), *overrides]
    if is_sweep:
        overrides.append(f"+hydra.job.env_set.{SUBMISSION_VARIABLE}='{uuid.uuid4()}'")
    job, flags = _Job(command), [word for word in argv if word not in args.overrides]
    with _command_line([*overrides, *flags]), _own_hydra():
        hydra.main(str(CONF_DIR), command, version_base="1.3")(job)()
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


def _check_experiment(command: str, chosen: str | None, config_dir: Path | str | None) -> None:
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
def _command_line(arguments: list[str]) -> Iterator[None]:
    """`hydra.main` reads sys.argv, and prints its own tracebacks unless this variable is set."""
    argv, variable = sys.argv, os.environ.get("HYDRA_FULL_ERROR")
    sys.argv, os.environ["HYDRA_FULL_ERROR"] = [argv[0], *arguments], "1"
    try:
        yield
    finally:
        sys.argv = argv
        del os.environ["HYDRA_FULL_ERROR"]
        if variable is not None:
            os.environ["HYDRA_FULL_ERROR"] = variable


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra's state is global. Neither the caller's nor an earlier run's may meet this run's."""
    instance, config = GlobalHydra.instance(), HydraConfig.instance().cfg
    callers, instance.hydra = instance.hydra, None
    try:
        yield
    finally:
        GlobalHydra.instance().hydra, HydraConfig.instance().cfg = callers, config
