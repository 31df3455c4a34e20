"""Colour projections from a model of the skin.

Each is `(traces, *, fps) -> pulse (frames,)`. The pulse rises as blood arrives, which is when the
skin darkens. It is limited to the band of heart rates, unless `band_pass` is off.
"""

from collections.abc import Callable

import numpy as np

from rppg_dl.classical.options import face_colour
from rppg_dl.classical.segments import by_segments, moving_mean
from rppg_dl.classical.spectrum import MAX_BPM, MIN_BPM, TINY, band_limited
from rppg_dl.errors import require_between
from rppg_dl.traces import Array, Traces

POS_AXES = np.array([[0.0, 1.0, -1.0], [-2.0, 1.0, 1.0]])
CHROM_AXES = np.array([[3.0, -2.0, 0.0], [1.5, 1.0, -1.5]])
PULSE_COLOUR = np.array([0.33, 0.77, 0.53])
"""The pulse's relative strength in red, green and blue (de Haan and van Leest 2014)."""
_DARK_LEVEL = 1.0
"""Keeps a black channel from being divided by."""


def green(traces: Traces, *, fps: float, band_pass: bool = True) -> Array:
    """The green channel (Verkruysse, Svaasand and Nelson, Opt. Express 16(26), 2008)."""
    level = traces.face_rgb()[:, 1]
    return -(band_limited(level, fps=fps) if band_pass else level - level.mean()) / max(
        level.mean(), _DARK_LEVEL
    )


def chrom(traces: Traces, *, fps: float, window_s: float = 1.6) -> Array:
    """Chrominance with alpha tuning (de Haan and Jeanne, IEEE Trans. Biomed. Eng. 60(10), 2013).

    The band-pass runs over the whole stretch, since a segment is too short to hold the filter.
    """
    length = _frames(window_s, fps)

    def project(changes: Array) -> Array:
        x, y = np.moveaxis(changes @ CHROM_AXES.T, -1, 0)
        return x - _alpha(x, y) * y

    return by_segments(project, _pulse_band_change(face_colour(traces), length, fps=fps), length)


def pbv(traces: Traces, *, fps: float, window_s: float = 3.2) -> Array:
    """Blood volume pulse signature (de Haan and van Leest, Physiol. Meas. 35(9), 2014).

    The mix of channels with the least variance among those that pass `PULSE_COLOUR` unchanged. Added
    to the paper, which fits the signature to its camera: a ridge of 1% on the covariance.
    """
    length = _frames(window_s, fps)
    changes = _pulse_band_change(face_colour(traces), length, fps=fps)
    return -by_segments(lambda segments: _least_variance_mix(segments)[0], changes, length)


def pbv_regions(traces: Traces, *, fps: float, window_s: float = 3.2) -> Array:
    """PBV in each region on its own, then the mean with weights of skin share over variance.

    This is the project's own variant. Every region's mix passes the pulse unchanged, so what variance
    it has beyond the others is noise, and blinks, speech and hair count for little while they last.
    """
    face_colour(traces)
    length, skin = _frames(window_s, fps), traces.weight.mean(axis=0).ravel() + 1e-6

    def project(changes: Array) -> Array:
        pulses, variance = _least_variance_mix(changes.swapaxes(1, 2))
        live = variance > 1e-14
        # A codec can all but freeze a region, which is then quiet without holding any pulse.
        quietest = 0.2 * np.median(variance, axis=1, keepdims=True) + 1e-14
        weights = live * skin / np.maximum(variance, quietest)
        return np.einsum("srt,sr->st", pulses, weights / (weights.sum(axis=1, keepdims=True) + TINY))

    changes = _pulse_band_change(traces.rgb.reshape(len(traces), -1, 3), length, fps=fps)
    return -by_segments(project, changes, length)


def pos(traces: Traces, *, fps: float, window_s: float = 1.6, band_pass: bool = True) -> Array:
    """Plane orthogonal to the skin (Wang et al., IEEE Trans. Biomed. Eng. 64(7), 2017)."""

    def project(rgb: Array) -> Array:
        first, second = np.moveaxis(_relative(rgb) @ POS_AXES.T, -1, 0)
        return first + _alpha(first, second) * second

    pulse = by_segments(project, face_colour(traces), _frames(window_s, fps), hop=1, taper=False)
    return -(band_limited(pulse, fps=fps) if band_pass else pulse)


