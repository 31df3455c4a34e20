"""The shipped network: it weighs a face's regions, and judges their sums over rate and time."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from rppg_dl.data.maps import pyramid
from rppg_dl.models.networks.base import Batch, Network
from rppg_dl.models.networks.losses import clarity, timing_loss, wave_loss
from rppg_dl.models.networks.stft import BINS, Stft, coherence, in_phase, log_power
from rppg_dl.models.networks.timekeeper import Timekeeper
from rppg_dl.models.networks.waveform import GatedBlock, unit

_BLOOD = (1.18, 0.25, 0.35)  # the pulse along luma and the two chroma axes
_FACE = slice(0, pyramid.BACKGROUND)
_CANDIDATES, _PROBES = 3, 6
_GIVEN, _CLUES = 10, 24
_TIMING_WEIGHT, _DIRECT_WEIGHT = 0.28, 0.07
_CLEAN = 0.05  # a squared error below which a wave gains little from more


class SpectralNet(Network):
    """Reads the pulse wave from `map=pyramid`, at half the frame rate, in rounds of three steps.

    1. Each region is weighed by how it agrees with the last round's guesses.
    2. Convolutions over time turn the weighted sums into a few candidate waves.
    3. Convolutions over the candidates' spectrogram keep what looks like a heart and mute the rest.

    The third step also sees the spectra of the background, the head's motion and the face's colours. What
    gives away a lamp or a tremor looks the same at every rate there, so it is learnt once for all rates.

    Args:
        is_head: Whether another network takes the first round's first step, and gives `read` its sums.
        keeps_time: Whether a `Timekeeper` follows, and the loss cares where each beat falls.
        context_s: How much it reads at once in prediction.
    """

    output = "wave"
    needs_wave = True
    context_s = 30.0  # over a longer time, a region is less likely to agree with a guess by chance

    def __init__(
        self,
        *,
        fps: float,
        width: int = 40,
        spectral_width: int = 24,
        heads: int = 8,
        rounds: int = 3,
        is_head: bool = False,
        keeps_time: bool = False,
        context_s: float = context_s,
    ) -> None:
        super().__init__()
        self.fps, self.stft, self.context_s = fps, Stft(fps / 2), context_s
        self.describe = nn.Linear(16, width)
        self.scales = nn.Parameter(torch.zeros(len(pyramid.SIDES), width))
        self.listen = nn.Conv1d(_GIVEN + 3, width, 7, padding=3)
        self.look = nn.Linear(_CLUES, spectral_width)
        self.sizes = nn.Linear(_GIVEN + 4, spectral_width)
        self.rates = nn.Parameter(torch.zeros(BINS, spectral_width))
        self.regions = nn.ModuleList(_Regions(width, heads) for _ in range(rounds - is_head))
        self.rounds = nn.ModuleList(_Round(width, spectral_width, heads, self.stft) for _ in range(rounds))
        self.probes = nn.ModuleList(
            nn.Conv1d(width, _PROBES - _CANDIDATES, 3, padding=1) for _ in range(rounds - 1)
        )
        self.polish = nn.Sequential(*(GatedBlock(width, dilation) for dilation in (1, 3, 1)))
        self.readout = nn.ConvTranspose1d(width, 1, 5, stride=2, padding=2, output_padding=1)
        self.timekeeper = Timekeeper(width, heads) if keeps_time else None

    def forward(self, maps: Tensor) -> Tensor:
        """Waves of shape (batch, frames) from maps of shape (batch, 7, 83, frames)."""
        return self.read(maps)[0]

    def loss(self, batch: Batch) -> Tensor:
        wave, masks, direct = self.read(batch["inputs"])
        loss = wave_loss(wave, batch, fps=self.fps) + self.mask_loss(masks, batch["pulse"]).mean()
        if direct is None:
            return loss
        noise = (direct.float() - batch["pulse"]).square().mean(-1)
        loss = loss + _DIRECT_WEIGHT * (clarity(wave, batch) * (noise / _CLEAN).log1p()).mean()
        return loss + _TIMING_WEIGHT * timing_loss(wave, batch, fps=self.fps)

    def mask_loss(self, masks: Tensor, pulse: Tensor) -> Tensor:
        """How badly the rounds mark where each true wave's power lies, shape (batch,)."""
        power = self.stft(pulse[:, None, ::2]).float().square().sum(2)[:, 0]
        ridge = (power / (power.amax(-1, keepdim=True) + 1e-6)).expand_as(masks)
        errors = functional.binary_cross_entropy_with_logits(masks.float(), ridge, reduction="none")
        return 2 * errors.mean((0, 2, 3))

    def read(self, maps: Tensor, sums: Tensor | None = None) -> tuple[Tensor, Tensor, Tensor | None]:
        """The wave, the logits of each round's first mask, and the `Timekeeper`'s direct wave if any.

        The logits have shape (rounds, batch, hops, bins).

        Args:
            sums: For a head, the first guesses at half the frame rate, shape (batch, heads, frames / 2).
        """
        if maps.shape[1:-1] != pyramid.SHAPE:
            raise ValueError("it needs map=pyramid")
        halved = maps[..., ::2].contiguous()
        energy = halved[:, pyramid.SLOPES].square().mean(-1) + pyramid.LEAST_ENERGY
        slopes = halved[:, pyramid.SLOPES] * energy.rsqrt()[..., None]
        rows = torch.cat([slopes[:, :, _FACE], halved[:, pyramid.DECORRELATED, _FACE]], dim=1)
        skin = halved[:, pyramid.SKIN, _FACE]

        given = _given_waves(slopes, rows, energy, skin.mean(-1))
        spectra = self.stft(given)
        counts = [side * side for side in pyramid.SIDES]
        scales = torch.cat(
            [scale.expand(count, -1) for scale, count in zip(self.scales, counts, strict=True)]
        )
        regions = self.describe(_descriptions(rows, energy[..., _FACE], skin)) + scales
        state = self.listen(torch.cat([given, _unrest(slopes), skin[:, pyramid.WHOLE, None]], dim=1))
        picture = self.look(_clues(spectra, self.stft(slopes[:, ::2, pyramid.MIDDLE].flatten(1, 2))))
        picture = picture + self.sizes(_sizes(energy, rows))[:, None, None] + self.rates

        probes, masks, weighings = given[:, :_PROBES], [], iter(self.regions)
        for index, judge in enumerate(self.rounds):
            if index or sums is None:
                regions, sums = next(weighings)(rows, probes, regions)
            state, picture, kept, mask = judge(sums, state, picture, spectra)
            masks.append(mask)
            if index < len(self.probes):
                probes = torch.cat([kept, self.probes[index](state)], dim=1)
        state = self.polish(state)
        wave, direct = self.readout(state)[:, 0, : maps.shape[-1]], None
        if self.timekeeper:
            wave, direct = self.timekeeper(wave, sums, state)
        return wave, torch.stack(masks), direct


