"""Lightning's callbacks and loggers, torch's optimisers and schedules, other losses, and frozen layers."""

import json

import pytest
import pytorch_optimizer
import torch
from lightning.pytorch import Callback
from lightning.pytorch.loggers import Logger

from rppg_dl.errors import InputError
from rppg_dl.models import checkpoint
from rppg_dl.training import run as run_module
from rppg_dl.training import soap
from rppg_dl.training.loss import make_loss
from rppg_dl.training.optimizers import make_optimizer, make_schedule
from rppg_dl.training.settings import Settings
from tests.training.tiny import FOLDS, PRETRAINING, TinyNet, config, same_weights

SCHEDULERS = "torch.optim.lr_scheduler"


class ListLogger(Logger):
    """Like some of Lightning's, it takes neither a name nor a version."""

    name = version = "list"
    rows = []  # noqa: RUF012

    def log_hyperparams(self, params):
        pass

    def log_metrics(self, metrics, step):
        self.rows.append((step, metrics))


class Interrupt(Callback):
    """Ctrl-C before each of `steps`, once."""

    steps = []  # noqa: RUF012

    def on_train_batch_start(self, trainer, *_):
        if trainer.global_step in self.steps:
            self.steps.remove(trainer.global_step)
            raise KeyboardInterrupt


def level_loss(network, batch, level):
    return (network(batch["inputs"]) - level).square().mean()


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr(run_module, "conclude", lambda *_: {})


def curve(folder, key):
    rows = json.loads((folder / "stages/pretrain/history.json").read_text())["rows"]
    return [row[key] for row in rows if key in row]


def recipe(*overrides):
    return Settings.from_config(config(*PRETRAINING, *overrides)).pretrain


@pytest.mark.parametrize(
    ("schedule", "shares"),
    [
        ("cosine", {0: 0.05, 9: 0.5, 19: 1, 20: 1, 60: 0.5, 100: 0}),
        ("constant", {0: 0.05, 19: 1, 100: 1}),
        (f"{SCHEDULERS}.OneCycleLR", {0: 1 / 25, 29: 1, 99: 1 / 25e4}),
        (f"{SCHEDULERS}.CosineAnnealingLR", {0: 1, 50: 0.5, 100: 0}),
        (f"{{_target_: {SCHEDULERS}.StepLR, step_size: 40}}", {39: 1, 40: 0.1, 80: 0.01}),
    ],
)
def test_a_schedule_spans_the_stage(schedule, shares):
    chosen = recipe("pretrain.lr=2", "pretrain.warmup_share=0.2", f"pretrain.schedule={schedule}")
    optimizer = make_optimizer(TinyNet(fps=15), chosen)
    scheduler, found = make_schedule(optimizer, chosen, 100), {}
    for step in range(max(shares) + 1):
        found[step] = optimizer.param_groups[0]["lr"] / 2
        optimizer.step()
        scheduler.step()
    assert {step: found[step] for step in shares} == pytest.approx(shares, abs=1e-9)


def test_early_stopping_a_plateau_and_momentum_resume_exactly(train, tmp_path):
    # No fall of the loss is large enough, so each validation after the first counts against both.
    plateau = f"{{_target_: {SCHEDULERS}.ReduceLROnPlateau, patience: 0, factor: 0.5, threshold: 0.99}}"
    overrides = [
        *(*PRETRAINING, "resume=true", "pretrain.steps=20", "pretrain.validations=10"),
        *("callbacks=[early_stopping,model_checkpoint,lr_monitor]", "callbacks.early_stopping.min_delta=99"),
        f"callbacks.interrupt._target_={__name__}.Interrupt",
        *("pretrain.optimizer={_target_: torch.optim.SGD, momentum: 0.9}", f"pretrain.schedule={plateau}"),
    ]
    whole = train(tmp_path / "whole", *overrides)
    assert curve(whole, "lr") == [0.02] * 4 + [0.01] * 2 + [0.005] * 2
    Interrupt.steps[:] = [4, 5]
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            train(tmp_path / "resumed", *overrides)
    ListLogger.rows.clear()
    resumed = train(tmp_path / "resumed", *overrides, f"logger._target_={__name__}.ListLogger")
    assert all(curve(resumed, key) == curve(whole, key) for key in ("lr", "train_loss", "validation_loss"))
    assert same_weights(*(folder / "stages/pretrain/model.ckpt" for folder in (whole, resumed)))
    assert [step for step, row in ListLogger.rows if "validation_loss" in row] == [2, 4, 6, 8]
    assert [step for step, row in ListLogger.rows if "lr-SGD/pg1" in row] == [5, 6, 7]
    assert (whole / "stages/pretrain/checkpoints/last.ckpt").is_file()