def sub_band(traces: Traces, *, fps: float, window_s: float = 6.4) -> Array:
    """SB: POS in each Fourier bin (Wang et al., Physiol. Meas. 38(6), 2017).

    A bin is weighted by its ratio of pulse to intensity. Windows step by 0.2 s, not by one frame.
    """

    def project(rgb: Array) -> Array:
        bins = np.fft.rfft(_relative(rgb), axis=1)
        first, second = np.moveaxis(bins @ POS_AXES.T, -1, 0)
        tuned = first + np.abs(first) / (np.abs(second) + TINY) * second
        tuned *= np.abs(tuned) / (np.abs(bins.sum(axis=-1)) + 1e-12)
        rates_bpm = 60 * np.fft.rfftfreq(rgb.shape[1], 1 / fps)
        in_band = np.abs(rates_bpm - rates_bpm.clip(MIN_BPM, MAX_BPM)) < rates_bpm[1]
        pulse = np.fft.irfft(tuned * in_band, rgb.shape[1], axis=1)
        return pulse / (pulse.std(axis=1, keepdims=True) + TINY)

    return -by_segments(
        project, face_colour(traces), _frames(window_s, fps), hop=round(0.2 * fps), taper=False
    )


def lgi(traces: Traces, *, fps: float, window_s: float = 10.0) -> Array:
    """Local group invariance (Pilz et al., CVPR Workshops, 2018), as other toolboxes compute it.

    Green, once the leading singular vector of the raw colours is projected out.
    """
    return _green_without(lambda rgb: np.linalg.eigh(rgb.mT @ rgb)[1][..., -1], traces, window_s, fps)


def omit(traces: Traces, *, fps: float, window_s: float = 10.0) -> Array:
    """Orthogonal matrix image transformation (Álvarez Casado and Bordallo López, IEEE JBHI, 2023).

    Green, once the first vector of the raw colours' QR factorisation is projected out.
    """
    return _green_without(lambda rgb: np.linalg.qr(rgb.mT)[0][..., 0], traces, window_s, fps)


def _pulse_band_change(rgb: Array, length: int, *, fps: float) -> Array:
    """Colours' change in the band of heart rates, as a share of their mean over `length` frames."""
    changes = band_limited(rgb, fps=fps)
    for colour in range(3):  # in place and in turn, or this would be the peak of a prediction's memory
        changes[..., colour] /= np.maximum(moving_mean(rgb[..., colour], length), _DARK_LEVEL)
    return changes


def _least_variance_mix(changes: Array) -> tuple[Array, Array]:
    """PBV's mix of colours of shape (..., frames, 3): the pulse (..., frames) and its variance (...)."""
    covariance = changes.mT @ changes / changes.shape[-2]
    variances = np.diagonal(covariance, axis1=-2, axis2=-1)
    total = variances.sum(axis=-1, keepdims=True) + 1e-20
    # Without the small ridge, a clean pulse whose colour is a little off the signature cancels itself.
    # The large one shuts out a saturated channel, which would pass for a noiseless one.
    ridge = total * np.where(variances < 1e-4 * total, 1e3, 1e-2)
    weights = np.linalg.solve(covariance + ridge[..., None] * np.eye(3), PULSE_COLOUR)
    variance = 1 / (weights @ PULSE_COLOUR)
    return (changes @ weights[..., None].astype(changes.dtype))[..., 0] * variance[..., None], variance


def _green_without(direction: Callable[[Array], Array], traces: Traces, window_s: float, fps: float) -> Array:
    def project(rgb: Array) -> Array:
        unit = direction(rgb)
        rest = rgb[..., 1] - np.einsum("stc,sc->st", rgb, unit) * unit[:, 1:2]
        return rest - rest.mean(axis=1, keepdims=True)

    rgb = face_colour(traces)
    pulse = by_segments(project, rgb, _frames(window_s, fps))
    return -band_limited(pulse, fps=fps) / max(rgb[:, 1].mean(), _DARK_LEVEL)


def _frames(window_s: float, fps: float) -> int:
    require_between(0.5, 30, window_s=window_s)
    return round(window_s * fps)


def _relative(segments: Array) -> Array:
    """Change as a share of each segment's mean, shape (segments, frames, 3)."""
    mean = segments.mean(axis=1, keepdims=True)
    return (segments - mean) / np.maximum(mean, _DARK_LEVEL)


def _alpha(first: Array, second: Array) -> Array:
    """The ratio of two signals' standard deviations in each segment."""
    return first.std(axis=1, keepdims=True) / (second.std(axis=1, keepdims=True) + TINY)