class _Regions(nn.Module):
    """Weighs the rows, given how each correlates with some probes. Weights can be negative."""

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.observe = nn.Linear(6 * _PROBES, width)
        self.norm = nn.LayerNorm(width)
        self.own = nn.Linear(width, 2 * width)
        self.shared = nn.Linear(width, 2 * width, bias=False)
        self.update = nn.Linear(2 * width, width)
        self.weigh = nn.Linear(width, heads * 7)

    def forward(self, rows: Tensor, probes: Tensor, regions: Tensor) -> tuple[Tensor, Tensor]:
        """The new `regions`, shape (batch, regions, width), and the sums, shape (batch, heads, frames)."""
        flat = rows.flatten(1, 2)
        correlation = flat @ unit(probes).mT / rows.shape[-1]
        regions = regions + self.observe(4 * correlation.unflatten(1, (6, -1)).transpose(1, 2).flatten(2))
        seen = self.norm(regions)
        regions = regions + self.update((self.own(seen) + self.shared(seen.mean(1, keepdim=True))).relu())
        scores = self.weigh(regions).mT.unflatten(1, (-1, 7))
        return regions, unit((scores[:, :, :1].softmax(-1) * scores[:, :, 1:]).flatten(2) @ flat)


class _Round(nn.Module):
    """Draws candidate waves from the regions' sums, and masks their spectrograms."""

    def __init__(self, width: int, spectral_width: int, heads: int, stft: Stft) -> None:
        super().__init__()
        self.stft = stft
        self.embed = nn.Conv1d(heads, width, 5, padding=2)
        self.filter = GatedBlock(width, 1)
        self.propose = nn.Conv1d(width, _CANDIDATES, 3, padding=1)
        self.look = nn.Linear(4 * _CANDIDATES, spectral_width)
        self.blocks = nn.Sequential(*(_RidgeBlock(spectral_width, dilation) for dilation in (1, 2)))
        self.mask = nn.Linear(spectral_width, _CANDIDATES)
        self.absorb = nn.Conv1d(_CANDIDATES, width, 5, padding=2)
        nn.init.constant_(self.mask.bias, -2.0)

    def forward(
        self, sums: Tensor, state: Tensor, picture: Tensor, given: Tensor
    ) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The new `state` and `picture`, the masked candidates, and the first one's logits."""
        state = self.filter(state + self.embed(sums))
        spectra = self.stft(unit(self.propose(state) + sums[:, :_CANDIDATES]))
        others = (spectra[:, [1, 2, 0]], given[:, :1], given[:, 3:4])
        clues = torch.cat([log_power(spectra), *(in_phase(spectra, other) for other in others)], dim=1)
        picture = self.blocks(picture + self.look(clues.permute(0, 2, 3, 1)))
        logits = self.mask(picture).permute(0, 3, 1, 2)
        kept = 2 * self.stft.inverse(spectra * logits.sigmoid()[:, :, None], state.shape[-1])
        return state + self.absorb(kept), picture, kept, logits[:, 0]


