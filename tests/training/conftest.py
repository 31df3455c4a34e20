import pytest

from rppg_dl.training.clips import LabelledRecording
from rppg_dl.training.run import run
from tests.training.tiny import FOLDS, config


@pytest.fixture(scope="session")
def train():
    """Run `train.py` in this process, and return the folder."""

    def train(folder, *overrides):
        run(config(*overrides, f"output_dir={folder}"))
        return folder

    return train


@pytest.fixture(scope="session")
def unbroken(train, tmp_path_factory):
    """A finished run of pretraining, two folds and the final model. Tests only read it."""
    return train(tmp_path_factory.mktemp("unbroken"), *FOLDS)


@pytest.fixture
def child_environment(monkeypatch, request):
    """Let started processes import the tiny network, and keep them on one thread and on loopback."""
    monkeypatch.setenv("PYTHONPATH", str(request.config.rootpath))
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setenv("MASTER_ADDR", "127.0.0.1")


@pytest.fixture
def cut_from(monkeypatch):
    """The names of the recordings that each clip was cut from."""
    names, cut = [], LabelledRecording.cut
    monkeypatch.setattr(
        LabelledRecording, "cut", lambda self, *rest: names.append(self.item.name) or cut(self, *rest)
    )
    return names
