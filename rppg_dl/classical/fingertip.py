"""The pulse of a fingertip on the lens, which is in its brightness and not in its colour."""

import numpy as np

from rppg_dl.classical.segments import moving_mean
from rppg_dl.classical.spectrum import TINY, band_limited
from rppg_dl.traces import Array, Traces

_CLIPPED, _BLACK, _FROZEN = 253.0, 1.5, 1e-6
_SHARP_HZ, _HISS_HZ = 9.0, 6.0
_SAME_PULSE = 0.7


def brightness(traces: Traces, *, fps: float) -> Array:
    """The channels that show the pulse, weighted by how far it stands above their noise.

    A torch behind a finger often saturates red and leaves green black, so no one channel will do.
    """
    rgb = traces.face_rgb()
    waves = -band_limited(np.log(rgb + 1), fps=fps, low_hz=0.6, high_hz=_SHARP_HZ)
    slopes = np.diff(waves, axis=0)
    hiss = slopes - band_limited(slopes, fps=fps, low_hz=0.1, high_hz=_HISS_HZ)
    # Medians, so that the moment when the finger is put on decides nothing. Nor must a frozen picture.
    changes = (np.abs(np.diff(rgb, axis=0)) > _FROZEN).any(axis=1)
    live = (moving_mean(changes.astype(float), round(fps)) > 0.01) | ~changes.any()
    size, noise = (np.median(np.abs(each[live]), axis=0) + TINY for each in (slopes, hiss))
    clarity = (size / noise) ** 2 * ((rgb > _BLACK) & (rgb < _CLIPPED)).mean(axis=0) ** 4
    signs = np.sign(slopes)
    # A camera's colour matrix can turn a faint channel upside down.
    agreement = np.sin(np.pi / 2 * (signs * signs[:, [clarity.argmax()]]).mean(axis=0))
    weights = clarity * np.sign(agreement) * (np.abs(agreement) > _SAME_PULSE)
    pulse = waves / size @ (weights / (np.abs(weights).sum() + TINY))
    # A change of the finger's pressure is slow and many times a beat, and would own every window near it.
    pulse -= moving_mean(moving_mean(pulse, round(0.6 * fps)), round(0.6 * fps))
    power = moving_mean(moving_mean(pulse**2, round(fps)), round(fps))
    pulse /= np.sqrt(np.maximum(power, 0) + 0.3 * np.median(power[1:][live]) + TINY)
    falls, rises = np.quantile(np.diff(pulse), [0.05, 0.95])
    return pulse if rises >= -falls else -pulse