class _RidgeBlock(nn.Module):
    """A residual convolution over a picture of shape (batch, hops, bins, width).

    Each cell also sees its harmonic and its subharmonic, its rate over the whole clip, and its rivals.
    """

    octaves: Tensor

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.near = nn.Conv2d(width, width, 3, padding=(dilation, 1), dilation=(dilation, 1))
        self.related = nn.Linear(width, 8)
        self.harmonics = nn.Linear(16, width, bias=False)
        self.lasting = nn.Conv1d(width, width, 3, padding=1, bias=False)
        self.rivals = nn.Linear(width, width, bias=False)
        self.mix = nn.Linear(width, width)
        self.register_buffer("octaves", Stft.octaves(), persistent=False)

    def forward(self, picture: Tensor) -> Tensor:
        seen = self.norm(picture)
        near = self.near(seen.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        related = (self.related(seen).mT @ self.octaves).unflatten(-1, (2, -1)).flatten(2, 3).mT
        far = self.lasting(seen.mean(1).mT).mT[:, None] + self.rivals(picture.amax(2, keepdim=True))
        return picture + self.mix(functional.silu(near + self.harmonics(related) + far))


def _given_waves(slopes: Tensor, rows: Tensor, energy: Tensor, skin: Tensor) -> Tensor:
    """Waves that need no learning, shape (batch, 10, frames).

    The fine rows summed as blood would show in them, plain and decorrelated; the middle rows, decorrelated;
    the whole face's three axes; two of the background's; and the head's x and y.
    """
    spread = energy[..., _FACE] + 0.05 * energy[..., _FACE].log().mean((1, 2), keepdim=True).exp()
    blood = slopes.new_tensor(_BLOOD)[:, None] * (skin[:, None] + 0.05) * energy[..., _FACE].sqrt() / spread
    sums = [
        blood[:, :, scale].flatten(1)[:, None] @ rows[:, channels, scale].flatten(1, 2)
        for channels, scale in (
            (pyramid.SLOPES, pyramid.FINE),
            (pyramid.DECORRELATED, pyramid.FINE),
            (pyramid.DECORRELATED, pyramid.MIDDLE),
        )
    ]
    rest = slopes[:, :, pyramid.WHOLE], slopes[:, ::2, pyramid.BACKGROUND], slopes[:, :2, pyramid.MOTION]
    return torch.cat([unit(torch.cat(sums, dim=1)), *rest], dim=1)


def _descriptions(rows: Tensor, energy: Tensor, skin: Tensor) -> Tensor:
    """How large, smooth, coloured and shared each region's changes are, shape (batch, regions, 16)."""
    slopes, level = rows[:, pyramid.SLOPES], energy.log() / 2
    parts = [
        level / 3,
        level - level.mean(-1, keepdim=True),
        (slopes[..., 1:] * slopes[..., :-1]).mean(-1),
        (slopes * slopes[:, [1, 2, 0]]).mean(-1),
        (slopes * rows[:, pyramid.DECORRELATED]).mean(-1),
        skin.mean(-1)[:, None],
    ]
    return torch.cat(parts, dim=1).mT


def _unrest(slopes: Tensor) -> Tensor:
    """Steps of either sign, as at a key frame, vanish in any sum of rows but show in their energy."""
    return (slopes[:, ::2, pyramid.FINE].square().mean(2) + 0.05).log()


def _sizes(energy: Tensor, rows: Tensor) -> Tensor:
    """The absolute sizes that unit variance took away, and the clip's length, shape (batch, 14)."""
    level = energy.log() / 6
    length = torch.ones_like(rows[:, 0, 0]).sum(-1, keepdim=True).log() - math.log(200)
    parts = [level[..., pyramid.FINE].mean(-1), level[..., pyramid.MIDDLE].mean(-1)[:, ::2]]
    rest = level[..., pyramid.WHOLE], level[..., pyramid.BACKGROUND], level[:, :2, pyramid.MOTION]
    return torch.cat([*parts, *rest, length], dim=1)


def _clues(given: Tensor, middle: Tensor) -> Tensor:
    """What tells a heart from a lamp or a tremor, at each time and rate, shape (batch, hops, bins, 24).

    Args:
        given: The spectra of `_given_waves`.
        middle: The spectra of the middle rows' luma, then of their second chroma axis.
    """
    regions = middle.unflatten(1, (2, -1))
    parts = [
        log_power(given),
        in_phase(given[:, [3, 3, 4, 3, 5]], given[:, [4, 5, 5, 6, 7]]),
        coherence(given[:, [0, 0, 0, 3, 3]], given[:, [6, 8, 9, 8, 9]]),
        # A pulse has one phase across the face, where a tremor changes sign at every edge.
        log_power(regions.square().mean(2).sqrt()),
        log_power(regions.mean(2)),
    ]
    return torch.cat(parts, dim=1).permute(0, 2, 3, 1)
