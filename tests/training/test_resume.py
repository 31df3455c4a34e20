import json
import shutil
import signal
import subprocess
import sys

import pytest
import torch

from rppg_dl.errors import InputError
from rppg_dl.models.model import SHIPPED_DIR
from rppg_dl.training import fit, results
from rppg_dl.training.module import PulseModule
from rppg_dl.training.snapshot import Snapshot
from tests.training.tiny import FOLDS, PRETRAINING, predictions, same_weights

KILLED_WHILE_SAVING = """
import os, signal, torch
from rppg_dl.cli.hydra_app import launch

save = torch.save
def save_half(content, path):
    save(content, path)
    if "fold-1" in str(path) and content.get("step") == 3:
        os.truncate(path, 100)
        os.kill(os.getpid(), signal.SIGKILL)
torch.save = save_half
launch("train")
"""


@pytest.fixture
def steps(monkeypatch):
    """The number of each training step that is taken. Ctrl-C comes before the steps in `stop_at`."""

    class Steps(list):
        stop_at = ()

    taken, training_step = Steps(), PulseModule.training_step

    def counted(module, batch, index):
        taken.append(module.global_step)
        if len(taken) in taken.stop_at:
            raise KeyboardInterrupt
        return training_step(module, batch, index)

    monkeypatch.setattr(PulseModule, "training_step", counted)
    return taken


def assert_same_run(folder, other):
    assert predictions(folder) == predictions(other)
    for name in ("pretrain", "fold-0", "fold-1", "final"):
        paths = [each / "stages" / name for each in (folder, other)]
        assert same_weights(*(path / "model.ckpt" for path in paths))
        curves = [json.loads((path / "history.json").read_text())["rows"] for path in paths]
        losses = [[(row.get("train_loss"), row.get("validation_loss")) for row in rows] for rows in curves]
        assert losses[0] == losses[1]
    assert (folder / "model.ckpt").read_bytes() == (other / "model.ckpt").read_bytes()


def test_ctrl_c_in_every_stage_changes_nothing_and_repeats_only_the_broken_step(
    train, unbroken, tmp_path, steps
):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    steps.stop_at = (6, 13, 21)
    for _ in steps.stop_at:
        with pytest.raises(KeyboardInterrupt):
            train(tmp_path, *FOLDS, "resume=true")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with pytest.raises(InputError, match="unfinished run; add resume=true"):
        train(tmp_path, *FOLDS)
    train(tmp_path, *FOLDS, "resume=true", "trainer.save_every_s=60")
    assert steps == [0, 1, 2, 3, 4, 5, 5, 6, 7, *(0, 1, 2, 3, 3), *(0, 1, 2, 3), *(0, 1, 2, 2, 3)]
    assert_same_run(tmp_path, unbroken)
    logged = (tmp_path / "stages/pretrain/metrics.csv").read_text().splitlines()
    assert len(logged) == 1 + 8


def test_a_kill_in_the_middle_of_saving_changes_nothing(train, unbroken, tmp_path, child_environment, steps):
    command = [sys.executable, "-c", KILLED_WHILE_SAVING, *FOLDS, f"output_dir={tmp_path}"]
    assert subprocess.run(command, capture_output=True).returncode == -signal.SIGKILL
    assert_same_run(train(tmp_path, *FOLDS, "resume=true"), unbroken)
    assert steps == [2, 3, 0, 1, 2, 3]
    assert not list(tmp_path.rglob(".partial*")) + list(tmp_path.rglob("snapshot.pt"))


def test_sigterm_saves_the_step_and_ends_the_run_as_a_failure(train, tmp_path, monkeypatch):
    monkeypatch.setattr(PulseModule, "on_train_batch_start", lambda *_: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(SystemExit) as stop:
        train(tmp_path, *FOLDS, "trainer.save_every_s=600")
    assert stop.value.code == 143 and not (tmp_path / "stages/pretrain/model.ckpt").exists()
    assert Snapshot.load(tmp_path / "stages/pretrain/snapshot.pt").step == 1
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_run_that_lacks_only_its_report_trains_and_scores_nothing(train, unbroken, tmp_path, monkeypatch):
    folder = shutil.copytree(unbroken, tmp_path / "moved")
    for name in ("metrics.json", "predictions.csv", "model.ckpt"):
        (folder / name).unlink()
    monkeypatch.delattr(fit, "Trainer")
    monkeypatch.delattr(results, "score")
    assert_same_run(train(folder, *FOLDS, "resume=true"), unbroken)


def test_resuming_with_other_settings_or_recordings_is_refused(train, unbroken, tmp_path):
    folder = shutil.copytree(unbroken, tmp_path / "run")
    with pytest.raises(InputError, match=r"finetune.lr=0.01 \(now 0.5\)"):
        train(folder, *FOLDS, "resume=true", "finetune.lr=0.5")
    splits = folder / "stages/splits.json"
    splits.write_text(splits.read_text().replace("subject4", "subject5"))
    with pytest.raises(InputError, match="recordings have changed"):
        train(folder, *FOLDS, "resume=true")


def test_a_run_keeps_its_checkpoint_when_the_file_is_replaced(train, unbroken, tmp_path, steps):
    given = shutil.copy(unbroken / "stages/pretrain/model.ckpt", tmp_path / "given.ckpt")
    recipe = [*FOLDS, "fold=0", f"checkpoint={given}", "resume=true"]
    steps.stop_at = (2,)
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path / "run", *recipe)
    shutil.copy(SHIPPED_DIR / "model.ckpt", given)
    train(tmp_path / "run", *recipe)
    assert predictions(tmp_path / "run") == [row for row in predictions(unbroken) if row["fold"] == "0"]


def test_a_snapshot_is_never_run_as_code(train, unbroken, tmp_path):
    class Payload:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    folder = shutil.copytree(unbroken, tmp_path / "run")
    (folder / "stages/final/model.ckpt").unlink()
    torch.save({"step": Payload()}, folder / "stages/final/snapshot.pt")
    with pytest.raises(InputError, match=r"snapshot\.pt: damaged"):
        train(folder, *FOLDS, "resume=true")
    assert not (tmp_path / "ran").exists()


def test_soap_resumes_exactly_across_a_change_of_its_basis(train, tmp_path, steps):
    recipe = [*PRETRAINING, "pretrain.steps=24", "pretrain.validations=1", "resume=true"]
    steps.stop_at = (10,)
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path / "resumed", *recipe, "pretrain.optimizer=soap")
    resumed, whole, adamw = (
        train(tmp_path / name, *recipe, f"pretrain.optimizer={optimizer}") / "model.ckpt"
        for name, optimizer in (("resumed", "soap"), ("whole", "soap"), ("adamw", "adamw"))
    )
    assert same_weights(resumed, whole)
    assert not same_weights(whole, adamw)
