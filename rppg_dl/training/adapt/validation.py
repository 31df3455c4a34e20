"""Whether adapting helps, told without a ground truth and alike for every objective.

No objective's own loss could tell: a spectral one goes on falling while the error grows, and the starting
model's pseudo-labels cover only what it could read already. But a model that reads a recording well finds
the same rate in a harder copy of it. One that draws a sine does too, so generated clips count as well.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import Dataset

from rppg_dl.models.networks.base import Network
from rppg_dl.models.rates import RATES_BPM
from rppg_dl.training.adapt.objectives import spectra
from rppg_dl.training.clips import VALIDATION_KEY, Clip, ClipMaker, LabelledRecording

Pair = tuple[LabelledRecording, LabelledRecording]
"""A recording, and a harder copy with the places that both have."""

_MISSED_BPM = 10.0
_GENERATED_WEIGHT = 2.0  # so that perfect agreement cannot pay for missing every generated clip


@dataclass(frozen=True, eq=False)
class ValidationClips(Dataset[Clip]):
    """In turn a generated clip, and a harder copy's with the recording's own as its `original`."""

    maker: ClipMaker
    pairs: Callable[[], Sequence[Pair]]

    def __getitem__(self, index: int) -> Clip:
        rng, pairs = np.random.default_rng([*VALIDATION_KEY, index]), self.pairs()
        if index % 2 or not pairs:
            clip = self.maker.with_options(held_out=True).generated(rng)
            return clip | {"original": clip["inputs"], "is_copy": False}
        original, copy = pairs[index // 2 % len(pairs)]
        place = copy.any_place(rng, self.maker.duration_s, None)
        clip = copy.cut(self.maker, place)
        return clip | {"original": original.cut(self.maker, place)["inputs"], "is_copy": True}


def disagreement(network: Network, batch: dict[str, Any], *, fps: float) -> Tensor:
    """The mean of how far each clip's rate is from the original's or the true one, as 0 to 1 for 10 bpm.

    For a generated clip without a pulse it is the variance of the wave that is drawn.
    """
    is_copy, output = batch["is_copy"], network(batch["inputs"]).float()
    wanted_bpm = batch["rate_bpm"].clone()
    if is_copy.any():
        wanted_bpm[is_copy] = _rates_bpm(network, network(batch["original"][is_copy]).float(), fps=fps)
    missed = ((_rates_bpm(network, output, fps=fps) - wanted_bpm).abs() / _MISSED_BPM).clamp(max=1)
    invented = output.var(-1) if network.output == "wave" else torch.zeros_like(missed)
    misses = missed.where(wanted_bpm.isfinite(), invented)
    return misses.where(is_copy, _GENERATED_WEIGHT * misses).mean()


def _rates_bpm(network: Network, output: Tensor, *, fps: float) -> Tensor:
    if network.output == "scalar":
        return output
    if network.output == "distribution":
        return output.new_tensor(RATES_BPM)[output.argmax(-1)]
    hz, power = spectra(output, fps=fps)
    return 60 * hz[(power * ((60 * hz >= RATES_BPM[0]) & (60 * hz <= RATES_BPM[-1]))).argmax(-1)]
