"""Quality: the probability that a window's rate is within 5 bpm of the truth.

It is a logistic function of a few features of the spectrogram around the track, and of how far a
second opinion bears the track out. A network's checkpoint carries its own weights; those of the
classical methods are in `calibration.json`.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from rppg_dl.classical import spectrum
from rppg_dl.classical.noise_floor import flattened
from rppg_dl.classical.options import NoPulseError
from rppg_dl.classical.projections import green, pbv_regions
from rppg_dl.classical.segments import moving_mean
from rppg_dl.classical.spectrum import Spectrogram
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.windows import WINDOW_S

TOLERANCE_BPM = 5.0
RELIABLE_QUALITY = 0.8
CALIBRATION_FILE = Path(__file__).with_name("calibration.json")

_OWN = ("share", "prominence", "lead", "power", "motion", "step")
_SUPPORT = ("support", "nearby_support", "lasting_support")
_LATER = ("certainty", "nearby_certainty", "rhythm", "nearby_rhythm")
FEATURES = (*_OWN, *(f"nearby_{name}" for name in _OWN), "persistence", "context", *_SUPPORT, *_LATER)
"""Of each window, and averaged over the windows nearby:

- share: log odds of the power that lies at the tracked rate and its harmonic;
- prominence: log of the power at the rate over that of the rates on either side;
- lead: log of the power at the rate over that of its strongest rival;
- power: log of the absolute power at the rate, which a network lowers when it is unsure;
- motion: log of how far the head moves at the rate, beyond the nod of a heartbeat;
- step: log of how far the track jumps between windows, beyond the swing of breathing.

