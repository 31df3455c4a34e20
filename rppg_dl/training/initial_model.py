"""The network that a run starts from: new, with ImageNet's weights, or from a checkpoint."""

import copy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import default_collate

from rppg_dl.config import AUTO, Component, MethodConfig, resolve_method
from rppg_dl.errors import InputError
from rppg_dl.models import checkpoint
from rppg_dl.models.model import SHIPPED_DIR, Model
from rppg_dl.models.networks import imagenet
from rppg_dl.models.networks.base import Network
from rppg_dl.models.spec import ModelSpec
from rppg_dl.pipeline import Method
from rppg_dl.training.clips import ClipMaker
from rppg_dl.training.module import PulseModule
from rppg_dl.training.optimizers import make_optimizer, make_schedule
from rppg_dl.training.plugins import blamed_on
from rppg_dl.training.settings import Recipe, Settings

STAND_IN = "stand_in"
"""The value of `imagenet.weights` that asks for random weights of the right shapes, for offline trials."""

Weighted = tuple[Network, ModelSpec]


@dataclass(frozen=True, eq=False)
class Start:
    """The architecture, the method around it and the source of its clips, checked against each other.

    Attributes:
        blank: The network with random weights.
        given: The model in `checkpoint=`, if any.
    """

    blank: Weighted
    given: Weighted | None
    method: Method
    maker: ClipMaker

    @classmethod
    def of(cls, settings: Settings) -> "Start":
        torch.manual_seed(settings.seed)
        if settings.checkpoint is None:
            blank, given = (
                checkpoint.create(settings.model, settings.map, random_clips=settings.random_clips),
                None,
            )
            if settings.pretrain.start_from:
                _take_weights(blank[0], Path(settings.pretrain.start_from).expanduser())
        else:
            is_shipped = settings.checkpoint == "shipped"
            network, spec = checkpoint.load(
                SHIPPED_DIR / "model.ckpt" if is_shipped else Path(settings.checkpoint).expanduser()
            )
            spec = replace(spec, random_clips=settings.random_clips or spec.random_clips)
            given = network, spec
            blank = checkpoint.build_network(spec), replace(spec, calibration=None, stages=(), subjects={})
        chosen = settings.method
        if chosen["filters"] == AUTO and not given and blank[0].filters is not None:
            chosen = chosen | {"filters": blank[0].filters}
        config = resolve_method(chosen, settings.stages)
        if config.extractor.name != "network":
            raise InputError(f"method={config.name}: it has no network to train; score it with evaluate.py")
        method = Method(config, Model.from_network(*blank, torch.device("cpu")))
        blank = blank[0], replace(blank[1], filters=method.config.filters)
        return cls(blank, given, method, _maker(settings, method.config, blank[1]))

    @property
    def takes_imagenet(self) -> bool:
        """Whether the network has the backbone that the ImageNet weights belong to."""
        return type(self.blank[0]).load_imagenet is not Network.load_imagenet

    def try_out(self, recipe: Recipe) -> None:
        """Refuse a recipe whose frozen layers, optimiser, schedule or loss do not fit the network."""
        with torch.random.fork_rng(devices=[]):
            module = PulseModule(copy.deepcopy(self.blank[0]), self.blank[1], recipe)
            make_schedule(make_optimizer(module.network, recipe), recipe, recipe.steps)
            if recipe.loss is not None:
                batch = default_collate(
                    [self.maker.generated(np.random.default_rng(seed)) for seed in (0, 1)]
                )
                with blamed_on(f"{recipe.stage}.loss", "it should take (network, batch) and return a mean"):
                    module.loss(module.network, batch).backward()

    def with_imagenet(self, weights: str | None) -> Weighted:
        """The network after the first stage."""
        network, spec = copy.deepcopy(self.blank)
        network.load_imagenet(_stand_in_weights() if weights == STAND_IN else imagenet.load_weights(weights))
        return network, spec.after("stand-in imagenet" if weights == STAND_IN else "imagenet")


def _maker(settings: Settings, config: MethodConfig, spec: ModelSpec) -> ClipMaker:
    options = dict(settings.synth)
    generator = Component("synth", options.pop("_target_", ""), options).build()
    is_spread = spec.output == "wave" and not spec.map.crop_px
    maker = ClipMaker(spec.map, tuple(stage.build() for stage in config.filters), generator, is_spread)
    maker = maker.with_options(crop_px=spec.map.crop_px, crop=spec.map.crop)
    try:  # here rather than in a worker, where it would be a traceback
        maker.generated(np.random.default_rng(0))
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"synth: {error}; check the generator's options") from error
    return maker


def _take_weights(network: Network, path: Path) -> None:
    """Give a network the weights in a checkpoint. It may have layers that the checkpoint lacks."""
    source, spec = checkpoint.load(path)
    if spec.subjects:  # a fold could not tell whether it had seen its test subjects
        raise InputError(f"pretrain.start_from={path}: it was trained on recordings; give it as checkpoint=")
    own = network.state_dict()
    for name, weights in source.state_dict().items():
        if name not in own or own[name].shape != weights.shape:
            raise InputError(f"pretrain.start_from={path}: its {name} does not fit; choose its own model=")
    network.load_state_dict(source.state_dict(), strict=False)


def _stand_in_weights() -> dict[str, Tensor]:
    from torchvision.models import resnet18

    torch.manual_seed(0)
    return resnet18().state_dict()
