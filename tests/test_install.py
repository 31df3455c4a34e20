"""The two installs. `make quick` runs this file in the light one, which has no torch."""

import ast
import json
import pkgutil
import re
import sys
import sysconfig
import tomllib
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from rppg_dl import config, pipeline
from rppg_dl.cli.main import main
from rppg_dl.libraries import package_of, what_to_install
from rppg_dl.models.model import SHIPPED_DIR
from rppg_dl.models.runtimes import OLDEST_ONNXRUNTIME

ROOT = Path(__file__).parents[1]
DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
LIGHT = re.findall(r"^\w.*", (ROOT / "requirements-predict.txt").read_text("utf-8"), re.MULTILINE)
PREDICTION = ["classical", "face.registration", "pipeline", "prediction", "video", "vitals"]

in_the_light_install = pytest.mark.skipif(bool(find_spec("torch")), reason="run by `make quick`")


def names(requirements):
    return {re.split(r"[^\w-]", line)[0] for line in requirements}


def libraries_loaded_with(files):
    """The packages that these files import as they load, directly or through our other modules."""
    files, packages = list(files), set()
    for file in files:
        for node in ast.parse(file.read_bytes()).body:
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                top, *parts = (prefix + alias.name).split(".")
                if top not in ("rppg_dl", *sys.stdlib_module_names):
                    packages.add(package_of(top))
                for depth in range(len(parts) + 1):
                    stem = ROOT.joinpath(top, *parts[:depth])
                    ours = (stem.with_suffix(".py"), stem / "__init__.py")
                    files += [path for path in ours if path not in files and path.is_file()]
    return packages


def test_the_light_install_is_a_part_of_the_whole():
    assert set(LIGHT) - set(DEPENDENCIES) == set(), "copy these lines from pyproject.toml again"
    assert "onnxruntime>={}.{}.{}".format(*OLDEST_ONNXRUNTIME) in LIGHT


def test_the_light_install_has_all_that_prediction_loads():
    patterns = [f"{name.replace('.', '/')}/**/*.py" for name in PREDICTION] + [
        "cli/predict*.py",
        "cli/live.py",
    ]
    needed = libraries_loaded_with(file for pattern in patterns for file in ROOT.glob(f"rppg_dl/{pattern}"))
    assert {"av", "opencv-python", "pyyaml"} < needed
    assert needed - names(LIGHT) == set(), "import these later, or add them to requirements-predict.txt"


def test_every_library_that_is_loaded_is_a_dependency():
    assert libraries_loaded_with(ROOT.glob("rppg_dl/**/*.py")) - names(DEPENDENCIES) == set()


def test_every_dependency_has_a_floor():
    assert [line for line in DEPENDENCIES if ">=" not in line.partition(";")[0]] == []


def test_only_our_own_dependencies_are_said_to_need_installing():
    assert "needs hydra-core" in what_to_install(ModuleNotFoundError(name="hydra"))
    assert "needs face-alignment" in what_to_install(ModuleNotFoundError(name="face_alignment"))
    assert "libgl1" in what_to_install(ImportError("libGL.so.1: cannot open shared object file"))
    assert what_to_install(ModuleNotFoundError(name="my_lab")) is None
    assert what_to_install(ModuleNotFoundError(name="torch.typo")) is None


@in_the_light_install
def test_it_takes_under_1200_mb():
    files = [path for path in Path(sysconfig.get_path("purelib")).rglob("*") if path.suffix != ".pyc"]
    assert Path(config.__file__) in files
    # pip compiles each module, to about one and a half times its size.
    assert sum(path.stat().st_size * (2.5 if path.suffix == ".py" else 1) for path in files) < 1.2e9


@in_the_light_install
@pytest.mark.parametrize("name", PREDICTION)
def test_all_that_prediction_can_reach_imports(name):
    package = import_module(f"rppg_dl.{name}")
    modules = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    assert [import_module(module.name) for module in modules]


@in_the_light_install
@pytest.mark.parametrize("name", sorted({*config.method_names()} - {config.DEFAULT_METHOD}))
def test_every_classical_method_reads_a_pulse(name, face):
    estimate = pipeline.load(name).estimate(face(72, strength=0.01, harmonic=0.2))  # as a pulse has
    assert estimate.heart_rate_bpm == pytest.approx(72, abs=3)


@in_the_light_install
def test_predict_reads_a_video_and_writes_all_it_can(face_video, tmp_path, capfd):
    outputs = ["--save", str(tmp_path), "--overlay", str(tmp_path / "view.mp4")]
    assert main(["predict", str(face_video), "--json", *outputs]) == 0
    out, err = capfd.readouterr()
    assert (json.loads(out)["heart_rate_bpm"], err) == (pytest.approx(72, abs=1), "")
    assert {".mp4", ".png", ".csv"} <= {path.suffix for path in tmp_path.rglob("*")}


@in_the_light_install
def test_live_reads_a_video(face_video, monkeypatch, capfd):
    monkeypatch.setattr("rppg_dl.cli.live.paced", iter)
    assert main(["live", str(face_video), "--json", "--no-window"]) == 0
    last = json.loads(capfd.readouterr().out.splitlines()[-1])
    assert last["heart_rate_bpm"] == pytest.approx(72, abs=2)


@in_the_light_install
@pytest.mark.parametrize(
    "command",
    [
        ["train"],
        ["evaluate"],
        ["check"],
        ["export", "model.onnx"],
        ["predict", "a.mp4", "--checkpoint", str(SHIPPED_DIR / "model.ckpt")],
        ["predict", "a.mp4", "b.mp4", "--checkpoint", str(SHIPPED_DIR / "model.ckpt")],
        ["predict", "a.mp4", "--method", "pos", "--set", "detector=face_alignment"],
    ],
    ids=lambda command: " ".join(command[:4]),
)
def test_a_command_that_needs_more_says_what_to_install(command, face_video, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    for name in ("a.mp4", "b.mp4"):
        Path(name).symlink_to(face_video)
    assert main(command) == 2
    [line] = capfd.readouterr().err.splitlines()
    assert "is not installed; run `pip install .`" in line
