"""Writes `stored/` with release 1, from generated data alone.

Copy this folder into the `tests/` of a checkout of commit 650004a, delete `stored/`, and run
`python -m tests.release_1.write` there. No later release may write these files.
"""

import contextlib
import inspect
import itertools
import json
import os
import pkgutil
import re
import shutil
import subprocess
import tempfile
from dataclasses import asdict
from pathlib import Path
from unittest import mock

import numpy as np

from rppg_dl.evaluation.compare import paired_differences
from rppg_dl.models.model import load_model
from rppg_dl.synth.video import Scene, write_video
from rppg_dl.training.module import PulseModule
from tests.release_1.common import (
    EVALUATE,
    MODELS,
    QUICK,
    RATES_BPM,
    STORED,
    TRAIN,
    config_keys,
    pulse_of,
    rppg_dl,
)

ROOT = Path(__file__).parents[2]
COMMANDS = ("predict", "live", "compare", "simulate", "export", "evaluate")
GROUPS = ("data", "split", "synth", "map", "model", "method", "trainer", "logger")
EXPERIMENTS = {
    "evaluate": "yang,zhu,subramaniam,abdulrahman,all_methods,motion,toolbox",
    "train": "smoke,shipped,synrhythm_paper,stage_ablation,training_size,split_protocols",
}
# What the manual and the examples import, or name without the package's name in front.
IMPORTED = (
    *("predict", "Predictor", "Prediction", "Reading", "Stream", "Window", "InputError", "pipeline.load"),
    *("config.load_method", "traces.Traces", "traces.Array", "models.model.load_model"),
    *("models.losses.wave_loss", "models.network.Batch", "data.sources.Video", "data.reference.Reference"),
    *("data.recording.Labels", "data.recording.Recording", "synth.video.Scene", "synth.video.render"),
    *("synth.video.write_video", "video.Frame", "video.reader.read_video", "video.camera.read_camera"),
    *("video.camera.paced", "face.extract.extract_traces", "face.extract.extract_all_faces"),
    *("face.extract.FaceFollower", "face.stages.Detection"),
)


def write_videos():
    Path("videos").mkdir()
    lines = ["video,subject,reference,light"]
    for seed, (name, rate_bpm) in enumerate(RATES_BPM.items()):
        scene = Scene(
            rate_bpm, pulse_strength=0.02, fps=15, size=(128, 96), face_size=0.7, noise=0.7, seed=seed
        )
        write_video(scene, f"videos/{name}.mp4", crf=20)
        times_s = np.arange(241) / 20
        wave = np.column_stack([times_s, scene.pulse(times_s)])
        np.savetxt(f"videos/{name}.csv", wave, "%.2f", ",", header="time_s,ppg", comments="")
        lines.append(f"{name}.mp4,{name},{name}.csv,{('lamp', 'day')[seed % 2]}")
    Path("videos/manifest.csv").write_text("\n".join(lines) + "\n")


def write_runs():
    rppg_dl(*TRAIN, "output_dir=finished")
    steps, training_step = itertools.count(1), PulseModule.training_step

    def until_the_middle_of_the_second_fold(*arguments):
        if next(steps) == 300 + 4 + 3:
            raise KeyboardInterrupt
        return training_step(*arguments)

    with mock.patch.object(PulseModule, "training_step", until_the_middle_of_the_second_fold):
        rppg_dl(*TRAIN, "output_dir=interrupted", status=130)
    rppg_dl(*EVALUATE, "output_dir=evaluated")
    for report in Path().glob("*/report.html"):  # large, and nothing reads it
        report.unlink()
    shutil.rmtree("cache/files-v1")  # notes on this machine's files


def write_models():
    rppg_dl("export", "waveform.onnx", "--checkpoint", "finished/model.ckpt")
    for name, *options in (
        ("physnet", "model.width=4", "map.crop_px=8"),
        ("cvd", "model.width=2", "map.frames=160"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            narrow = [f"model={name}", "pretrain.steps=2", "method.filters=[]", *options]
            rppg_dl("train", *QUICK, *narrow, f"output_dir={folder}")
            shutil.copyfile(Path(folder, "model.ckpt"), f"{name}.ckpt")


def answers():
    specs = {model: load_model(model).spec for model in MODELS}
    pulses = {model: pulse_of(model, spec.map.grid) for model, spec in specs.items()}
    return {
        "specs": {model: asdict(spec) for model, spec in specs.items()},
        "pulses": {model: [float(f"{value:.5g}") for value in pulse[::4]] for model, pulse in pulses.items()},
        "differences": [asdict(each) for each in paired_differences(["evaluated", "finished"])],
    }


def names():
    """Each dotted path that release 1 shows, with its parameters."""
    pages = [*ROOT.glob("docs/*.md"), *ROOT.glob("conf/**/*.yaml")]
    shown = {name for page in pages for name in re.findall(r"rppg_dl(?:\.[A-Za-z]\w*)+", page.read_text())}
    found = {name: pkgutil.resolve_name(name) for name in shown | {f"rppg_dl.{each}" for each in IMPORTED}}
    return {name: parameters(found[name]) for name in sorted(found)}


def parameters(thing):
    try:
        named = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        named = ()
    kinds = {"positional": inspect.Parameter.POSITIONAL_OR_KEYWORD, "keyword": inspect.Parameter.KEYWORD_ONLY}
    return {
        label: " ".join(each.name for each in named if each.kind == kind) for label, kind in kinds.items()
    }


def configs():
    """A few commands that choose every option of every group between them, each with the keys it adds."""
    options = [
        [f"{group}={path.stem}" for path in sorted(ROOT.glob(f"conf/{group}/*.yaml")) if path.stem != "base"]
        for group in GROUPS
    ]
    commands = [
        ["train", *(each[number % len(each)] for each in options)] for number in range(max(map(len, options)))
    ]
    commands += [["train", *commands[0][1:], "test_data=manifest"], ["evaluate", "data=ubfc"], ["check"]]
    found = {" ".join(command): config_keys(*command) for command in commands}
    for command, experiments in EXPERIMENTS.items():
        chosen = f"{command} experiment=[{experiments}]"
        found[chosen] = {
            key
            for key in config_keys(*chosen.split())
            if key.startswith(("comparison", "study", "toolbox")) and key.count(".") < 3 and " " not in key
        }
    training = [each for command, each in found.items() if command.startswith("train data=")]
    shared = set.intersection(*training)
    return {
        command: " ".join(sorted(each - shared if number else each))
        for number, (command, each) in enumerate(found.items())
    }


def surface():
    flags = {command: re.findall(r"--[a-z-]+", rppg_dl(command, "--help")) for command in COMMANDS}
    return {
        "names": names(),
        "flags": {command: " ".join(sorted(set(each))) for command, each in flags.items()},
        "configs": configs(),
    }


if __name__ == "__main__":
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True)
    assert commit.startswith("650004a"), "only release 1 may write these files"
    STORED.mkdir()
    os.environ["RPPG_DL_CACHE"] = str(STORED / "cache")
    with contextlib.chdir(STORED):
        Path(".gitattributes").write_text("* -text\n")
        write_videos()
        write_runs()
        write_models()
        for lock in Path("cache").rglob("lock"):
            lock.unlink()
        Path("answers.json").write_text(json.dumps(answers()) + "\n")
        Path("surface.json").write_text(json.dumps(surface(), indent=1) + "\n")
