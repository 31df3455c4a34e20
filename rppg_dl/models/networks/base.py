"""The contract that every network keeps."""

from typing import Literal, TypedDict

from torch import Tensor, nn


class Batch(TypedDict):
    """Training clips and their labels.

    Attributes:
        inputs: What the map builder made, shape (batch, channels, ..., frames).
        pulse: Blood volume with unit variance, shape (batch, frames). Zeros if there is no pulse
            or no wave is known.
        rate_bpm: Mean heart rate, shape (batch,). NaN if there is no pulse.
        in_phase: Whether `pulse` is the face's own, as in generated clips, shape (batch,).
            A contact sensor's wave lags by an unknown time.
    """

    inputs: Tensor
    pulse: Tensor
    rate_bpm: Tensor
    in_phase: Tensor


class Network(nn.Module):
    """A network from a clip's map to its pulse or its rate.

    A subclass takes plain keyword arguments, `fps` among them, so that a checkpoint can rebuild it.
    `output` says what `forward` returns:

    - `wave`: the pulse, shape (batch, frames);
    - `distribution`: probabilities over `rppg_dl.models.rates.RATES_BPM`, shape (batch, rates);
    - `scalar`: the rate in bpm, shape (batch,).
    """

    output: Literal["wave", "distribution", "scalar"]
    needs_wave: bool
    """Whether the loss needs a reference wave, so that labels with rates alone will not do."""
    context_s: float = 0.0
    """How much a wave network reads at once in prediction, if it gains from more than a training clip."""
    overlap: float = 2 / 3
    """The least share of a wave network's clip that the next one reads again in prediction."""
    filters: tuple[str, ...] | None = None
    """The filters that `method.filters=auto` trains it behind, if not the usual ones."""
    progress: float = 0.0
    """The share of the stage's steps that training has done, for a loss that changes with it."""

    def loss(self, batch: Batch) -> Tensor:
        """Run the network on a batch and return its mean training loss."""
        raise NotImplementedError

    def load_imagenet(self, weights: dict[str, Tensor]) -> None:
        """Start from ResNet-18's ImageNet weights. Only networks with that backbone define this."""
        raise NotImplementedError