`persistence` is the lead over rivals that last through the nearby windows, as noise does not.
`context` is the log of the seconds that the nearby windows span.
The three kinds of `support` are the track's prominence, nearby prominence and persistence in the
`second_opinion`.
`certainty` grows without bound as the wave's variance nears 1, which is all that a network can explain.
`rhythm` is how far the head's movement peaks at the rate, where it is more than a nod.
"""
_LOBE_BPM, _SIDES_BPM = 7.0, 30.0
_BANDWIDTH_BPM = 7.3  # of one window, so that its power sums to the variance
_NEARBY_WINDOWS = 21
_NOD_FACE_WIDTHS = 0.002
_SWING_BPM = 2.0
_RIDGE = 5.0
"""Firm, because overlapping windows are far fewer independent cases than they seem."""


@dataclass(frozen=True)
class Calibration:
    """A logistic model over `FEATURES`, by name; a feature that is left out counts for nothing."""

    bias: float
    weights: dict[str, float]

    def quality(self, features: Array) -> Array:
        """Probabilities, shape (windows,), from features of shape (windows, features)."""
        return _logistic(features @ [self.weights.get(name, 0.0) for name in FEATURES] + self.bias)


UNCALIBRATED = Calibration(bias=0.0, weights={"share": 1.0})
"""For a network that has not been calibrated: the share of power at the track, as it is."""


def second_opinion(traces: Traces, *, fps: float) -> Array:
    """A pulse to check another method's rate against, shape (frames,).

    It weighs the regions by their noise, so it can confirm a rate that barely shows in the face's mean.
    """
    try:
        return pbv_regions(traces, fps=fps)
    except NoPulseError:  # grey video
        return green(traces, fps=fps)


def window_features(
    spectrogram: Spectrogram, rate_bpm: Array, motion: Array, opinion: Array, *, fps: float
) -> Array:
    """`FEATURES` of one segment's windows, shape (windows, features).

    Args:
        rate_bpm: The track, shape (windows,).
        motion: Head position in face widths from time 0, shape (frames, 2).
        opinion: The `second_opinion` on the same clock, shape (frames,).
    """
    on_track = np.arange(len(rate_bpm)), _bins(spectrogram.rates_bpm, rate_bpm)
    ratios = _track_ratios(spectrogram, rate_bpm)
    second = spectrum.spectrogram(opinion, spectrogram.times_s, fps=fps, rates_bpm=spectrogram.rates_bpm)
    _, support, _, lasting_support = _track_ratios(second, rate_bpm).T
    steps_bpm = np.abs(np.diff(np.pad(rate_bpm, 1, "reflect")))
    moving, peaked = _motion_at(motion, spectrogram.times_s, rate_bpm, fps=fps)
    beyond_nod = np.log(np.maximum(moving / _NOD_FACE_WIDTHS, 1))
    own = np.column_stack(
        [
            ratios[:, :3],
            np.log(np.maximum(spectrogram.power[on_track], 1e-12)),
            beyond_nod,
            np.log(np.maximum((steps_bpm[1:] + steps_bpm[:-1]) / 2 / _SWING_BPM, 1)),
        ]
    )
    nearby = np.convolve(np.ones(len(own)), np.ones(_NEARBY_WINDOWS))[_NEARBY_WINDOWS // 2 :][: len(own)]
    context_s = nearby - 1 + min(len(motion) / fps, WINDOW_S)
    variance = spectrogram.power.sum(axis=1) * spectrogram.step_bpm / _BANDWIDTH_BPM
    certainty, rhythm = -np.log(1.05 - np.minimum(variance, 1)), peaked * np.minimum(beyond_nod, 1)
    return np.column_stack(
        [
            own,
            moving_mean(own, _NEARBY_WINDOWS),
            ratios[:, 3],
            np.log(context_s / WINDOW_S),
            support,
            moving_mean(support, _NEARBY_WINDOWS),
            lasting_support,
            *(each for own in (certainty, rhythm) for each in (own, moving_mean(own, _NEARBY_WINDOWS))),
        ]
    )


def is_correct(rate_bpm: Array, truth_bpm: Array) -> Array:
    """Whether each rate is within the tolerance. Where there is no pulse, the truth is NaN and none is."""
    return np.abs(rate_bpm - truth_bpm) <= TOLERANCE_BPM


def fit(features: Array, correct: Array, *, ignore: Sequence[str] = ()) -> Calibration:
    """Ridge logistic regression by Newton's method. Windows without a rate are left out.

    Args:
        features: `Estimate.features` of many clips, joined, shape (windows, features).
        correct: `is_correct` for each, shape (windows,).
        ignore: Features to give no weight.
    """
    names = [name for name in FEATURES if name not in ignore]
    measured = np.isfinite(features).all(axis=1)
    if not measured.any():
        return UNCALIBRATED
    values, target = features[measured][:, [FEATURES.index(name) for name in names]], correct[measured]
    centre, spread = values.mean(axis=0), np.maximum(values.std(axis=0), 0.1)
    design = np.column_stack([np.ones(len(values)), (values - centre) / spread])
    weights = np.zeros(design.shape[1])
    for _ in range(30):
        chance = _logistic(design @ weights)
        curvature = (design.T * chance * (1 - chance)) @ design + _RIDGE * np.eye(len(weights))
        weights += np.linalg.solve(curvature, design.T @ (target - chance) - _RIDGE * weights)
    slopes = dict(zip(names, (weights[1:] / spread).tolist(), strict=True))
    # Whatever the clips suggest, shaking a photograph at some rate must not make that rate more likely.
    if rewarded := [
        name for name in ("motion", "nearby_motion", "rhythm", "nearby_rhythm") if slopes.get(name, 0) > 0
    ]:
        return fit(features, correct, ignore=[*ignore, *rewarded])
    return Calibration(float(weights[0] - weights[1:] @ (centre / spread)), slopes)


def classical_calibration(filters: Sequence[str], extractor: str) -> Calibration:
    """The calibration fitted for these stages, or else for the extractor alone, or else for POS."""
    fitted = _fitted()
    keys = (calibration_key(filters, extractor), extractor, "pos")
    return next((Calibration(**fitted[key]) for key in keys if key in fitted), UNCALIBRATED)


def calibration_key(filters: Sequence[str], extractor: str) -> str:
    """The name of a chain of stages in `CALIBRATION_FILE`."""
    return "+".join([*filters, extractor])


@cache
def _fitted() -> dict[str, dict]:
    return json.loads(CALIBRATION_FILE.read_text(encoding="utf-8"))["calibrations"]


def _track_ratios(spectrogram: Spectrogram, rate_bpm: Array) -> Array:
    """Share, prominence, lead and persistence of a track, shape (windows, 4)."""
    power = np.concatenate([flat.astype(np.float32) for flat, _ in flattened(spectrogram)])
    return np.concatenate(
        [_ratios(power, spectrogram.rates_bpm, rate_bpm, rows) for rows in spectrum.batches(len(power))]
    )


def _ratios(power: Array, rates_bpm: Array, rate_bpm: Array, rows: slice) -> Array:
    first = max(rows.start - _NEARBY_WINDOWS, 0)
    with_margins, inner = (
        slice(first, rows.stop + _NEARBY_WINDOWS),
        slice(rows.start - first, rows.stop - first),
    )
    power, rate_bpm = power[with_margins] + 1e-9, rate_bpm[with_margins]
    distance = np.abs(rates_bpm - rate_bpm[:, None])
    pulse = (distance <= _LOBE_BPM) | (np.abs(rates_bpm - 2 * rate_bpm[:, None]) <= 2 * _LOBE_BPM)
    sides = ~pulse & (distance <= _SIDES_BPM)
    at_track, rest = power[np.arange(len(power)), _bins(rates_bpm, rate_bpm)], power * ~pulse
    ratios = [
        (power * pulse).sum(axis=1) / rest.sum(axis=1),
        at_track * sides.sum(axis=1) / (power * sides).sum(axis=1),
        at_track / rest.max(axis=1),
        moving_mean(at_track, _NEARBY_WINDOWS) / moving_mean(rest, _NEARBY_WINDOWS).max(axis=1),
    ]
    return np.clip(np.log(ratios).T[inner], -6, 6)


def _bins(rates_bpm: Array, rate_bpm: Array) -> Array:
    return np.searchsorted((rates_bpm[1:] + rates_bpm[:-1]) / 2, rate_bpm)


def _motion_at(motion: Array, times_s: Array, rate_bpm: Array, *, fps: float) -> tuple[Array, Array]:
    """The head's movement at each window's rate in face widths, and the log of how far it peaks there."""
    power = np.sum([spectrum.spectrogram(axis, times_s, fps=fps).power for axis in motion.T], axis=0) + 1e-20
    at_rate = power[np.arange(len(power)), _bins(spectrum.RATES_BPM, rate_bpm)]
    distance = np.abs(spectrum.RATES_BPM - rate_bpm[:, None])
    sides = (distance > _LOBE_BPM) & (distance <= _SIDES_BPM)
    around = (np.log(power) * sides).sum(axis=1) / sides.sum(axis=1)
    return np.sqrt(at_rate), np.clip(np.log(at_rate) - around - 1, 0, 6)


def _logistic(log_odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)
