"""Making the optimiser, schedule, loss, callback or logger that a config names by `_target_`."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

from rppg_dl.config import import_target
from rppg_dl.errors import InputError


@dataclass(frozen=True)
class Plugin:
    """A class or function, with the options that the user gave it and the config key that names it."""

    key: str
    target: Callable[..., Any]
    options: dict[str, Any]

    @classmethod
    def of(cls, key: str, config: Any, names: dict[str, str] | None = None) -> Self:
        """From a dotted path or one of the short `names`, or from a mapping with that as its `_target_`."""
        options = dict(config) if isinstance(config, dict) else {"_target_": config}
        options.pop("_partial_", None)  # Hydra's users write it, and here it is implied
        path, names = options.pop("_target_", None), names or {}
        if path is None:
            raise InputError(f"{key}: no _target_; add +{key}._target_={next(iter(names), 'DOTTED.PATH')}")
        if "." not in (path := names.get(str(path), str(path))):
            choices = "".join(f"{name}, " for name in names) + ("or " if names else "")
            raise InputError(f"{key}={path}: not found; give {choices}the dotted path of a class or function")
        try:
            target = import_target(path)
        except InputError as error:
            raise InputError(f"{key}: {error}") from error
        if not callable(target):
            raise InputError(f"{key}={path}: not a class or function; add its name to the path")
        for name, value in options.items():
            if isinstance(value, dict) and "_target_" in value:
                options[name] = cls.of(f"{key}.{name}", value).make()
        return cls(key, target, options)

    @property
    def parameters(self) -> list[str]:
        return parameters_of(self.target)

    def make(self, *arguments: Any, kind: type = object, **offered: Any) -> Any:
        """Call it. It gets those of the `offered` keywords that it takes and the user has not set."""
        taken = {name: value for name, value in offered.items() if name in self.parameters}
        remedy = f"check its options ({', '.join(self.parameters[len(arguments) :]) or 'it has none'})"
        with blamed_on(self.key, remedy):
            made = self.target(*arguments, **taken | self.options)
        if not isinstance(made, kind):
            raise InputError(f"{self.key}: {type(made).__name__} is no {kind.__name__}; check its _target_")
        return made


def parameters_of(function: Any) -> list[str]:
    """The names that it takes; none if it is built in, or no function at all."""
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


@contextmanager
def blamed_on(key: str, remedy: str) -> Iterator[None]:
    """Turn whatever another library's or the user's code raises into one line that names its setting."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        remedy = "install it" if isinstance(error, ImportError) else remedy
        raise InputError(f"{key}: {cause}; {remedy}") from error
