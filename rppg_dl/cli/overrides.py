"""Paths and names as the user typed them, put into Hydra's grammar so that they come out the same."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf

from rppg_dl.errors import InputError

_PATH_KEY = re.compile(r"(?!~).*(root|_dir|\.dir|checkpoint|weights|gather|\.file)")
_TARGET_KEY = re.compile(r"\w+\.(optimizer|schedule|loss)")
_OPENING = re.compile(r"(\\*)\$\{(?:([A-Za-z_][\w.]*)([:}]))?", re.ASCII)
_HYDRAS_RESOLVERS = ("now", "hydra", "python_version")


def _setting_or_text(key: str, *, _root_: Any) -> Any:
    return OmegaConf.select(_root_, str(key), default=f"${{{key}}}")


OmegaConf.register_new_resolver("setting_or_text", _setting_or_text, replace=True)


def all_as_typed(overrides: Sequence[str], *, is_sweep: bool) -> list[str]:
    """The overrides of one command. `X.optimizer=NAME` keeps its name beside `+X.optimizer.OPTION=VALUE`."""
    keys = [override.lstrip("+").partition("=")[0] for override in overrides]
    typed = []
    for key, override in zip(keys, overrides, strict=True):
        has_options = _TARGET_KEY.fullmatch(key) and any(other.startswith(f"{key}.") for other in keys)
        if has_options and not (value := override.partition("=")[2]).startswith("{"):
            override = f"++{key}._target_={value}"
        typed.append(as_typed(override, is_sweep=is_sweep))
    return typed


def as_typed(override: str, *, is_sweep: bool) -> str:
    """An override that Hydra reads as the user meant it."""
    key, equals, value = override.partition("=")
    if equals and _PATH_KEY.fullmatch(key):
        is_list = is_sweep and not key.endswith(("_dir", ".dir")) and not _has_comma_on_disk(value)
        parsed = _parsed(override)
        if is_list and parsed and parsed.is_sweep_override() and re.search(r"^\w+\(|^['\"]|,['\"]", value):
            return override  # a sweep in Hydra's own words
        paths = re.split(r"(?<!\\),(?![^{]*})", value) if is_list else [value]
        return f"{key}={','.join(map(_path, paths))}"
    with suppress(UnicodeError):  # under an ASCII locale, a name arrives as undecoded bytes
        override = override.encode("utf-8", "surrogateescape").decode("utf-8")
    key, equals, value = override.partition("=")
    # The grammar takes letters beyond ASCII only in quotes.
    word = r"[^][{},:=\s]*[^\x00-\x7f][^][{},:=]*"
    for attempt in (override, key + equals + re.sub(word, lambda found: _quoted(found[0].rstrip()), value)):
        if _parsed(attempt):
            return attempt
    remedy = "write KEY=VALUE, with quotes around a value that has special characters"
    raise InputError(f"{override}: not a setting; {remedy}")


def escaped(text: str) -> str:
    """Text that a config holds as it is, with no interpolation."""
    return re.sub(r"(\\*)\$\{", lambda found: 2 * found[1] + "\\${", text)


def _path(typed: str) -> str:
    """A path that exists is taken as typed. In any other, quotes, escapes and interpolations still work."""
    if typed == "" or typed.lower() == "null":
        return typed
    if _exists(typed):
        return _quoted(escaped(typed))
    parsed = _parsed(f"path={typed}")
    read = parsed.value() if parsed else None
    if isinstance(read, str):
        has_escapes = os.sep == "/" and re.search(r"(?<!\\)\\[][(){}:=, ]", typed)
        if typed[0] in "'\"" or has_escapes or _exists(read):
            typed = read
            if _exists(read) or "\\${" in read:
                return _quoted(escaped(read) if _exists(read) else read)
    return _quoted(_OPENING.sub(_interpolation, typed))


def _interpolation(found: re.Match[str]) -> str:
    """`${seed}` and `${oc.env:DATA}` are filled in; what names no setting or resolver is text."""
    backslashes, name, end = 2 * found[1], found[2], found[3]
    if end == "}":
        return f"{backslashes}${{setting_or_text:{name}}}"
    if end == ":" and (name in _HYDRAS_RESOLVERS or OmegaConf.has_resolver(name)):
        return f"{backslashes}${{{name}:"
    return escaped(found[0])


def _has_comma_on_disk(path: str) -> bool:
    """Whether the last comma lies in the name of a file or folder that exists."""
    return "," in path and (_exists(path) or _exists(re.sub(r"(,[^,/\\]*)[^,]*$", r"\1", path)))


def _exists(path: str) -> bool:
    return os.path.exists(os.path.expanduser(path))  # noqa: PTH110, PTH111 - these never raise


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.double).with_quotes()


def _parsed(override: str) -> Override | None:
    try:
        return OverridesParser.create().parse_override(override)
    except HydraException:
        return None