def test_frozen_layers_keep_their_weights_and_statistics(train, tmp_path):
    train(tmp_path, *FOLDS, "fold=final", "finetune.freeze=[layers.1,'*.3.bias']")
    before, after = (
        checkpoint.load(tmp_path / "stages" / name / "model.ckpt")[0].state_dict()
        for name in ("pretrain", "final")
    )
    changed = {name for name in before if not torch.equal(before[name], after[name])}
    assert changed == {"layers.0.weight", "layers.3.weight"}


def test_a_swapped_loss_is_what_is_learnt(train, tmp_path):
    train(tmp_path, *PRETRAINING, f"pretrain.loss={{_target_: {__name__}.level_loss, level: 30}}")
    losses = curve(tmp_path, "train_loss")
    assert losses[0] == pytest.approx(30**2, rel=0.1) and losses == sorted(losses, reverse=True)


@pytest.mark.parametrize("name", ["torch.nn.L1Loss", "torch.nn.functional.l1_loss"])
def test_a_criterion_compares_the_output_with_its_label(name):
    network, loss = torch.nn.Identity(), make_loss(recipe(f"pretrain.loss={name}"), 15)
    batch = {
        "inputs": torch.tensor([70.0, 90]),
        "pulse": torch.zeros(2),
        "rate_bpm": torch.tensor([60, torch.nan]),
    }
    for network.output, expected in (("wave", 80), ("scalar", 5)):
        assert loss(network, batch) == expected


def test_a_loss_of_our_networks_is_given_the_output_and_the_frame_rate():
    loss = make_loss(recipe("pretrain.loss=rppg_dl.models.networks.pearson.pearson_loss"), 15)
    pulse = torch.arange(90.0).sin()[None]
    batch = {"inputs": -pulse, "pulse": pulse, "in_phase": torch.tensor([True])}
    assert loss(torch.nn.Identity(), batch) == pytest.approx(2)


def test_our_soap_takes_the_librarys_steps():
    ours = soap.SOAP
    theirs = lambda *arguments, **options: pytorch_optimizer.SOAP(*arguments, betas=(0.9, 0.99), **options)  # noqa: E731
    weights = []
    for make in (ours, theirs):
        torch.manual_seed(0)
        layer = torch.nn.Linear(4, 3)
        optimizer = make(layer.parameters(), 0.1, weight_decay=0.1, precondition_frequency=2)
        for _ in range(6):
            optimizer.zero_grad()
            layer(torch.randn(5, 4)).square().mean().backward()
            optimizer.step()
        weights.append(layer.state_dict())
    torch.testing.assert_close(*weights, atol=0, rtol=0)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("finetune.optimizer=sgd", "finetune.optimizer=sgd: not found; give adamw, soap, or the dotted path"),
        ("finetune.optimizer=torch.optim.SDG", "finetune.optimizer: cannot import torch.optim.SDG"),
        ("finetune.optimizer={_target_: torch.optim.SGD, momentun: 1}", r"'momentun'; .*\(lr, momentum,"),
        ("finetune.optimizer={momentum: 0.9}", "no _target_"),
        (f"finetune.schedule={SCHEDULERS}.StepLR", "finetune.schedule: .*'step_size'"),
        ("finetune.freeze=[layer.0]", "layer.0 matches no parameter; the layers are layers.0, layers.1"),
        ("finetune.freeze=layers", "nothing to train"),
        ("finetune.loss={_target_: torch.nn.L1Loss, reduction: none}", "finetune.loss: .*return a mean"),
        ("callbacks.mine._target_=torch.nn.ReLU", "callbacks.mine: ReLU is no Callback"),
        (
            "callbacks.stop={_target_: lightning.pytorch.callbacks.EarlyStopping, monitor: val_loss}",
            "callbacks.stop.monitor=val_loss: not logged; choose validation_loss",
        ),
        ("logger.prefx=a", "logger: .*'prefx'"),
    ],
)
def test_a_typo_is_refused_before_any_data_is_loaded(train, tmp_path, monkeypatch, override, message):
    monkeypatch.delattr(run_module, "load_dataset")
    with pytest.raises(InputError, match=message):
        train(tmp_path / "run", *FOLDS, override)
    assert not (tmp_path / "run").exists()
