"""Writes `stored/` with release 1, from generated data alone.

Copy this folder and `release_common` into the `tests/` of a checkout of commit 650004a, delete `stored/`,
and run `python -m tests.release_1.write` there. No later release may write these files.
"""

import contextlib
import json
import os
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np

from rppg_dl.evaluation.compare import paired_differences
from rppg_dl.models.model import load_model
from rppg_dl.synth.video import Scene, write_video
from tests.release_1.common import EVALUATE, MODELS, RATES_BPM, STORED, TRAIN, pulse_of
from tests.release_common.commands import QUICK, rppg_dl
from tests.release_common.writing import interrupt, require_release, surface, tidy

COMMANDS = ("predict", "live", "compare", "simulate", "export", "evaluate")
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
    interrupt(*TRAIN, "output_dir=interrupted", at_step=300 + 4 + 3)  # in the middle of the second fold
    rppg_dl(*EVALUATE, "output_dir=evaluated")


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


if __name__ == "__main__":
    require_release("650004a")
    STORED.mkdir()
    os.environ["RPPG_DL_CACHE"] = str(STORED / "cache")
    with contextlib.chdir(STORED):
        Path(".gitattributes").write_text("* -text\n")
        write_videos()
        write_runs()
        write_models()
        tidy()
        Path("answers.json").write_text(json.dumps(answers()) + "\n")
        Path("surface.json").write_text(json.dumps(surface(COMMANDS, EXPERIMENTS, IMPORTED), indent=1) + "\n")
