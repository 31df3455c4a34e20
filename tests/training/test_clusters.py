"""Several processes. All of them run on this machine and talk over loopback."""

import os
import socket
import subprocess
import sys

import pytest
import torch
from hydra import compose, initialize_config_dir

from rppg_dl.cli.hydra_app import launch
from rppg_dl.config import CONF_DIR
from rppg_dl.errors import InputError
from rppg_dl.models import checkpoint, runtimes
from rppg_dl.training import fit
from tests.training.tiny import FOLDS, PRETRAINING, predictions, same_weights

pytestmark = pytest.mark.usefixtures("child_environment")

# Without dropout and batch statistics, averaging the ranks' gradients is the same as one large batch.
PLAIN = ["+model.plain=true", "pretrain.lr=0.003", "finetune.lr=0.003"]


@pytest.fixture(scope="module")
def alone(train, tmp_path_factory):
    return train(tmp_path_factory.mktemp("alone"), *FOLDS, *PLAIN)


def assert_as_on_one_device(folder, alone):
    for name in ("pretrain", "fold-0", "fold-1", "final"):
        weights = (
            checkpoint.load(each / "stages" / name / "model.ckpt")[0].state_dict() for each in (folder, alone)
        )
        torch.testing.assert_close(*weights, atol=1e-5, rtol=0)
    keys = ("method", "fold", "recording", "start_s")
    windows = [[[row[key] for key in keys] for row in predictions(each)] for each in (folder, alone)]
    assert windows[0] == windows[1]
    assert len((folder / "stages/pretrain/metrics.csv").read_text().splitlines()) == 1 + 8


def test_two_processes_train_every_stage_and_fold_as_one_does(train, alone, tmp_path):
    assert_as_on_one_device(train(tmp_path, *FOLDS, *PLAIN, "trainer=ddp", "trainer.devices=2"), alone)


@pytest.mark.skipif(sys.platform != "linux", reason="names the loopback interface")
def test_two_nodes_started_by_slurm_agree_on_one_dated_folder(alone, tmp_path, request):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    job = {"SLURM_NTASKS": 2, "SLURM_STEP_NUM_TASKS": 2, "SLURM_LOCALID": 0, "SLURM_JOB_NAME": "train"}
    job |= {"SLURM_NTASKS_PER_NODE": 1, "MASTER_PORT": port, "GLOO_SOCKET_IFNAME": "lo"}
    command = [sys.executable, request.config.rootpath / "train.py", *FOLDS, *PLAIN, "trainer.num_nodes=2"]
    tasks = []
    try:
        for rank in range(2):
            variables = job | {"SLURM_PROCID": rank, "SLURM_NODEID": rank}
            environment = os.environ | {name: str(value) for name, value in variables.items()}
            tasks.append(
                subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True)
            )
        printed = [task.communicate(timeout=600)[0] for task in tasks]
    finally:
        for task in tasks:
            task.kill()
    assert [task.returncode for task in tasks] == [0, 0]
    assert ["Report:" in text for text in printed] == [True, False]
    (folder,) = (tmp_path / "outputs").iterdir()
    assert_as_on_one_device(folder, alone)


def test_folds_spread_by_joblib_are_gathered_into_the_whole_run(train, unbroken, tmp_path, monkeypatch):
    sweep = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "fold=0,1,final", "trainer.workers=1"]
    assert launch("train", ["--multirun", *FOLDS, *sweep, f"output_dir={tmp_path}/sweep"]) == 0
    assert {row["fold"] for row in predictions(tmp_path / "sweep/1")} == {"1"}
    with pytest.raises(InputError, match=r"seed=0 \(now 1\)"):
        train(tmp_path / "all", *FOLDS, f"gather={tmp_path}/sweep", "seed=1")
    monkeypatch.delattr(fit, "Trainer")
    gathered = train(tmp_path / "all", *FOLDS, f"gather={tmp_path}/sweep")
    assert predictions(gathered) == predictions(unbroken)
    assert same_weights(gathered / "model.ckpt", unbroken / "model.ckpt")


def test_a_preempted_job_is_saved_and_requeued_and_ends_as_if_unbroken(unbroken, tmp_path):
    network = ["++model._target_=tests.training.tiny.PreemptedNet", f"+model.diary={tmp_path}/steps"]
    job = ["hydra/launcher=submitit_local", "trainer.save_every_s=600", "overwrite=true"]
    assert launch("train", ["--multirun", *FOLDS, *network, *job, f"output_dir={tmp_path}"]) == 0
    (log,) = tmp_path.glob(".submitit/*/*_log.out")
    assert log.read_text().count("Requeued job") == 1
    assert len((tmp_path / "steps").read_text()) == 8 + 3 * 4  # none was taken twice
    assert predictions(tmp_path / "0") == predictions(unbroken)
    assert same_weights(tmp_path / "0/model.ckpt", unbroken / "model.ckpt")


@pytest.mark.parametrize(
    ("command", "overrides", "wanted"),
    [("train", ["trainer.devices=4", "trainer.num_nodes=2"], (2, 4, 4)), ("evaluate", [], (1, 1, None))],
)
def test_the_slurm_launcher_asks_for_one_task_for_each_gpu(command, overrides, wanted):
    with initialize_config_dir(str(CONF_DIR), version_base="1.3"):
        cfg = compose(command, ["hydra/launcher=slurm", *overrides], return_hydra_config=True)
    launcher = cfg.hydra.launcher
    assert launcher._target_.endswith("SlurmLauncher")
    assert (launcher.nodes, launcher.tasks_per_node, launcher.gpus_per_node) == wanted


def test_calibration_and_testing_stay_on_the_device_that_was_asked_for(train, tmp_path, monkeypatch):
    # The machine seems to have an accelerator, and whatever is run there gives no numbers.
    monkeypatch.setattr(runtimes, "_best_device", lambda: torch.device("meta"))
    train(tmp_path, *PRETRAINING, "trainer.accelerator=cpu")
    assert checkpoint.load(tmp_path / "model.ckpt")[1].calibration and predictions(tmp_path)
