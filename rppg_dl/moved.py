"""Where earlier releases' modules live, so that programs, configs and model files that name them work."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "rppg_dl.classical.calibrate": "rppg_dl.vitals.calibrate",
    "rppg_dl.classical.estimate": "rppg_dl.vitals.estimate",
    "rppg_dl.classical.quality": "rppg_dl.vitals.quality",
    "rppg_dl.classical.windows": "rppg_dl.vitals.windows",
    "rppg_dl.data.crops": "rppg_dl.data.maps.crops",
    "rppg_dl.data.mstmap": "rppg_dl.data.maps.mstmap",
    "rppg_dl.data.ecg": "rppg_dl.data.references.ecg",
    "rppg_dl.data.pulse_wave": "rppg_dl.data.references.pulse_wave",
    "rppg_dl.data.reference": "rppg_dl.data.references.reference",
    "rppg_dl.evaluation.charts": "rppg_dl.evaluation.report.svg",
    "rppg_dl.evaluation.compare": "rppg_dl.evaluation.paired",
    "rppg_dl.evaluation.comparison": "rppg_dl.evaluation.experiment",
    "rppg_dl.evaluation.outputs": "rppg_dl.evaluation.run_files",
    "rppg_dl.evaluation.plots": "rppg_dl.evaluation.report.figures",
    "rppg_dl.evaluation.tables": "rppg_dl.evaluation.report.tables",
    "rppg_dl.face.fan": "rppg_dl.face.detectors.fan",
    "rppg_dl.face.faster_rcnn": "rppg_dl.face.detectors.faster_rcnn",
    "rppg_dl.face.landmarks": "rppg_dl.face.detectors.landmarks",
    "rppg_dl.face.torch_weights": "rppg_dl.face.detectors.torch_weights",
    "rppg_dl.face.viola_jones": "rppg_dl.face.detectors.viola_jones",
    "rppg_dl.face.weights": "rppg_dl.face.detectors.weights",
    "rppg_dl.face.yunet": "rppg_dl.face.detectors.yunet",
    "rppg_dl.face.active_contour": "rppg_dl.face.registration.active_contour",
    "rppg_dl.face.dense": "rppg_dl.face.registration.dense",
    "rppg_dl.face.flow": "rppg_dl.face.registration.flow",
    "rppg_dl.face.klt": "rppg_dl.face.registration.klt",
    "rppg_dl.face.per_frame": "rppg_dl.face.registration.per_frame",
    "rppg_dl.face.point_tracking": "rppg_dl.face.registration.point_tracking",
    "rppg_dl.face.variational": "rppg_dl.face.registration.variational",
    "rppg_dl.models.cvd": "rppg_dl.models.networks.cvd",
    "rppg_dl.models.imagenet": "rppg_dl.models.networks.imagenet",
    "rppg_dl.models.losses": "rppg_dl.models.networks.losses",
    "rppg_dl.models.network": "rppg_dl.models.networks.base",
    "rppg_dl.models.pearson": "rppg_dl.models.networks.pearson",
    "rppg_dl.models.physnet": "rppg_dl.models.networks.physnet",
    "rppg_dl.models.resnet": "rppg_dl.models.networks.resnet",
    "rppg_dl.models.waveform": "rppg_dl.models.networks.waveform",
    "rppg_dl.synth.camera": "rppg_dl.synth.traces.camera",
    "rppg_dl.synth.noise": "rppg_dl.synth.traces.noise",
    "rppg_dl.synth.physical": "rppg_dl.synth.traces.physical",
    "rppg_dl.synth.pulse": "rppg_dl.synth.traces.pulse",
    "rppg_dl.synth.sample": "rppg_dl.synth.traces.sample",
    "rppg_dl.synth.sources": "rppg_dl.synth.traces.sources",
    "rppg_dl.synth.synrhythm": "rppg_dl.synth.traces.synrhythm",
    "rppg_dl.synth.exercise": "rppg_dl.synth.video.exercise",
    "rppg_dl.synth.motion": "rppg_dl.synth.video.motion",
    "rppg_dl.synth.portrait": "rppg_dl.synth.video.portrait",
    "rppg_dl.synth.scene": "rppg_dl.synth.video.scene",
    "rppg_dl.synth.sensor": "rppg_dl.synth.video.sensor",
    "rppg_dl.synth.video_dataset": "rppg_dl.synth.video.dataset",
    "rppg_dl.data.bank": "rppg_dl.data.rendered.bank",
    "rppg_dl.data.takes": "rppg_dl.data.rendered.playback",
    "rppg_dl.data.remix": "rppg_dl.data.rendered.mixed_clips",
    "rppg_dl.data.pictures": "rppg_dl.data.rendered.face_crops",
    "rppg_dl.data.references.exports": "rppg_dl.data.sensor_files.exports",
    "rppg_dl.data.references.columns": "rppg_dl.data.sensor_files.columns",
    "rppg_dl.data.references.clock": "rppg_dl.data.sensor_files.clock",
    "rppg_dl.data.references.timing": "rppg_dl.data.sensor_files.timing",
    "rppg_dl.data.references.headless": "rppg_dl.data.sensor_files.headerless",
    "rppg_dl.data.references.doubt": "rppg_dl.data.sensor_files.unit_checks",
    "rppg_dl.data.references.readings": "rppg_dl.data.sensor_files.missing_codes",
    "rppg_dl.face.looks": "rppg_dl.face.templates",
    "rppg_dl.face.stages": "rppg_dl.face.components",
    "rppg_dl.face.complexion": "rppg_dl.face.skin_model",
    "rppg_dl.face.columns": "rppg_dl.face.buffers",
    "rppg_dl.pipeline.stretch": "rppg_dl.pipeline.segment",
    "rppg_dl.pipeline.readings": "rppg_dl.pipeline.timeline",
    "rppg_dl.pipeline.obstacles": "rppg_dl.pipeline.refusals",
    "rppg_dl.training.outcome": "rppg_dl.training.results",
    "rppg_dl.training.start": "rppg_dl.training.initial_model",
    "rppg_dl.training.monitor": "rppg_dl.training.callbacks",
}
_FIRST_NAMES = {new: old for old, new in MOVED.items()}


def current_path(target: str) -> str:
    """The dotted path of a function or class as it is written today."""
    module, dot, name = target.rpartition(".")
    return MOVED.get(module, module) + dot + name


def first_path(target: str) -> str:
    """The dotted path of a function or class as it was first released, for keys that must never change."""
    module, dot, name = target.rpartition(".")
    return _FIRST_NAMES.get(module, module) + dot + name


class _Aliases:
    """Imports an old path as the very module that it became, and only when it is asked for.

    It is a finder and a loader. Importing their base classes would slow every command's start.
    """

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install() -> None:
    """Make the old paths importable."""
    if not any(isinstance(finder, _Aliases) for finder in sys.meta_path):
        sys.meta_path.append(_Aliases())
