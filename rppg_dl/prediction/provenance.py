"""What a result was made with: the release, the model and the settings."""

import hashlib
import json
from pathlib import Path
from typing import Any

from rppg_dl.config import Component
from rppg_dl.models.model import SHIPPED_DIR
from rppg_dl.pipeline import Method


def model_sha256(method: Method, checkpoint: str | Path | None) -> str | None:
    """The hash of the model's file, as `sha256sum` prints it; None for a classical method."""
    if method.model is None:
        return None
    with Path(checkpoint or SHIPPED_DIR / "model.onnx").expanduser().open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def settings_of(method: Method, checkpoint: str | Path | None) -> dict[str, Any]:
    """The components as they really run, with their options, in the types of JSON."""
    config, face = method.config, method.face
    components: dict[str, Component | None] = {
        "detector": None if face.is_fixed else face.detector,
        "registration": None if face.is_fixed else face.registration,
        "extractor": config.extractor,
        "motion_filter": config.motion_filter,
        "tracker": config.tracker,
    }
    used = [*components.items(), *(("filter", component) for component in config.filters)]
    settings = {
        "method": config.name,
        "checkpoint": checkpoint and Path(checkpoint).name,
        "region": face.region,
        "grid": face.grid,
        "window_s": float(config.window_s),
        "filters": [component.name for component in config.filters],
        **{kind: component and component.name for kind, component in components.items()},
        "options": {
            f"stages.{kind}.{component.name}.{key}": value
            for kind, component in used
            if component
            for key, value in _options(component).items()
        },
    }
    return json.loads(json.dumps(settings, default=str))


def with_front_end(settings: dict[str, Any], used: dict[str, Any]) -> dict[str, Any]:
    """The settings with those that the traces were really extracted with; for a table of colours, none."""
    kinds = ("detector", "registration")
    unused = tuple(f"stages.{kind}." for kind in kinds if used.get(kind) != settings[kind])
    options = {key: value for key, value in settings["options"].items() if not key.startswith(unused)}
    return settings | dict.fromkeys([*kinds, "region", "grid"]) | used | {"options": options}


def _options(component: Component) -> dict[str, Any]:
    is_ours = component.target.startswith("rppg_dl.") or component.target in ("", component.name)
    return component.options if is_ours else {"_target_": component.target, **component.options}
