import shutil

import pytest

from tests.release_2.common import STORED, VIDEOS


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Work in a copy of what release 2 wrote, with its cache and the videos."""
    folder = shutil.copytree(STORED, tmp_path / "stored")
    shutil.copytree(VIDEOS, folder / "videos")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("RPPG_DL_CACHE", str(folder / "cache"))
    yield folder
    shutil.rmtree(folder)  # pytest would keep the unpacked ResNets
