"""What the networks that rPPG-Toolbox has too share: their layout, their labels and their wave."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv1d, pad
from torch.utils.checkpoint import checkpoint

from rppg_dl.models.networks.base import Batch, Network

LABELS = ("standardised", "difference")
_VALUES_AT_ONCE = 2**22  # of the input; the activations kept for a gradient are up to 100 times as many
_TREND_HZ, _TREND_REACH_S = 0.48, 2.0  # the Toolbox's detrending, lambda = 100 at 30 frames/s
_USUAL_HZ = 1.25


class PixelNetwork(Network):
    """A network that draws one value for each frame of face crops.

    A subclass defines `draw`, the network as published, and `compare`, its loss.

    Args:
        label: What it draws: the `standardised` pulse, or its `difference` to the next frame.
    """

    output = "wave"
    needs_wave = True
    overlap = 0.25
    channels = 3
    frames_multiple = 1
    """`draw` is given a multiple of this many frames."""

    def __init__(self, *, fps: float, label: str) -> None:
        super().__init__()
        if label not in LABELS:
            raise ValueError(f"label={label} is neither {' nor '.join(LABELS)}")
        self.fps, self.label = fps, label
        self._trend_kernel: Tensor
        self.register_buffer("_trend_kernel", _smoother(fps), persistent=False)

    def draw(self, video: Tensor) -> Tensor:
        """Values of shape (batch, frames) from a video of shape (batch, channels, frames, height, width)."""
        raise NotImplementedError

    def compare(self, drawn: Tensor, batch: Batch) -> Tensor:
        """The loss of what was drawn, given a batch whose `pulse` is the label."""
        raise NotImplementedError

    def forward(self, crops: Tensor) -> Tensor:
        """The pulse, shape (batch, frames), from crops of shape (batch, channels, height, width, frames)."""
        drawn = self.drawn(crops).float()
        drawn = drawn - drawn.mean(-1, keepdim=True)
        return self._integrated(drawn) if self.label == "difference" else drawn

    def loss(self, batch: Batch) -> Tensor:
        crops, labelled = batch["inputs"], batch.copy()
        if self.label == "difference":
            labelled["pulse"] = difference_label(batch["pulse"])
        pieces = crops.split(max(_VALUES_AT_ONCE // crops[0].numel(), 1))
        if len(pieces) == 1 or crops.device.type != "cpu":
            return self.compare(self.drawn(crops), labelled)
        # A whole batch would take 10 GB, so each piece's activations are computed again for its gradient.
        drawn = [checkpoint(self.drawn, piece, use_reentrant=False) for piece in pieces]
        return self.compare(torch.cat(drawn), labelled)

    def drawn(self, crops: Tensor) -> Tensor:
        """What `draw` makes of crops laid out as for `forward`, at any length."""
        if crops.ndim != 5 or crops.shape[1] != self.channels:
            raise ValueError(f"it needs face crops of {self.channels} channels")
        frames, multiple = crops.shape[-1], self.frames_multiple
        padded = torch.arange((frames + multiple - 1) // multiple * multiple, device=crops.device)
        # The copy has the channels innermost, where convolutions are quickest.
        video = crops.permute(0, 4, 2, 3, 1).index_select(1, padded.clamp(max=frames - 1))
        return self.draw(video.permute(0, 4, 1, 2, 3))[:, :frames]

    def _integrated(self, slopes: Tensor) -> Tensor:
        """The wave with these slopes, without the drift that summing them leaves."""
        wave = (slopes.cumsum(-1) - slopes)[:, None] * (2 * torch.pi * _USUAL_HZ / self.fps)
        reach = self._trend_kernel.shape[-1] // 2
        return (wave - conv1d(pad(wave, (reach, reach), "replicate"), self._trend_kernel))[:, 0]


def difference_label(pulse: Tensor) -> Tensor:
    """The steps of pulses, shape (batch, frames), over their deviation, and 0 for the last frame."""
    steps = pulse.diff()
    return pad(steps / steps.std(-1, correction=0, keepdim=True).clamp(min=1e-6), (0, 1))


def frame_differences(video: Tensor) -> Tensor:
    """Each next frame minus the current one, and zeros for the last; the shape is that of `draw`'s video."""
    return torch.cat([video[:, :, 1:], video[:, :, -1:]], 2) - video


def require_at_least(least: int, **options: int) -> None:
    """Refuse a size that is no whole number, or too small."""
    for name, value in options.items():
        if not isinstance(value, int) or value < least:
            raise ValueError(f"{name}={value} is not a whole number of {least} or more")


def _smoother(fps: float) -> Tensor:
    """What smoothness priors amount to away from a wave's ends, shape (1, 1, taps)."""
    reach = round(_TREND_REACH_S * fps)
    gain = 1 / (1 + (np.fft.rfftfreq(2 * reach + 1, 1 / fps) / _TREND_HZ) ** 4)
    return torch.tensor(np.fft.fftshift(np.fft.irfft(gain, 2 * reach + 1)), dtype=torch.float32)[None, None]
