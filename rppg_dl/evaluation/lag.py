"""How far a sensor's clock is from the video's, by the pulse that both saw."""

from typing import NamedTuple

import numpy as np

from rppg_dl.classical.spectrum import TINY, band_limited
from rppg_dl.data.references.reference import Reference
from rppg_dl.pipeline import Estimate

MAX_LAG_S = 10.0
IN_STEP_S = 0.6
"""The pulse's way from the heart, and the delays of sensor and camera, come to less than this."""
_HZ = 30.0
_LONGEST_S, _SHORTEST_S = 180.0, 12.0
_LEAST_CORRELATION, _LEAD = 0.35, 0.1


class Lag(NamedTuple):
    """What to add to the sensor's times, and how well the two pulses then correlate."""

    offset_s: float
    correlation: float


def measure_lag(estimate: Estimate, reference: Reference) -> Lag | None:
    """The lag at which the pulses agree best; None without two waves, or if they agree at none.

    A steady heart fits as well a whole beat later, so a lag is taken only if it clearly beats being in step.
    """
    if estimate.pulse is None or estimate.pulse_times_s is None:
        return None
    times_s = np.arange(0, min(estimate.pulse_times_s[-1], _LONGEST_S), 1 / _HZ)
    reach = round(MAX_LAG_S * _HZ)
    sensor = reference.wave(np.arange(-reach, len(times_s) + reach) / _HZ)
    if sensor is None or times_s[-1] < _SHORTEST_S:
        return None
    face = np.interp(times_s, estimate.pulse_times_s, np.nan_to_num(estimate.pulse))
    face, sensor = band_limited(face, fps=_HZ), band_limited(sensor, fps=_HZ)
    energy = np.correlate(sensor**2, np.ones(len(face)), "valid") * (face @ face)
    correlations = np.correlate(sensor, face, "valid") / np.sqrt(energy + TINY)
    offsets_s = (reach - np.arange(len(correlations))) / _HZ
    best, in_step = correlations.argmax(), np.where(np.abs(offsets_s) <= IN_STEP_S, correlations, -1).argmax()
    if correlations[best] < correlations[in_step] + _LEAD:
        best = in_step
    if correlations[best] < _LEAST_CORRELATION:
        return None
    return Lag(float(offsets_s[best]), float(correlations[best]))
