"""Importing the network class, the map builder and the filters that a config or a model file names.

Importing a module runs it. A config is the user's own word, but a model file may come from
anywhere, so what it names must be part of this package, already imported, or listed by the user.
"""

import inspect
import os
import sys
from collections.abc import Callable
from functools import cache

from rppg_dl.config import import_target
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

TRUST_VARIABLE = "RPPG_DL_TRUST"
"""Environment variable with the modules, separated by commas, that a model file may import."""


def require_trusted(target: str) -> None:
    """Refuse a name from a model file if using it would import code that the user never asked for."""
    if not all(part.isidentifier() for part in target.split(".")):
        raise InputError(f"{target!r} is not an import path; copy the file again")
    module = target.rpartition(".")[0]
    listed = [name.strip() for name in os.environ.get(TRUST_VARIABLE, "").split(",") if name.strip()]
    packages = ("rppg_dl.classical", "rppg_dl.data", "rppg_dl.models", *listed)
    if module not in sys.modules and not any(f"{module}.".startswith(f"{name}.") for name in packages):
        raise InputError(
            f"it needs {target}, code from outside rppg-dl; if you trust that module, "
            f"set {TRUST_VARIABLE}={','.join([*listed, module])} or import it first"
        )


def require_filter(target: str) -> None:
    """Refuse a filter from a model file unless it is trusted, and looks like a filter."""
    require_trusted(target)
    function = import_target(target)
    names = list(inspect.signature(function).parameters) if inspect.isfunction(function) else []
    if names[:1] != ["traces"] or "fps" not in names:
        raise InputError(f"{target} is not a function (traces, *, fps); choose the filters with filters=")


@cache
def import_builder(target: str) -> Callable[..., Array]:
    """A map builder. Its signature is checked, so that a file cannot have just any function called."""
    builder = import_target(target)
    if not inspect.isfunction(builder) or list(inspect.signature(builder).parameters)[:2] != [
        "traces",
        "fps",
    ]:
        raise InputError(f"{target} is not a map builder; name a function (traces, *, fps)")
    return builder
