"""Paths and names come out of Hydra as they were typed."""

import io
import json
import shutil
import sys
from pathlib import Path

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from rppg_dl.cli.overrides import as_typed
from tests.release_1.common import STORED

PATHS = [
    *(r"\\server\share", "D:\\data\\", "\\\\server\\share\\", r"C:\My data\(old)", r"C:\data\${x}"),
    *("a,b", "take${x}", "${x", "100%", "l'été [2024]", 'say "hi"', "a=b", "007", "1e3", "true", "{a:b}"),
]


def read(override, *, is_sweep=False):
    """The values that the jobs get."""
    parsed = OverridesParser.create().parse_override(as_typed(override, is_sweep=is_sweep))
    values = parsed.sweep_iterator() if parsed.is_sweep_override() else [parsed.value()]
    plain = [getattr(value, "text", value) for value in values]
    return OmegaConf.to_container(OmegaConf.create({"seed": 3, "jobs": plain}), resolve=True)["jobs"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("path", PATHS)
def test_a_path_stays_as_typed(path):
    assert read(f"data.root={path}") == read(f"output_dir={path}", is_sweep=True) == [path]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("runs/${seed}", "runs/3"), ("${oc.env:DATA}/a", "/data/a"), ("'a b,c'", "a b,c"), ("null", None)],
)
def test_hydras_own_ways_still_work(typed, meant, monkeypatch):
    monkeypatch.setenv("DATA", "/data")
    assert read(f"output_dir={typed}") == [meant]


def test_a_sweep_splits_at_commas_that_are_in_no_folders_name():
    assert read("data.root=a,b", is_sweep=True) == ["a", "b"]
    assert read('data.root="a,b",c', is_sweep=True) == ["a,b", "c"]
    Path("a,b").mkdir()
    assert read("data.root=a,b/videos", is_sweep=True) == ["a,b/videos"]


def test_an_accented_name_needs_no_quotes_in_any_locale():
    for name in ("José", "José".encode().decode("ascii", "surrogateescape")):
        assert read(f"data.exclude=[{name},bo]") == [["José", "bo"]]


@pytest.mark.skipif(sys.platform == "win32", reason="a backslash cannot be in a name")
def test_an_evaluation_with_odd_paths_and_an_ascii_terminal(cli, monkeypatch):
    folder = Path(shutil.copytree(STORED / "videos", "a,b ${seed}\\"))
    (folder / "manifest.csv").write_text("video,subject,heart_rate_bpm\nbo.mp4,José,78\n", "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    data = "data=manifest", f"data.root={folder}", "data.workers=0"
    assert cli("evaluate", "--multirun", *data, "method=pos", "output_dir=out,${x}\\").status == 0
    assert json.loads(Path("out,${x}\\/0/metrics.json").read_bytes())["recordings"] == 1
    assert "José" in Path("out,${x}\\/0/predictions.csv").read_text("utf-8")
