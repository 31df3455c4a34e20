"""Methods and their components, as named in `conf/`.

Hydra composes the same files for training and evaluation. Prediction reads them here without it,
so that it starts quickly and works inside a user's own Hydra program.
"""

import importlib
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import yaml

from rppg_dl.errors import InputError
from rppg_dl.libraries import what_to_install

_PACKAGE = Path(__file__).parent
CONF_DIR = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
DEFAULT_METHOD = "network"
DEFAULT_GRID = (8, 8)
FACE_REGIONS = ("face", "cheeks", "two_cheeks", "forehead")
CROPS = ("face", "box", "moving_box")
MIN_REGION_PX = 8
Rectangle = tuple[int, int, int, int]
Region = str | Sequence[int] | None
"""A region as a user gives it: a name, `X,Y,W,H`, those four numbers, or None for the method's own."""
AUTO = "auto"
DEFAULT_FILTERS = ("motion_regression",)
"""What `filters=auto` means where no trained model brings its own."""


@dataclass(frozen=True)
class Component:
    """A callable's short name, its import path and the keyword arguments to give it."""

    name: str
    target: str
    options: dict[str, Any] = field(default_factory=dict)

    def build(self) -> Callable[..., Any]:
        """Import the function or class and bind its options."""
        try:
            function = import_target(self.target)
            inspect.signature(function).bind_partial(**self.options)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from error
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.name}: {error}; check its _target_ and options") from error
        return partial(function, **self.options)


Stage = Component
"""Its name in releases 1 and 2, as in the config key `stages`. A component is now a part of training."""


def import_target(target: str) -> Any:
    """The object at a dotted path. Every `_target_` is resolved here, since `predict` does without Hydra."""
    module, _, attribute = str(target).rpartition(".")
    try:
        return getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        problem = f"cannot import {target} ({error}); check the name and PYTHONPATH"
        raise InputError(what_to_install(error) or problem) from error


@dataclass(frozen=True)
class FaceSettings:
    """Everything that decides which traces a video gives.

    Attributes:
        region: `face`, its `forehead`, the `cheeks` band between the eyes and the mouth, or its
            `two_cheeks` without the nose. Or a fixed part of the picture, where no face is sought: `full`,
            or `X,Y,W,H` in pixels.
        grid: Rows and columns that the region is averaged into.
        crop_px: Side of the crops kept for pixel networks; 0 keeps none.
        crop: What they show: the aligned region of the `face`, rPPG-Toolbox's enlarged `box` where the
            face was first seen, or a `moving_box` that is placed again each second.
    """

    detector: Component
    registration: Component
    region: str
    grid: tuple[int, int]
    crop_px: int = 0
    crop: str = "face"

    @property
    def is_fixed(self) -> bool:
        """Whether the region is a fixed part of the picture."""
        return self.region not in FACE_REGIONS


@dataclass(frozen=True)
class MethodConfig:
    """The components of one method, in the order that they run.

    Attributes:
        auto_filters: Whether `filters` give way to those that a model was trained with.
        filter_changes: With `auto_filters`, the options that the user changed, by the filter's name.
        window_s: The length of the windows that rates are given for.
    """

    name: str
    description: str
    face: FaceSettings
    filters: tuple[Component, ...]
    extractor: Component
    motion_filter: Component | None
    tracker: Component
    auto_filters: bool = False
    filter_changes: dict[str, dict[str, Any]] = field(default_factory=dict)
    window_s: float = 10.0


def method_names() -> list[str]:
    """The methods in `conf/method`."""
    return sorted(path.stem for path in (CONF_DIR / "method").glob("*.yaml") if path.stem != "base")


def method_settings(name: str | Path) -> dict[str, Any]:
    """A method of `conf/method`, or a user's YAML file, with the defaults that it leaves out."""
    base = _read(CONF_DIR / "method/base.yaml")
    if Path(name).suffix.lower() in (".yaml", ".yml"):
        path = Path(name).expanduser()
        settings = base | {"description": ""} | _method_file(path, ())
        if unknown := [str(key) for key in settings if key not in base]:
            raise InputError(f"{path}: {unknown[0]} is not a method's setting; choose from {', '.join(base)}")
        if settings["extractor"] == base["extractor"]:
            raise InputError(f"{path}: it names no extractor; add one, or start from `defaults: [pos]`")
        return settings
    if name not in method_names():
        choices = ", ".join(method_names())
        raise InputError(f"method={name}: no such method; choose from {choices}, or give a .yaml file")
    return base | _method_file(CONF_DIR / f"method/{name}.yaml", ())


def component_catalogue() -> dict[str, Any]:
    """Every named component by kind, as Hydra composes it under `stages`."""
    files = sorted((CONF_DIR / "stages").glob("*.yaml"))
    return {kind: entries for path in files for kind, entries in _read(path).items()}


stage_catalogue = component_catalogue


def load_method(name: str = DEFAULT_METHOD, overrides: Sequence[str] = ()) -> MethodConfig:
    """A named method, changed by overrides such as `tracker=me` or `stages.filter.df.frequency_hz=2`."""
    config = {"method": method_settings(name), "stages": component_catalogue()}
    for override in overrides:
        _apply(override, config)
    return resolve_method(config["method"], config["stages"])


