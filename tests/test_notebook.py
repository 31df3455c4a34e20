"""Training and evaluation from Python."""

import ast
import json
from pathlib import Path

import hydra
import pytest
import torch
from hydra.core.global_hydra import GlobalHydra
from lightning.pytorch import Trainer
from lightning.pytorch.loggers import CSVLogger

import rppg_dl
from rppg_dl.models import checkpoint
from tests.training.tiny import FOLDS, PRETRAINING

NOTEBOOK = Path(__file__).parents[1] / "examples/train.ipynb"


def test_the_example_notebook_runs_and_shows_its_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, shown = {}, []
    for cell in json.loads(NOTEBOOK.read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), NOTEBOOK.name, "exec"), names)
            shown.append(eval(ast.unparse(last), names))
    recordings, maps, run, curves, scored = shown
    assert "4 recordings of 4 subjects" in recordings._repr_html_()
    assert recordings.clip("subject2")["inputs"].shape == (3, 4, 90)
    assert maps._repr_png_()[1:4] == curves._repr_png_()[1:4] == b"PNG"
    assert list(run.history) == ["pretrain", "fold-0"] and run.checkpoint.is_file()
    assert f"{run.metrics['methods']['pos']['window']['mae_bpm']:.2f}" in run._repr_html_()
    assert "Guess the mean" in repr(scored) and scored.checkpoint is None
    errors_bpm = [abs(row["predicted_bpm"] - row["reference_bpm"]) for row in scored.predictions]
    assert errors_bpm and min(errors_bpm) < 2
    assert rppg_dl.Run(run.folder).metrics["rppg_dl_version"] == rppg_dl.__version__
    assert torch.load(run.checkpoint)["rppg_dl_version"] == rppg_dl.__version__


def test_a_bad_setting_is_an_input_error_and_the_callers_hydra_is_left_alone():
    with hydra.initialize(version_base="1.3"):
        callers = GlobalHydra.instance().hydra
        with pytest.raises(rppg_dl.InputError, match=r"^pretrain\.step: no such setting"):
            rppg_dl.train("pretrain.step=3")
        assert GlobalHydra.instance().hydra is callers


def test_the_modules_work_in_ones_own_trainer(tmp_path):
    module, data = rppg_dl.lightning_modules([*FOLDS, "fold=1"])
    seen = []
    module.network.register_forward_pre_hook(
        lambda network, inputs: seen.append((network.training, inputs[0]))
    )
    logger = CSVLogger(tmp_path, name="", version="")
    options = {"accelerator": "cpu", "log_every_n_steps": 1, "num_sanity_val_steps": 0}
    trainer = Trainer(max_epochs=2, logger=logger, **options)
    trainer.fit(module, datamodule=data)
    trained, validated = (
        [float(maps.sum()) for mode, maps in seen if mode == each] for each in (True, False)
    )
    assert len(set(trained)) == 2 * 4 and validated[0] == validated[1]
    assert trainer.optimizers[0].param_groups[0]["lr"] == pytest.approx(0)  # one cosine over both epochs
    assert (tmp_path / "metrics.csv").read_text().startswith("epoch,step,train_loss,validation_loss")
    module.save(tmp_path / "model.ckpt")
    network, spec = checkpoint.load(tmp_path / "model.ckpt")
    torch.testing.assert_close(network.state_dict(), module.network.state_dict())
    assert spec.stages == ("finetune",) and len(spec.subjects["generated"]) == 2


def test_an_optimiser_takes_options_beside_its_name():
    overrides = [*PRETRAINING, "pretrain.optimizer=torch.optim.SGD", "+pretrain.optimizer.momentum=0.9"]
    module, _ = rppg_dl.lightning_modules(overrides)
    assert module.recipe.optimizer == {"_target_": "torch.optim.SGD", "momentum": 0.9}
