"""What the face's regions, each on its own, hold against a rate.

A network weighs the regions as it likes, so it can draw a clean wave from a codec's cycle of frames or from
the bands of a lamp. Such a rhythm gives itself away by its high harmonics, or by how unevenly it lies.
"""

import math

import numpy as np

from rppg_dl.classical.projections import PULSE_COLOUR
from rppg_dl.classical.spectrum import WINDOW_S
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.colour import amplitudes_around

_WINDOWS_AT_ONCE = 25
_RGB_TO_YCBCR = np.array([[0.3, -0.17, 0.5], [0.59, -0.33, -0.42], [0.11, 0.5, -0.08]], np.float32)
_CYCLES_HZ = np.arange(0.6, 3.5, 0.002)
_LINES_HZ = 4.2, 14.5  # above every heart rate
_NEAR_BPM, _BANDS = 1.2, 16
_LARGEST_LINE, _TICKS_BY_CHANCE = 4.0, 3.5  # in deviations of the noise; one line makes no train
_MISFIT_OF_SKIN = 2.0  # no face beats quite evenly
_WINDOWS_PER_DRAW = 8  # they overlap, so this many hold one independent draw of the noise


def region_evidence(
    segment: Traces, pulse: Array, times_s: Array, rate_bpm: Array, *, fps: float
) -> dict[str, Array]:
    """Evidence against each window's rate, from about 30 s around it. Each has shape (windows,).

    - ticks: how far beyond chance the regions repeat themselves at that rate, in harmonics above a pulse's;
    - patchiness: log of how far what follows the pulse is from an even flush of the skin, over the noise.

    Args:
        pulse: At `fps` from the segment's first frame, which `times_s` also count from.
    """
    ticks, patchiness = np.zeros((2, len(times_s)))
    for rows in np.array_split(np.arange(len(times_s)), math.ceil(len(times_s) / _WINDOWS_AT_ONCE)):
        edges = (times_s[rows[[0, -1]]] + np.array([-0.5, 0.5]) * WINDOW_S) * fps
        frames = np.arange(*np.clip(edges.round().astype(int), 0, len(pulse)))
        clock_s = segment.start_s + frames / fps
        first, stop = np.searchsorted(segment.times_s, [clock_s[0] - 1, clock_s[-1] + 1])
        part = segment[first:stop].at(clock_s)
        steps = np.diff(np.log1p(np.maximum(part.rgb, 0)), axis=0).reshape(len(part) - 1, -1, 3)
        scores = _cycle_scores(steps, fps=fps, highest_hz=min(fps, segment.fps) / 2)
        distance_bpm = np.abs(60 * np.outer((1, 2, 3, 4), _CYCLES_HZ) - rate_bpm[rows, None, None])
        ticks[rows] = (scores * (distance_bpm < _NEAR_BPM)).max(axis=(1, 2))
        signals = np.column_stack([steps.reshape(len(steps), -1), np.diff(pulse[frames])])
        amplitudes = amplitudes_around(signals, times_s[rows] - frames[0] / fps, rate_bpm[rows], fps=fps)
        patchiness[rows] = _misfit(amplitudes, part)
    return {
        "ticks": np.maximum(ticks - _TICKS_BY_CHANCE, 0),
        "patchiness": np.log(np.maximum(patchiness / _MISFIT_OF_SKIN, 1)),
    }


def _cycle_scores(steps: Array, *, fps: float, highest_hz: float) -> Array:
    """For each of `_CYCLES_HZ`, by how many deviations its high harmonics together exceed the noise.

    The spectra of all regions and colours are averaged, which leaves little noise for a line to hide in.
    """
    planes = (steps @ _RGB_TO_YCBCR).reshape(len(steps), -1).T
    planes = planes / (planes.std(axis=1, keepdims=True) + 1e-8) * np.hanning(len(steps)).astype("f4") ** 0.5
    length = 2 ** math.ceil(math.log2(2 * len(steps)))
    level = np.log((np.abs(np.fft.rfft(planes, length)[:, 1:]) ** 2).mean(axis=0) + 1e-12)
    hz = np.fft.rfftfreq(length, 1 / fps)[1:]
    level -= np.interp(hz, hz.reshape(_BANDS, -1).mean(axis=1), np.median(level.reshape(_BANDS, -1), axis=1))
    level /= 1.48 * np.median(np.abs(level)) + 1e-9
    harmonics_hz = np.outer(_CYCLES_HZ, np.arange(1, _LINES_HZ[1] / _CYCLES_HZ[0]))
    counted = (harmonics_hz > _LINES_HZ[0]) & (harmonics_hz < min(_LINES_HZ[1], highest_hz))
    excess = np.minimum(np.interp(harmonics_hz, hz, level), _LARGEST_LINE)
    return (excess * counted).sum(axis=1) / np.sqrt(np.maximum(counted.sum(axis=1), 1))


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
