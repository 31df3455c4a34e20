"""A generator that mixes the bank's filmed recordings with the physical generator's clips.

Rendering is slow, so a few hundred recordings have to go far. Each is played at many speeds. And with its
own pulse taken out it is pure noise of the kind that our front end makes, which can take any new pulse or be
laid over another recording. A codec treats pulse and noise together, so some clips keep the pulse as filmed.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rppg_dl.classical.spectrum import band_limited
from rppg_dl.data.maps.pyramid import cell_shares
from rppg_dl.data.rendered.playback import Take, any_of, load_takes, played
from rppg_dl.errors import require_between
from rppg_dl.synth.traces import physical, sources
from rppg_dl.synth.traces.noise import log_uniform
from rppg_dl.synth.traces.rhythm import uneven_heart
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.traces import Array, Traces

_AS_FILMED_SHARE, _COARSE_SHARE, _RECOIL_SHARE = 0.5, 0.1, 0.6
_CALM = ("weak_pulse", "head_motion", "expressions", "exercise", "grimaces", "tremor", "flicker", "breathing")


class _Bank(NamedTuple):
    """Takes, and how hard their clips are made.

    Attributes:
        overlaid_share, most_overlaid: How many clips get another take's noise, and at most how much of it.
        weakest: The least size of a new pulse, over one region's noise.
    """

    takes: list[Take]
    overlaid_share: float = 0.3
    most_overlaid: float = 0.7
    weakest: float = 0.1


def generate(
    rng: np.random.Generator,
    *,
    fps: float,
    frames: int,
    grid: Sequence[int],
    pulseless_share: float = 0.15,
    without: Collection[str] = (),
    recordings: int = 500,
    filmed_share: float = 0.3,
    held_out: bool = False,
    uneven_share: float = 0.0,
    shared_recordings: int = 168,
    shared_share: float = 0.0,
    faint_share: float = 0.0,
    still_share: float = 0.0,
) -> Sample:
    """Draw one clip. The first call renders whichever of the bank's `recordings` are not in the cache.

    Args:
        held_out: Draw from the seventh of the recordings that training never sees.
        uneven_share: Of the hearts that were not filmed, those that are drawn beat by beat.
        shared_share: Of the filmed clips, those from a second bank of `shared_recordings`, in which
            seated people are heavily compressed.
        faint_share: Of all clips, those whose changes are scaled down. Real skin is smoother than
            drawn skin, so both its noise and what a codec leaves of its pulse are smaller.
        still_share: Of all clips, those of a motionless face with a clear pulse that is mostly steady.
            Without them a network takes a quick, even heart for a lamp.
    """
    require_between(
        0,
        1,
        filmed_share=filmed_share,
        uneven_share=uneven_share,
        shared_share=shared_share,
        faint_share=faint_share,
        still_share=still_share,
    )
    takes = load_takes(recordings, (grid[0], grid[1]))[held_out]
    shared = load_takes(shared_recordings, (grid[0], grid[1]), shared=True)[held_out] if shared_share else []
    shares = {"pulseless_share": pulseless_share, "uneven_share": uneven_share}
    if still_share > 0 and pulseless_share < 1 and rng.random() < still_share:
        sample = _still(rng, fps=fps, frames=frames, grid=grid, without=without)
    elif rng.random() < filmed_share:
        # A drawn person's pulse survives a codec far better than a real one, so that bank is made harder.
        bank = _Bank(shared, 0.7, 3.0, 0.025) if shared and rng.random() < shared_share else _Bank(takes)
        sample = _from_takes(rng, bank, fps=fps, frames=frames, **shares)
        sample = replace(sample, conditions=("rendered video",))
    else:
        sample = physical.generate(rng, fps=fps, frames=frames, grid=grid, without=without, **shares)
    if faint_share > 0 and rng.random() < faint_share:
        sample = replace(
            sample, traces=_fainter(sample.traces, log_uniform(rng, 0.25, 0.8), rng.uniform(0.3, 1))
        )
    if rng.random() < _COARSE_SHARE:
        return replace(sample, traces=_coarsened(sample.traces, int(rng.integers(3, 8))))
    return sample


def _still(rng: np.random.Generator, *, without: Collection[str], **shape: Any) -> Sample:
    """A head that not even its heart moves. Skin beside the face may put the pulse into the background."""
    left_out = [*without, *_CALM, *(part for part in ("variability", "light") if rng.random() < 0.7)]
    sample = physical.generate(rng, **shape, pulseless_share=0, without=left_out)
    traces, face = sample.traces, sample.traces.face_rgb() + 1
    background = traces.background * (face / face.mean(axis=0)) ** max(rng.uniform(-0.5, 0.7), 0)
    motion = rng.normal(0, log_uniform(rng, 1e-5, 3e-4), traces.motion.shape)
    traces = replace(traces, background=background.astype(np.float32), motion=motion.astype(np.float32))
    return replace(sample, traces=traces)


def _from_takes(
    rng: np.random.Generator,
    bank: _Bank,
    *,
    fps: float,
    frames: int,
    pulseless_share: float,
    uneven_share: float,
) -> Sample:
    takes, alive, as_filmed = bank.takes, rng.random() >= pulseless_share, rng.random() < _AS_FILMED_SHARE
    fitting = [take for take in takes if take.has_pulse == alive]
    if as_filmed and fitting:
        sample = played(rng, any_of(rng, fitting).filmed, fps=fps, frames=frames)
    else:
        # What is left of a removed pulse must not be called no pulse.
        noise = any_of(rng, takes if alive else fitting or takes).noise
        sample = played(rng, noise, fps=fps, frames=frames)
        sample = _with_pulse(rng, sample.traces, bank.weakest, uneven_share, fps=fps) if alive else sample
    if rng.random() < bank.overlaid_share:
        other = played(rng, any_of(rng, takes).noise, fps=fps, frames=frames).traces
        gain = bank.most_overlaid * rng.uniform(-1, 1)
        traces = _overlaid(sample.traces, other, gain)
        sample = replace(sample, traces=_fainter(traces, 1 / abs(gain), 1) if abs(gain) > 1 else traces)
    return sample


def _with_pulse(
    rng: np.random.Generator, noise: Traces, weakest: float, uneven_share: float, *, fps: float
) -> Sample:
    """A new pulse on the skin, from barely readable to clear against this noise."""
    colour = noise.rgb.mean(axis=0).reshape(-1, 3) + 1
    skin = noise.weight.mean(axis=0).ravel()
    ones, none = np.ones(len(skin)), np.zeros(len(skin))
    face = sources.Face(noise.weight.shape[1:], noise.times_s, fps, colour, skin, ones, none, none)
    greens = np.log(np.maximum(noise.rgb[..., 1].reshape(len(noise), -1)[:, skin >= np.median(skin)], 1))
    level = np.median(band_limited(greens[:, ::3], fps=fps).std(axis=0))
    is_uneven = uneven_share > 0 and rng.random() < uneven_share
    strength = level * (log_uniform(rng, 0.25, 6) if is_uneven else weakest * log_uniform(rng, 1, 15))
    strength = float(np.clip(strength, 2e-3 * weakest, log_uniform(rng, 1.5e-3, 6e-3)))
    rate_bpm, pulse, normal_ms = (
        uneven_heart(rng, face.times_s) if is_uneven else (*physical.heart(rng, face), None)
    )
    blood = sources.blood(rng, face, pulse, strength=strength, compressed=rng.random() < 0.5)
    if rng.random() < _RECOIL_SHARE:
        # Each beat nods the head, and a codec that erases most of the pulse's colour keeps that.
        nod = rng.normal() * pulse + rng.normal() * np.gradient(pulse) / np.gradient(pulse).std()
        nod = np.roll(nod / nod.std(), rng.integers(-3, 4))
        blood.append(sources.Component(nod, level * log_uniform(rng, 0.02, 0.15) * face.slip(rng)))
        recoil = np.outer(nod, log_uniform(rng, 5e-5, 6e-4) * np.array([rng.normal(0, 0.4), 1]))
        noise = replace(noise, motion=noise.motion + recoil.astype(np.float32))
    rgb = noise.rgb * (1 + sources.total(blood, face).reshape(noise.rgb.shape))
    return Sample(replace(noise, rgb=rgb), pulse, rate_bpm, normal_ms=normal_ms)


def _overlaid(traces: Traces, other: Traces, gain: float) -> Traces:
    """Traces that also change as another take's do, in proportion."""

    def scaled(own: Array, laid: Array) -> Array:
        laid = np.maximum(laid, 0) + np.float32(4)
        return own * (laid / laid.mean(axis=0)) ** np.float32(gain)

    return replace(
        traces,
        rgb=scaled(traces.rgb, other.rgb),
        background=scaled(traces.background, other.background),
        motion=traces.motion + np.float32(gain) * other.motion,
    )


