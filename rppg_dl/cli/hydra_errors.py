"""Hydra's and OmegaConf's errors as one line that names the setting and the remedy."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import yaml
from hydra.errors import HydraException, InstantiationException, MissingConfigException
from omegaconf.errors import OmegaConfBaseException

from rppg_dl.errors import InputError

_CONFIG_ERRORS = (HydraException, OmegaConfBaseException, yaml.YAMLError)


@contextmanager
def as_input_errors() -> Iterator[None]:
    """Raise what the user can mend as an `InputError`."""
    try:
        yield
    except Exception as error:
        message = _user_message(error)
        if message is None or (isinstance(error, InputError) and message == str(error)):
            raise
        raise InputError(message) from error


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
