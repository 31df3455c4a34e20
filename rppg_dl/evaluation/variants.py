"""The methods that one evaluation scores, built and checked before any video is read."""

import hashlib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rppg_dl.config import DEFAULT_METHOD, MethodConfig, method_names, method_settings, resolve_method
from rppg_dl.data.settings import DataSettings
from rppg_dl.errors import InputError
from rppg_dl.evaluation.experiment import Comparison, Place, Settings
from rppg_dl.models.model import load_model
from rppg_dl.pipeline import Method, fingertip
from rppg_dl.traces import Array

_REMEMBERED_BATCHES = 8192
"""Enough for an hour of one recording, and a few tens of MB."""


@dataclass(frozen=True)
class Variant:
    """A method, and the settings of the data that it is scored on."""

    method: Method
    data: dict[str, Any]


def build_variants(
    cfg: Mapping[str, Any], comparison: Comparison | None, overridden: Collection[str]
) -> tuple[dict[str, Variant], dict[Place, str]]:
    """Each distinct variant by its name, and the name of the one in each place of the comparison.

    Args:
        overridden: The keys of `method` that the user set. They hold for every method of the run,
            except where a table varies them.
    """
    plans: dict[str, tuple[MethodConfig, dict[str, Any]]] = {}
    names: dict[Place, str] = {}
    for place, name, settings in _wanted(cfg, comparison):
        plan = _method_config(cfg, settings, overridden), _data_config(cfg["data"], settings)
        # Tables share their equal variants, but a method that is listed by name always gets its row.
        if plan not in plans.values() or (not place[0] and name not in plans):
            plans[f"{name} ({len(plans) + 1})" if name in plans else name] = plan
        names[place] = next(name for name, other in plans.items() if other == plan)

    uses_network = [config.extractor.name == "network" for config, _ in plans.values()]
    if cfg["checkpoint"] is not None and not any(uses_network):
        raise InputError(
            f"checkpoint={cfg['checkpoint']}: no method here is a network; drop it or use method=network"
        )
    checkpoint = None if cfg["checkpoint"] is None else str(cfg["checkpoint"])
    model = load_model(checkpoint) if any(uses_network) else None
    if model and sum(uses_network) > 1:
        model = replace(model, forward=_remembering(model.forward))
    variants = {
        name: Variant(
            Method(replace(config, name=name), model if is_network else None, is_default=checkpoint is None),
            data,
        )
        for (name, (config, data)), is_network in zip(plans.items(), uses_network, strict=True)
    }
    return variants, names


def _remembering(forward: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """A network that is not run again for variants that differ only in the components after it."""
    outputs: dict[tuple[tuple[int, ...], bytes], Array] = {}

    def remembered(maps: Array) -> Array:
        key = maps.shape, hashlib.sha256(np.ascontiguousarray(maps).data).digest()
        if key not in outputs:
            if len(outputs) == _REMEMBERED_BATCHES:
                del outputs[next(iter(outputs))]
            outputs[key] = forward(maps)
        return outputs[key]

    return remembered


def _wanted(cfg: Mapping[str, Any], comparison: Comparison | None) -> Iterator[tuple[Place, str, Settings]]:
    for_faces = [name for name in method_names() if name != fingertip.METHOD]
    listed = for_faces if cfg["methods"] == "all" else cfg["methods"]
    if listed is not None and not (isinstance(listed, list) and listed):
        raise InputError(f"methods={listed}: not a list; write methods=[pos,chrom] or methods=all")
    if listed and cfg["method"]["name"] != DEFAULT_METHOD:
        raise InputError(f"method={cfg['method']['name']}: the run scores the list in methods; name it there")
    if comparison:
        yield from comparison.cells()
    for name in map(str, listed or []):
        yield ("", name, ""), name, {"method": name}
    if not listed and not (comparison and comparison.tables):
        yield ("", "", ""), str(cfg["method"]["name"]), {}


def _method_config(cfg: Mapping[str, Any], settings: Settings, overridden: Collection[str]) -> MethodConfig:
    """Nameless, so that two variants are equal if their components are."""
    method = dict(cfg["method"])
    keys = [*method_settings(DEFAULT_METHOD), "method", "data"]
    if unknown := [key for key in (*method, *settings) if key not in keys]:
        raise InputError(f"{unknown[0]}: not a setting of a method; choose from {', '.join(keys[2:-2])}")
    if "method" in settings:
        method = method_settings(settings["method"]) | {
            key: method[key] for key in overridden if key in method
        }
    return resolve_method({**method, **settings, "name": "", "description": ""}, cfg["stages"])


def _data_config(data: dict[str, Any], settings: Settings) -> dict[str, Any]:
    merged = _merged(data, settings.get("data", {}))
    DataSettings.of(merged)
    return merged


def _merged(base: Any, changes: Any) -> Any:
    """By hand, as OmegaConf would read a `${` in a path as an interpolation."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
