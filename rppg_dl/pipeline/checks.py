"""Refusing a method that cannot work, before any video is read."""

import math
import random
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from rppg_dl.classical import spectrum
from rppg_dl.classical.options import NoPulseError
from rppg_dl.config import Component, FaceSettings, MethodConfig
from rppg_dl.errors import InputError, require_between
from rppg_dl.models.model import Model
from rppg_dl.models.targets import require_filter
from rppg_dl.pipeline.extractors import Extractor
from rppg_dl.traces import Traces
from rppg_dl.vitals.windows import MAX_WINDOW_S, MIN_WINDOW_S

_NEEDS = {"lms": "motion", "motion_regression": "motion", "rls": "background"}
"""What the function of each adaptive filter takes as its reference."""


def fitted_to_model(config: MethodConfig, model: Model) -> MethodConfig:
    """The config as it runs around this model, provided that its components suit the model."""
    if config.extractor.name != "network":
        raise InputError(f"method={config.name} uses no network; drop the checkpoint or use method=network")
    if config.motion_filter and model.spec.output != "wave":
        raise InputError(
            f"motion_filter={config.motion_filter.name}: it cleans a pulse wave, and this network gives "
            "rates; set motion_filter=none, or use the filter motion_regression before the network"
        )
    fitted_with = model.spec.calibration and model.spec.calibration.tracker
    if fitted_with and fitted_with != config.tracker.name:
        warnings.warn(
            f"tracker={config.tracker.name}: this model's quality was calibrated with tracker={fitted_with}, "
            "so it is only approximate",
            stacklevel=3,
        )
    if not model.spec.map.crop_px:
        if config.auto_filters and model.spec.filters is not None:
            return replace(config, filters=tuple(_stored_filter(each, config) for each in model.spec.filters))
        return config
    if not config.auto_filters and [component.name for component in config.filters] not in (
        [],
        ["motion_regression"],
    ):
        raise InputError(
            f"filters=[{config.filters[0].name}]: filters change traces, and this network reads pixels; "
            "set filters=[]"
        )
    return replace(config, filters=())  # the usual filter cannot reach pixels


def with_region(face: FaceSettings, region: str) -> FaceSettings:
    """The settings for another region, provided that the method would see it."""
    if face.crop_px and face.crop != "face" and region != face.region:
        raise InputError(f"region={region}: this network reads a box around the whole head; drop the region")
    return replace(face, region=region)


def idle_components(config: MethodConfig, traces: Traces) -> list[str]:
    """A warning for each component that the user chose and that has nothing to go by in these traces."""
    chosen = () if config.auto_filters else config.filters
    needs = {component.name: _NEEDS.get(component.target.rpartition(".")[2]) for component in chosen}
    if config.motion_filter:
        needs[config.motion_filter.name] = "motion"
    return [
        f"{name} has no effect, since the traces hold no {signal}"
        for name, signal in needs.items()
        if signal in traces.missing
    ]


def _stored_filter(component: Component, config: MethodConfig) -> Component:
    """A model's own filter, with any option that the user changed."""
    changes = dict(config.filter_changes.get(component.name, {}))
    if (target := changes.pop("_target_", None)) is None:
        try:
            require_filter(target := component.target)
        except InputError as error:
            raise InputError(f"the model's filter {component.name}: {error}") from error
    return Component(component.name, target, component.options | changes)


def rehearse(config: MethodConfig, extractor: Extractor, model: Model | None) -> None:
    """Run each classical component on a few seconds of noise, so that a bad option shows at once."""
    fps = extractor.fps
    require_between(MIN_WINDOW_S, MAX_WINDOW_S, window_s=config.window_s)
    if model and model.spec.output != "wave" and config.window_s < spectrum.WINDOW_S:
        raise InputError(
            f"window_s={config.window_s}: a window under {spectrum.WINDOW_S:g} s is read from a pulse wave, "
            "and this network gives rates; choose a longer one"
        )

    def run(kind: str, component: Component, *inputs: Any) -> None:
        function = component.build()
        try:
            function(*inputs, fps=fps)
        except NoPulseError:
            pass
        except (InputError, TypeError) as error:
            raise InputError(f"{kind}={component.name}: {error}") from error

    shape = round(MIN_WINDOW_S * fps), *extractor.face.grid, 3
    noise = random.Random(0).randbytes(math.prod(shape))  # NumPy's generators take 4 MB to import
    rgb = 126 + np.frombuffer(noise, np.uint8).reshape(shape) / 64
    traces, pulse = Traces.from_rgb(rgb, fps=fps), rgb[:, 0, 0, 1] - 128
    for component in config.filters:
        run("filter", component, traces)
    if model is None:
        run("extractor", config.extractor, traces)
    if config.motion_filter:
        run("motion_filter", config.motion_filter, pulse, traces.motion)
    evidence = spectrum.spectrogram(pulse, np.array([MIN_WINDOW_S / 2]), fps=fps)
    run("tracker", config.tracker, evidence, pulse if model is None or model.spec.output == "wave" else None)
