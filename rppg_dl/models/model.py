"""`Model`: a trained network run over a segment of any length, through torch or onnxruntime."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from rppg_dl.classical.spectrum import TINY, Spectrogram, spectrogram
from rppg_dl.models.rates import RATES_BPM
from rppg_dl.models.runtimes import open_onnx, torch_forward
from rppg_dl.models.spec import ModelSpec
from rppg_dl.traces import Array, Traces

if TYPE_CHECKING:
    import torch

    from rppg_dl.models.networks.base import Network

SHIPPED_DIR = Path(__file__).parent / "shipped"

_BATCH_VALUES = 2**17  # a batch is closed at this many input values, which bounds the activations too
_SCALAR_WIDTH_BPM = 3.0
_PEAK_BPM = 6.0


class Segment(Protocol):
    """`Traces`, or anything else that gives their clips in order without holding them all."""

    @property
    def start_s(self) -> float: ...

    def __len__(self) -> int: ...

    def clips(self, starts: Iterable[int], frames: int) -> Iterator[Traces]: ...


@dataclass(frozen=True, eq=False)
class Model:
    """A trained network with its preprocessing. Every segment must be even at `spec.map.fps`.

    Attributes:
        forward: The network, from maps of shape (batch, channels, ..., frames) to its outputs.
    """

    spec: ModelSpec
    forward: Callable[[Array], Array]

    @classmethod
    def from_network(
        cls, network: "Network", spec: ModelSpec, device: "torch.device | None" = None
    ) -> "Model":
        """A snapshot of a torch network, on `device` or else on a GPU if there is one."""
        return cls(spec, torch_forward(network, device))

    def pulse(self, segment: Traces) -> Array:
        """A waveform network's pulse, shape (frames,).

        Clips overlap by `spec.overlap` or more and are cross-faded. They are never rescaled, because
        a network's amplitude shows how sure it is.
        """
        frames = self._clip_frames(segment)
        spare, step = len(segment) - frames, max(int(frames * (1 - self.spec.overlap)), 1)
        starts = np.linspace(0, spare, math.ceil(spare / step) + 1).round().astype(int)
        taper = np.sin(np.pi * (np.arange(frames) + 0.5) / frames) ** 2
        pulse, weight = np.zeros((2, len(segment)))
        for start, wave in zip(starts, self._outputs(segment, starts), strict=True):
            pulse[start : start + frames] += taper * wave[:frames]
            weight[start : start + frames] += taper
        return pulse / weight

    def spectrogram(self, segment: Segment, times_s: Array) -> Spectrogram:
        """A rate network's probabilities over `RATES_BPM`, from the clip nearest to each time."""
        frames = self._clip_frames(segment)
        centres = (np.asarray(times_s) - segment.start_s) * self.spec.map.fps
        starts = np.clip(np.round(centres - frames / 2), 0, len(segment) - frames).astype(int)
        distinct, rows = np.unique(starts, return_inverse=True)
        power = np.empty((len(distinct), len(RATES_BPM)))
        for row, output in enumerate(self._outputs(segment, distinct)):
            power[row] = _bell(output) if self.spec.output == "scalar" else output
        return Spectrogram(np.asarray(times_s), RATES_BPM, power[rows])

    def mean_bpm(self, segments: Sequence[Segment]) -> float:
        """A video's rate as in Niu et al. (2018): the mean over `spec.random_clips` random clips.

        Every possible clip is equally likely. The draw is seeded, so a video always gets one answer.
        """
        choices = np.array([len(segment) - self._clip_frames(segment) + 1 for segment in segments])
        rng = np.random.default_rng(0)
        counts = rng.multinomial(self.spec.random_clips, choices / choices.sum())
        total_bpm = 0.0
        for segment, choice, count in zip(segments, choices, counts, strict=True):
            starts, repeats = np.unique(rng.integers(choice, size=count), return_counts=True)
            for output, repeat in zip(self._outputs(segment, starts), repeats, strict=True):
                total_bpm += repeat * self._rate_bpm(output)
        return float(total_bpm / self.spec.random_clips)

    def _rate_bpm(self, output: Array) -> float:
        """One clip's rate, whichever kind of output the network has."""
        if self.spec.output != "wave":
            return float(output) if self.spec.output == "scalar" else _peak_bpm(output)
        fps = self.spec.map.fps
        centre_s = np.array([len(output) / fps / 2])
        return _peak_bpm(spectrogram(output, centre_s, fps=fps, rates_bpm=RATES_BPM).power[0] + TINY)

    def _clip_frames(self, segment: Segment) -> int:
        return min(self.spec.read_frames, len(segment))

    def _outputs(self, segment: Segment, starts: Iterable[int]) -> Iterator[Array]:
        """The network's output for the clip at each start, with one small batch in memory at a time."""
        batch = []
        for clip in segment.clips(starts, self.spec.read_frames):
            batch.append(self._map(clip))
            if len(batch) * batch[0].size >= _BATCH_VALUES:
                yield from self.forward(np.stack(batch))
                batch = []
        if batch:
            yield from self.forward(np.stack(batch))

    def _map(self, clip: Traces) -> Array:
        values = self.spec.map.build(clip)
        missing = self.spec.map.frames - len(clip)
        if self.spec.fixed_length and missing:
            # A mirror image has the same rate and makes no step.
            return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, missing)], mode="reflect")
        return values


def load_model(path: Path | str | None = None) -> Model:
    """The model in a checkpoint or an `.onnx` file, or the shipped one. Only a checkpoint needs torch."""
    path = SHIPPED_DIR / "model.onnx" if path is None else Path(path).expanduser()
    if path.suffix.lower() == ".onnx":
        return Model(*open_onnx(path))
    from rppg_dl.models import checkpoint

    return Model.from_network(*checkpoint.load(path))


def _bell(rate_bpm: Array) -> Array:
    """A single rate as a distribution, so that trackers can read it."""
    centre_bpm = np.clip(rate_bpm, RATES_BPM[0], RATES_BPM[-1])
    bell = np.exp(-0.5 * ((RATES_BPM - centre_bpm) / _SCALAR_WIDTH_BPM) ** 2)
    return bell / bell.sum()


def _peak_bpm(probabilities: Array) -> float:
    """The centre of a distribution's highest peak. Its overall mean may lie between two peaks."""
    near = np.abs(RATES_BPM - RATES_BPM[probabilities.argmax()]) <= _PEAK_BPM
    return float(np.average(RATES_BPM[near], weights=probabilities[near]))
