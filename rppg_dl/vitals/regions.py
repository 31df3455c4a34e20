"""What the face's regions, each on its own, hold against a rate.

A network weighs the regions as it likes, so it can draw a clean wave from a codec's cycle of frames or from
the bands of a lamp. Such a rhythm gives itself away by how unevenly it lies.
"""

import math

import numpy as np

from rppg_dl.classical.projections import PULSE_COLOUR
from rppg_dl.classical.spectrum import WINDOW_S
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.colour import amplitudes_around

_WINDOWS_AT_ONCE = 25
_MISFIT_OF_SKIN = 2.0  # no face beats quite evenly
_WINDOWS_PER_DRAW = 8  # they overlap, so this many hold one independent draw of the noise


def patchiness(segment: Traces, pulse: Array, times_s: Array, rate_bpm: Array, *, fps: float) -> Array:
    """The log of how far what follows the pulse is from an even flush of the skin, over the noise.

    It is judged from about 30 s around each window, and has shape (windows,).

    Args:
        pulse: At `fps` from the segment's first frame, which `times_s` also count from.
    """
    misfit = np.zeros(len(times_s))
    for rows in np.array_split(np.arange(len(times_s)), math.ceil(len(times_s) / _WINDOWS_AT_ONCE)):
        edges = (times_s[rows[[0, -1]]] + np.array([-0.5, 0.5]) * WINDOW_S) * fps
        frames = np.arange(*np.clip(edges.round().astype(int), 0, len(pulse)))
        clock_s = segment.start_s + frames / fps
        first, stop = np.searchsorted(segment.times_s, [clock_s[0] - 1, clock_s[-1] + 1])
        part = segment[first:stop].at(clock_s)
        steps = np.diff(np.log1p(np.maximum(part.rgb, 0)), axis=0).reshape(len(part) - 1, -1, 3)
        signals = np.column_stack([steps.reshape(len(steps), -1), np.diff(pulse[frames])])
        amplitudes = amplitudes_around(signals, times_s[rows] - frames[0] / fps, rate_bpm[rows], fps=fps)
        misfit[rows] = _misfit(amplitudes, part)
    return np.log(np.maximum(misfit / _MISFIT_OF_SKIN, 1))


def _misfit(amplitudes: Array, part: Traces) -> float:
    """The chi-square per degree of freedom that is left after the best fit of blood on all the skin.

    Args:
        amplitudes: The `amplitudes_around` the rate of each region's colours, and last of the pulse.
    """
    regions = amplitudes[:, :-1].reshape(len(amplitudes), -1, 3, amplitudes.shape[-1])
    # Turned to the pulse's phase, what follows the pulse adds up over the windows and noise does not.
    found = (regions[..., 0] * np.exp(-1j * np.angle(amplitudes[:, -1:, :1]))).mean(axis=0)
    beside = regions[..., 1:].transpose(1, 2, 0, 3).reshape(len(found), 3, -1)
    noise = (beside @ beside.conj().mT).real / beside.shape[-1]
    noise += np.eye(3) * (0.01 * np.trace(noise, axis1=1, axis2=2) + 1e-14)[:, None, None]
    whiten = np.linalg.inv(np.linalg.cholesky(noise))
    is_grey = np.allclose(part.rgb[0], part.rgb[0, ..., :1], atol=0.5)
    blood = np.outer(part.weight.mean(axis=0) + 1e-3, np.ones(3) if is_grey else PULSE_COLOUR)
    seen, even = ((whiten @ each[..., None]).ravel() for each in (found, blood))
    left = seen - even * (even @ seen) / (even @ even)
    return float(np.mean(np.abs(left) ** 2) * (1 + (len(amplitudes) - 1) / _WINDOWS_PER_DRAW))
