"""Short-time spectra as plain convolutions, which train on any device and export to ONNX.

A spectrum has shape (batch, signals, 2, hops, bins), with the real part before the imaginary.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

BINS = 40
_FIRST_BIN, _BIN_HZ = 3, 15 / 128  # 21 to 295 bpm
_HOP_S, _HOPS_IN_WINDOW = 1.6, 4
_FLOOR = 0.05  # of the power of white noise with unit variance


class Stft(nn.Module):
    """Hann windows of 6.4 s over signals sampled at `fps`."""

    basis: Tensor

    def __init__(self, fps: float) -> None:
        super().__init__()
        self.hop = round(_HOP_S * fps)
        window = torch.hann_window(_HOPS_IN_WINDOW * self.hop, dtype=torch.float64)
        hz = (_FIRST_BIN + torch.arange(BINS, dtype=torch.float64)) * _BIN_HZ
        angle = 2 * torch.pi * hz[:, None] * torch.arange(len(window)) / fps
        basis = torch.cat([angle.cos(), -angle.sin()]) * window / window.norm()
        below_nyquist = (hz < fps / 2).repeat(2)[:, None]
        self.register_buffer("basis", (basis * below_nyquist).float()[:, None], persistent=False)
        self._gain = 2 * self.hop * _BIN_HZ / fps

    def forward(self, signals: Tensor) -> Tensor:
        """The spectra of signals of shape (batch, signals, frames)."""
        padded = functional.pad(signals.flatten(0, 1)[:, None], (2 * self.hop, 3 * self.hop - 1))
        spectra = functional.conv1d(padded, self.basis, stride=self.hop)
        return spectra.unflatten(1, (2, BINS)).mT.unflatten(0, (-1, signals.shape[1]))

    def inverse(self, spectra: Tensor, frames: int) -> Tensor:
        """The signals that have these spectra, shape (batch, signals, frames)."""
        padded = functional.conv_transpose1d(
            spectra.flatten(0, 1).mT.flatten(1, 2), self.basis, stride=self.hop
        )
        signals = self._gain * padded[:, 0, 2 * self.hop : 2 * self.hop + frames]
        return signals.unflatten(0, (-1, spectra.shape[1]))

    @staticmethod
    def octaves() -> Tensor:
        """The matrix that reads each bin at twice its rate, then at half, shape (bins, 2 * bins)."""
        bins = _FIRST_BIN + torch.arange(BINS)
        return (1 - (bins[:, None] - torch.cat([2 * bins, bins / 2])).abs()).clamp(min=0)


def log_power(spectra: Tensor) -> Tensor:
    """Shape (batch, signals, hops, bins); near 0 for noise of unit variance."""
    return (_power(spectra) + _FLOOR).log() / 2


def in_phase(first: Tensor, second: Tensor) -> Tensor:
    """The cosine of the angle between two spectra, which fades where either is faint."""
    return (first * second).sum(2) * ((_power(first) + _FLOOR) * (_power(second) + _FLOOR)).rsqrt()


def coherence(first: Tensor, second: Tensor) -> Tensor:
    """How steady the angle between two spectra is over five hops, in 0-1."""

    def lasting(values: Tensor) -> Tensor:
        return functional.avg_pool2d(values, (5, 1), stride=1, padding=(2, 0))

    real = lasting((first * second).sum(2))
    imaginary = lasting(first[:, :, 0] * second[:, :, 1] - first[:, :, 1] * second[:, :, 0])
    powers = (lasting(_power(first)) + _FLOOR) * (lasting(_power(second)) + _FLOOR)
    return (real.square() + imaginary.square()) / powers


def _power(spectra: Tensor) -> Tensor:
    return spectra.square().sum(2)
