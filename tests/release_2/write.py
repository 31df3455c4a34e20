"""Writes `stored/` with release 2, from generated data alone.

Copy the three `release_*` folders into the `tests/` of a checkout of commit 2d8749d, delete this one's
`stored/`, and run `python -m tests.release_2.write` there. No later release may write these files.
"""

import contextlib
import inspect
import json
import lzma
import os
import pkgutil
import re
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path

import torch

from rppg_dl.config import load_method
from rppg_dl.data import bank, cache
from rppg_dl.evaluation.paired import paired_differences
from rppg_dl.models import checkpoint
from rppg_dl.models.model import load_model
from rppg_dl.models.networks.factorizephys import FactorizePhys
from rppg_dl.models.toolbox_keys import toolbox_key
from tests.release_1 import write as release_1
from tests.release_2.common import (
    EVALUATE,
    HERE,
    PREDICT,
    RESNETS,
    STORED,
    TRAIN,
    TRAIN_DEFAULT,
    VIDEOS,
    WAVE_MODELS,
    estimate_of,
    output_of,
    summary_of,
)
from tests.release_common.commands import keys, rppg_dl
from tests.release_common.writing import ROOT, interrupt, require_release, surface, tidy

COMMANDS = (*release_1.COMMANDS, "import")
EXPERIMENTS = {
    "evaluate": f"{release_1.EXPERIMENTS['evaluate']},zhu_networks",
    "train": f"{release_1.EXPERIMENTS['train']},synrhythm_cpu,synrhythm_studies,zhu_training",
}
# What the manual and the examples import, or name without the package's name in front, beyond release 1's.
IMPORTED = (
    *("predict", "Predictor", "Stream", "pipeline.load", "traces.Traces", "config.load_method"),
    *("data.references.reference.Reference", "models.networks.base.Batch", "models.networks.base.Network"),
    *("models.networks.losses.wave_loss", "synth.video.rendering.Scene", "synth.video.rendering.write_video"),
    *("synth.video.Scene", "synth.video.Encoding", "synth.video.render", "synth.video.write_video"),
    *("face.extract.extract_traces", "face.extract.extract_all_faces", "face.extract.FaceFollower"),
    *("video.reader.read_video", "video.Frame", "video.camera.read_camera", "models.model.load_model"),
)
# Programs read these and do not make them, so only their members count.
RESULTS = ("Prediction", "Window", "Reading", "Variability", "models.spec.ModelSpec")
PERIOD = 251


def write_runs():
    rppg_dl(*TRAIN, "output_dir=finished")
    interrupt(*TRAIN, "output_dir=interrupted", at_step=150 + 4 + 3)  # in the middle of the second fold
    rppg_dl(*EVALUATE, "output_dir=evaluated")
    rppg_dl("export", "spectral.onnx", "--checkpoint", "finished/model.ckpt")


def write_resnets():
    """A ResNet-18 takes 45 MB. With each tensor's first values repeated, it packs into a few kB."""
    interrupt(*TRAIN_DEFAULT, "output_dir=interrupted_default", at_step=2)
    for path in [*Path("interrupted_default").rglob("*.ckpt"), *Path("interrupted_default").rglob("*.pt")]:
        torch.save(repeating(torch.load(path, weights_only=False)), path)
    for name in RESNETS:
        with tempfile.TemporaryDirectory() as folder:
            rppg_dl(*TRAIN_DEFAULT, f"model={Path(name).stem}", f"output_dir={folder}")
            network, spec = checkpoint.load(Path(folder, "model.ckpt"))
        network.load_state_dict(repeating(network.state_dict()))
        checkpoint.save(Path(name), network, spec)


def repeating(node):
    if isinstance(node, torch.Tensor) and node.is_floating_point() and node.numel() > PERIOD:
        node.copy_(node.flatten()[torch.arange(node.numel()) % PERIOD].reshape(node.shape))
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list | tuple) else ():
        repeating(child)
    return node


def write_imported():
    """The weights are random ones of our own, under the Toolbox's names."""
    torch.manual_seed(0)
    weights = FactorizePhys(fps=30.0).state_dict()
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "toolbox.pth")
        torch.save({toolbox_key("factorizephys", key): each for key, each in weights.items()}, source)
        rppg_dl("import", source, "imported.ckpt", "--crop-px", 16, "--frames", 64)


def write_outputs():
    printed = json.loads(rppg_dl(*PREDICT))
    source = Path("results/bo/source.txt")
    source.write_text(source.read_text().replace(str(Path.cwd()), HERE))
    Path("results/bo/plot.png").write_bytes(b"")  # large, and only its presence is read
    live = rppg_dl("live", "videos/bo.mp4", "--no-window", "--json", "--method", "pos", "--fps", 120)
    return {"predict": printed, "live": sorted(keys(json.loads(live.splitlines()[0])))}


def write_cache():
    """The runs have left the videos' entries."""
    videos = sorted(Path("cache").rglob("traces.npz"))
    (banked,) = bank.recordings([1], load_method("pos", ["grid=[2,2]"]).face, clear=True)
    (path,) = {*Path("cache").rglob("traces.npz")} - {*videos}
    return {
        "entries": {each.as_posix(): summary_of(vars(cache.find(each).load())) for each in videos},
        "bank": {
            "path": path.as_posix(),
            "arrays": summary_of(vars(banked) | vars(banked.traces)),
            "about": banked.about,
        },
    }


def answers():
    def rounded(values):
        return [float(f"{value:.5g}") for value in values]

    specs = {model: load_model(model).spec for model in (*WAVE_MODELS, *RESNETS)}
    return {
        "specs": {model: asdict(spec) for model, spec in specs.items()},
        "pulses": {model: rounded(estimate_of(model, (2, 2)).pulse[::4]) for model in WAVE_MODELS},
        "outputs": {model: rounded(output_of(model)) for model in RESNETS},
        "differences": [asdict(each) for each in paired_differences(["evaluated", "finished"])],
    }


def members(names):
    """Each class's fields and methods that the manual has in code."""
    text = "".join(page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    shown = set(re.findall(r"\b[a-z]\w*", " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL))))
    classes = {name: each for name in names if inspect.isclass(each := pkgutil.resolve_name(name))}
    return {
        name: " ".join(sorted(shown & {*dir(each), *getattr(each, "__dataclass_fields__", ())}))
        for name, each in classes.items()
        if not issubclass(each, torch.nn.Module | Exception)
    }


def pack_large_files():
    for path in [path for path in Path().rglob("*") if path.stat().st_size > 10**7]:
        Path(f"{path}.xz").write_bytes(lzma.compress(path.read_bytes(), preset=3))
        path.unlink()


if __name__ == "__main__":
    require_release("2d8749d")
    STORED.mkdir()
    os.environ["RPPG_DL_CACHE"] = str(STORED / "cache")
    with contextlib.chdir(STORED):
        Path(".gitattributes").write_text("* -text\n")
        shown = surface(COMMANDS, EXPERIMENTS, IMPORTED)
        shown["members"] = members([*shown["names"], *(f"rppg_dl.{name}" for name in RESULTS)])
        Path("surface.json").write_text(json.dumps(shown, indent=1) + "\n")
        shutil.copytree(VIDEOS, "videos")
        write_imported()
        write_resnets()
        write_runs()
        found = write_outputs() | write_cache() | answers()
        Path("answers.json").write_text(json.dumps(found) + "\n")
        shutil.rmtree("videos")
        pack_large_files()
        tidy()
