"""A tiny recipe that goes through every part of training, and a user's own network to train with it."""

import csv
import signal
from functools import cache
from pathlib import Path

import torch
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from torch import nn

from rppg_dl.config import CONF_DIR
from rppg_dl.models import checkpoint
from rppg_dl.models.networks.base import Network
from rppg_dl.models.networks.losses import wave_loss

PRETRAINING = [
    "~model",
    "+model._target_=tests.training.tiny.TinyNet",
    "synth=synrhythm",  # the quicker one
    "map=chroma",
    "map.grid=[2,2]",
    "map.fps=15",
    "map.frames=90",
    "method.filters=[]",
    "example_video=false",
    "trainer.accelerator=cpu",
    "trainer.workers=0",
    "trainer.threads=1",
    "trainer.save_every_s=0",
    *(
        f"{stage}.{each}"
        for stage in ("pretrain", "finetune")
        for each in ("batch_size=4", "validation_clips=4")
    ),
    "pretrain.steps=8",
    "pretrain.lr=0.02",
    "pretrain.validations=2",
    "finetune.steps=4",
    "finetune.lr=0.01",
    "finetune.validations=2",
    *(
        f"{purpose}.{each}"
        for purpose in ("calibration", "held_out")
        for each in ("recordings=2", "no_pulse_recordings=1", "duration_s=10")
    ),
]
FOLDS = [*PRETRAINING, "data=generated", "data.subjects=4", "split.folds=2"]


class TinyNet(Network):
    """It has dropout and running statistics, the two things that are easiest to resume wrongly."""

    output = "wave"
    needs_wave = True

    def __init__(self, *, fps, plain=False):
        super().__init__()
        self.fps = fps
        middle = [] if plain else [nn.BatchNorm2d(6), nn.Dropout(0.1)]
        self.layers = nn.Sequential(
            nn.Conv2d(3, 6, (1, 5), padding=(0, 2), bias=False), *middle, nn.Conv2d(6, 1, 1)
        )

    def forward(self, maps):
        return self.layers(maps).mean((1, 2))

    def loss(self, batch):
        return wave_loss(self(batch["inputs"]), batch, fps=self.fps)


class TinyBackbone(TinyNet):
    def load_imagenet(self, weights):
        self.layers[0].weight.data = weights["conv1.weight"][:6, :, :1, :5].clone()


class PreemptedNet(TinyNet):
    """It writes down each training step, and gets a scheduler's signals in the middle of the tenth."""

    def __init__(self, *, fps, diary):
        super().__init__(fps=fps)
        self.diary = Path(diary)

    def loss(self, batch):
        if self.training:
            with self.diary.open("a") as file:
                file.write(".")
            if len(self.diary.read_text()) == 10:
                signal.raise_signal(signal.SIGTERM)
                signal.raise_signal(signal.SIGUSR2)
        return super().loss(batch)


def config(*overrides):
    """As Hydra composes it. That is slow, so it is done once for each choice of groups."""
    groups = tuple(each for each in overrides if (CONF_DIR / each.lstrip("~").partition("=")[0]).is_dir())
    values = [each.lstrip("+") for each in overrides if each not in groups]
    return OmegaConf.merge(_composed(groups), OmegaConf.from_dotlist(values))


@cache
def _composed(groups):
    with initialize_config_dir(str(CONF_DIR), version_base="1.3"):
        return OmegaConf.to_container(compose("train", list(groups)))


def predictions(folder):
    with (folder / "predictions.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def same_weights(path, other_path):
    weights, others = (checkpoint.load(each)[0].state_dict() for each in (path, other_path))
    return all(torch.equal(weights[name], others[name]) for name in weights)
