import shutil

import pytest

from tests.release_1.common import STORED


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Work in a copy of what release 1 wrote, with its cache."""
    folder = shutil.copytree(STORED, tmp_path / "stored")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("RPPG_DL_CACHE", str(folder / "cache"))
    return folder
