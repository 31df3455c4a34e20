"""What teaches a network on recordings that have no ground truth."""

from typing import Any

import torch
from torch import Tensor

from rppg_dl.errors import InputError
from rppg_dl.models.spec import ModelSpec
from rppg_dl.traces import Traces
from rppg_dl.training.adapt import pseudo_labels
from rppg_dl.training.adapt.pseudo_labels import PseudoLabel
from rppg_dl.training.plugins import Plugin
from rppg_dl.training.settings import Adapt

_BIN_HZ = 1 / 60
_TINY = 1e-8


class Teacher:
    """The model's own reliable windows are the targets for harder copies of the same clip.

    Every objective is a subclass, which changes the targets or else adds a loss that needs none.
    """

    has_target = True
    """Whether its clips go to the network's own loss, as labelled ones do. If not, `loss` gets them."""
    in_phase = True
    """Whether the target's sign and timing are the face's own."""
    parts = 0
    """How many rows and columns of the face each become a clip of their own, beside the whole."""
    reverses = False
    """Whether half of the clips are played backwards."""

    @property
    def views(self) -> int:
        """The clips that one place in a video gives."""
        return self.parts**2 + 1

    def label(self, traces: Traces, own: PseudoLabel) -> PseudoLabel:
        """The target for a recording, given the model's `own` reading of it."""
        return own

    def loss(self, waves: Tensor, batch: dict[str, Any], *, fps: float) -> Tensor:
        """The mean loss of waves, shape (clips, frames). `batch` has each clip's `speed` and `video`."""
        raise NotImplementedError


class Pos(Teacher):
    """POS's wave is the target, as in rPPG-Toolbox."""

    in_phase = False  # a colour projection has a sign of its own

    def label(self, traces: Traces, own: PseudoLabel) -> PseudoLabel:
        return pseudo_labels.of_pos(traces)


class Sinc(Teacher):
    """A pulse lies in the heart's band and in one peak, and a batch of pulses covers the band.

    J. Speth, N. Vance, P. Flynn and A. Czajka, "Non-Contrastive Unsupervised Learning of Physiological
    Signals from Video", CVPR 2023.
    """

    has_target, reverses = False, True

    def __init__(self, low_hz: float = 0.66, high_hz: float = 3.0, peak_hz: float = 0.1) -> None:
        self.low_hz, self.high_hz, self.peak_hz = low_hz, high_hz, peak_hz

    def loss(self, waves: Tensor, batch: dict[str, Any], *, fps: float) -> Tensor:
        hz, power = spectra(waves, fps=fps)
        own_hz = hz / batch["speed"][:, None]  # the band moves with the speed that a clip is played at
        in_band = power * ((own_hz >= self.low_hz) & (own_hz <= self.high_hz))
        bandwidth = 1 - _shares(in_band, of=power).sum(-1)
        near_peak = (hz - hz[in_band.argmax(-1, keepdim=True)]).abs() <= self.peak_hz
        sparsity = _shares(in_band * ~near_peak, of=in_band).sum(-1)
        mean = _shares(power[:, (hz >= self.low_hz) & (hz <= self.high_hz)]).mean(0)
        variance = (mean - 1 / len(mean)).cumsum(0).square().mean()
        return bandwidth.mean() + sparsity.mean() + variance


class ContrastPhys(Teacher):
    """Spectra agree between the parts and moments of one video, and differ between videos.

    Z. Sun and X. Li, "Contrast-Phys: Unsupervised Video-based Remote Physiological Measurement via
    Spatiotemporal Contrast", ECCV 2022. Their network draws a wave for each part of the face. Ours draw
    one, so each quarter is read on its own, and the whole face takes the place of the quarters' mean.
    """

    has_target, parts = False, 2

    def __init__(self, cuts: int = 4, low_bpm: float = 40.0, high_bpm: float = 250.0) -> None:
        self.cuts, self.low_bpm, self.high_bpm = cuts, low_bpm, high_bpm

    def loss(self, waves: Tensor, batch: dict[str, Any], *, fps: float) -> Tensor:
        halves = waves.unfold(-1, waves.shape[-1] // 2, 1)
        clips = torch.arange(len(waves), device=waves.device).repeat(self.cuts)
        hz, power = spectra(halves[clips, torch.randint_like(clips, halves.shape[1])], fps=fps, padded=False)
        shares = _shares(power[:, (60 * hz >= self.low_bpm) & (60 * hz <= self.high_bpm)])
        distances = (shares[:, None] - shares).square().sum(-1)
        same = batch["video"][clips, None] == batch["video"][clips]
        pulled = (distances * same).sum() / (same.sum() - len(same)).clamp(min=1)
        return pulled - (distances * ~same).sum() / (~same).sum().clamp(min=1)


def make_objective(recipe: Adapt, spec: ModelSpec) -> Teacher:
    """The recipe's objective, provided that it can teach this model."""
    kinds = {"teacher": Teacher, "pos": Pos, "sinc": Sinc, "contrast_phys": ContrastPhys}
    names = {name: f"{__name__}.{kind.__name__}" for name, kind in kinds.items()}
    objective: Teacher = Plugin.of("adapt.objective", recipe.objective, names).make(kind=Teacher)
    if not objective.has_target and spec.output != "wave":
        raise InputError(
            f"adapt.objective={recipe.objective}: it needs a network that gives a wave; use teacher"
        )
    if objective.parts and recipe.unlabelled_clips < (least := 2 * objective.views):
        raise InputError(
            f"adapt.batch_size={recipe.batch_size}: the objective needs {least} unlabelled clips a batch; "
            "raise it, or lower adapt.synthetic_share"
        )
    return objective


def spectra(waves: Tensor, *, fps: float, padded: bool = True) -> tuple[Tensor, Tensor]:
    """The frequencies in Hz, shape (bins,), and each wave's power at them, shape (waves, bins)."""
    length = max(round(fps / _BIN_HZ) * padded, waves.shape[-1])
    bins = torch.view_as_real(torch.fft.rfft(waves - waves.mean(-1, keepdim=True), length))
    return torch.fft.rfftfreq(length, 1 / fps, device=waves.device), bins.square().sum(-1)


def _shares(power: Tensor, of: Tensor | None = None) -> Tensor:
    return power / ((power if of is None else of).sum(-1, keepdim=True) + _TINY)