def resolve_method(method: Mapping[str, Any], components: Mapping[str, Any]) -> MethodConfig:
    """Look up a method's components in the catalogue. A dotted path or `_target_` is the user's own."""

    def component(kind: str, name: object) -> Component:
        if isinstance(name, str) and name in components[kind]:
            options = dict(components[kind][name])
            return Component(name, options.pop("_target_", ""), options)
        if isinstance(name, str) and "." in name:
            return Component(name, name)
        if isinstance(name, Mapping) and "_target_" in name:
            options = dict(name)
            target = str(options.pop("_target_"))
            return Component(target, target, options)
        raise InputError(f"{kind}={name}: no such {kind}; choose from {', '.join(components[kind])}")

    filters, motion_filter = method["filters"], method["motion_filter"]
    if auto_filters := filters == AUTO:
        filters = DEFAULT_FILTERS
    elif filters in (None, "none"):
        filters = []
    elif isinstance(filters, str) or not isinstance(filters, Sequence):
        filters = [filters]
    return MethodConfig(
        name=method["name"],
        description=method["description"],
        face=FaceSettings(
            detector=component("detector", method["detector"]),
            registration=component("registration", method["registration"]),
            region=any_region(method["region"]),
            grid=checked_grid(method["grid"]),
        ),
        filters=tuple(component("filter", name) for name in filters),
        extractor=component("extractor", method["extractor"]),
        motion_filter=None if motion_filter in (None, "none") else component("motion_filter", motion_filter),
        tracker=component("tracker", method["tracker"]),
        auto_filters=auto_filters,
        filter_changes=_changed_filters(components["filter"]) if auto_filters else {},
        window_s=method.get("window_s", MethodConfig.window_s),
    )


def checked_region(region: Any) -> str:
    """The name of a face region, or an error."""
    if region not in FACE_REGIONS:
        raise InputError(f"region={region}: no such region; choose face, forehead, cheeks or two_cheeks")
    return region


def fixed_rectangle(region: str) -> Rectangle | None:
    """The x, y, width and height that a region of `FaceSettings` names, if it is no word."""
    if "," not in region:
        return None
    x, y, width, height = map(int, region.split(","))
    return x, y, width, height


def any_region(region: Any) -> str:
    """A region in the one spelling that cache keys use."""
    text = ",".join(map(str, region)) if isinstance(region, list | tuple) else str(region)
    if text in (*FACE_REGIONS, "full"):
        return text
    sides = [int(side) if side.strip().isdecimal() else -1 for side in text.split(",")]
    if len(sides) != 4 or min(sides) < 0 or min(sides[2:]) < MIN_REGION_PX:
        raise InputError(
            f"region={text}: no such region; choose face, forehead or cheeks, or without a face, "
            f"full or X,Y,W,H in whole pixels with sides of at least {MIN_REGION_PX}"
        )
    return ",".join(map(str, sides))


def checked_grid(grid: Any) -> tuple[int, int]:
    """Rows and columns of regions, or an error."""
    sides = list(grid) if isinstance(grid, Sequence) else []
    if len(sides) != 2 or not all(isinstance(side, int) and 1 <= side <= 32 for side in sides):
        raise InputError(f"grid={grid}: not rows and columns of 1 to 32; write it as [8,8]")
    return sides[0], sides[1]


def _method_file(path: Path, children: tuple[Path, ...]) -> dict[str, Any]:
    """What a file sets, over the methods in its `defaults` list: those beside it, or else ours."""
    try:
        settings = {"name": path.stem} | yaml.safe_load(path.read_bytes())
        parents = [str(name).rpartition("/")[2] for name in settings.pop("defaults", None) or ()]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give a method's name or its .yaml file") from error
    except (TypeError, yaml.YAMLError) as error:
        raise InputError(f"{path}: not lines of KEY: VALUE; see conf/method for examples") from error
    inherited: dict[str, Any] = {}
    for name in (name.removesuffix(".yaml") for name in parents if name not in ("base", "_self_")):
        places = (folder / f"{name}.yaml" for folder in (path.parent, CONF_DIR / "method"))
        parent = next((each for each in places if each.is_file() and each not in (path, *children)), None)
        if parent is None:
            raise InputError(f"{path}: defaults: no method {name}; choose from {', '.join(method_names())}")
        inherited |= _method_file(parent, (path, *children))
    return inherited | settings


def _changed_filters(filters: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    usual = _read(CONF_DIR / "stages/filter.yaml")["filter"]
    return {
        name: {
            key: value for key, value in options.items() if (key, value) not in usual.get(name, {}).items()
        }
        for name, options in filters.items()
        if options != usual.get(name)
    }


def _apply(override: str, config: dict[str, Any]) -> None:
    key, equals, text = override.lstrip("+").partition("=")
    path = key.split(".")
    if path[0] not in config:
        path.insert(0, "method")
    is_setting = path[0] == "method" and len(path) == 2 and path[1] in config["method"]
    is_option = path[0] == "stages" and len(path) == 4 and path[1] in config["stages"]
    if not equals or not (is_setting or is_option):
        keys = ", ".join(key for key in config["method"] if key not in ("name", "description"))
        raise InputError(f"{override}: not a setting; write KEY=VALUE with {keys} or stages.KIND.NAME.OPTION")
    if is_option and path[2] not in config["stages"][path[1]] and path[3] != "_target_":
        raise InputError(f"{override}: no such {path[1]}; choose from {', '.join(config['stages'][path[1]])}")
    try:
        value = yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise InputError(f"{override}: the value cannot be read; write a list as [a,b]") from error
    node = config
    for part in path[:-1]:
        node = node.setdefault(part, {})
    node[path[-1]] = value


def _read(path: Path) -> dict[str, Any]:
    return yaml.load(_text(path), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
