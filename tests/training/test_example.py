import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from rppg_dl.models.model import SHIPPED_DIR
from rppg_dl.training.example import predict_command, read_example


def test_the_reading_stands_beside_the_true_rate(tmp_path, capsys):
    read_example(Path(shutil.copy(SHIPPED_DIR / "model.onnx", tmp_path)))
    true_bpm, read_bpm = map(float, re.findall(r"([\d.]+) bpm", capsys.readouterr().err))
    assert read_bpm == pytest.approx(true_bpm, abs=2)


def test_a_video_that_cannot_be_written_does_not_fail_the_run(tmp_path, capsys):
    (tmp_path / "run").write_text("a file, where the folder should be")
    read_example(tmp_path / "run" / "model.ckpt")
    assert "The run is complete, but" in capsys.readouterr().err


@pytest.mark.skipif(os.name == "nt", reason="it is read back as a POSIX shell would")
@pytest.mark.parametrize("folder", ["my runs", "Ana's $HOME; (2)", "-first"])
def test_the_command_keeps_the_path_whole(folder):
    *command, path = shlex.split(predict_command(Path(folder, "model.ckpt")))
    assert command == ["rppg-dl", "predict", "YOUR_VIDEO.mp4", "--checkpoint"]
    assert Path(path).absolute() == Path(folder, "model.ckpt").absolute() and not path.startswith("-")