def _fainter(traces: Traces, gain: float, chroma_power: float) -> Traces:
    """Traces whose changes of luma are `gain` times as large, and those of chroma `gain ** chroma_power`."""
    on_chroma = gain**chroma_power
    mixing = (on_chroma * np.eye(3) + (gain - on_chroma) * sources.LUMA[:, None]).astype(np.float32)

    def scaled(values: Array) -> Array:
        rest = values.mean(axis=0)
        return rest + ((values - rest).reshape(-1, 3) @ mixing).reshape(values.shape)

    return replace(traces, rgb=scaled(traces.rgb), background=scaled(traces.background))


def _coarsened(traces: Traces, side: int) -> Traces:
    """What a grid of `side` cells a side would have seen, spread back over this one's cells."""
    shares = cell_shares(side, traces.weight.shape[1:])
    pooling = shares * (traces.weight.mean(axis=0).ravel() + np.float32(0.02))
    spreading = (shares / shares.sum(axis=0)).T
    rgb = spreading @ (pooling / pooling.sum(axis=1, keepdims=True)) @ traces.rgb.reshape(len(traces), -1, 3)
    weight = traces.weight.reshape(len(traces), -1) @ (spreading @ shares).T
    return replace(traces, rgb=rgb.reshape(traces.rgb.shape), weight=weight.reshape(traces.weight.shape))
