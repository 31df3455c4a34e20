"""The evidence for and against each window's rate, from which its quality is judged.

Stored calibrations name these features, so a name never changes its meaning.
"""

import numpy as np

from rppg_dl.classical import spectrum
from rppg_dl.classical.noise_floor import flattened
from rppg_dl.classical.options import NoPulseError
from rppg_dl.classical.projections import green, pbv_regions
from rppg_dl.classical.segments import moving_mean
from rppg_dl.classical.spectrum import TINY, WINDOW_S, Spectrogram
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.colour import NEARBY_WINDOWS, colour_features
from rppg_dl.vitals.key_frames import key_frame_evidence
from rppg_dl.vitals.regions import patchiness

FOR, AGAINST = 1, -1
SIGNS = {
    "share": FOR,  # log odds of the power that lies at the rate and its harmonic
    "prominence": FOR,  # log of the power at the rate over that of the rates on either side
    "lead": FOR,  # log of the power at the rate over that of its strongest rival
    "power": FOR,  # log of the absolute power at the rate, which a network lowers when it is unsure
    "motion": AGAINST,  # log of how far the head moves at the rate, beyond the nod of a heartbeat
    "step": AGAINST,  # log of how far the track jumps between windows, beyond the swing of breathing
    "nearby_share": FOR,  # this and the other `nearby_` features are means over the windows nearby
    "nearby_prominence": FOR,
    "nearby_lead": FOR,
    "nearby_power": FOR,
    "nearby_motion": AGAINST,
    "nearby_step": AGAINST,
    "persistence": FOR,  # the lead over rivals that last through the nearby windows, as noise does not
    "context": FOR,  # log of the seconds that the nearby windows span
    "support": FOR,  # the prominence, nearby prominence and persistence in the `second_opinion`
    "nearby_support": FOR,
    "lasting_support": FOR,
    "certainty": FOR,  # grows as the wave's variance nears 1, which is all that a network can explain
    "nearby_certainty": FOR,
    "rhythm": AGAINST,  # how far the head's movement peaks at the rate, where it is more than a nod
    "nearby_rhythm": AGAINST,
    "dominance": FOR,  # the power at the rate as a share of the highest, nearby
    "overtone": FOR,  # how far the harmonic stands above the noise, nearby
    "undertone": AGAINST,  # how far half the rate stands out in the second opinion: this may be a harmonic
    "slowness": AGAINST,  # log of how far the rate is under 60 bpm, where noise and breathing are strongest
    "redness": AGAINST,  # this and the next five are those of `colour_features`
    "paleness": AGAINST,
    "off_colour": AGAINST,
    "size": AGAINST,
    "wall": AGAINST,
    "grey": AGAINST,
    "key_frames": AGAINST,  # log of how clearly the video's key frames come at the rate
    "long_power": FOR,  # this and the other `long_` features look a minute to either side
    "long_prominence": FOR,
    "long_certainty": FOR,
    "long_step": AGAINST,
    "long_undertone": AGAINST,
    "long_tint": AGAINST,
    "long_steadiness": AGAINST,  # log of how much less the rate varies than a heart's: machines keep time
    "long_wander": AGAINST,  # log of how much more it varies, as a track through noise does
    "long_stray": AGAINST,  # log of how far the rate is from its mean
    "patchiness": AGAINST,  # see `patchiness`; it counts as far as support is wanting
    "faint_and_slow": AGAINST,  # a network that is unsure draws its noise at resting rates
    "overtone_unseen": FOR,  # the certainty where the harmonic lies above the band, and so cannot count
}
"""Which way each feature may count. Left free, a fit to few recordings would reward a shaken photograph."""
FEATURES = tuple(SIGNS)
OF_REGIONS = frozenset({"patchiness"})
OF_OPINION = OF_REGIONS.union(
    (name for name in FEATURES if name.endswith(("support", "undertone"))),
    ("redness", "paleness", "off_colour", "size", "long_tint", "long_steadiness"),
)
"""Those that read the `second_opinion`. The features of colour do so for a method that has no wave."""

_LOBE_BPM, _SIDES_BPM = 7.0, 30.0
_BANDWIDTH_BPM = 7.3  # of one window, so that its power sums to the variance
_NOD_FACE_WIDTHS = 0.002
_SWING_BPM, _SWING_SHARE = 2.0, 0.04
_LONG_WINDOWS = 121
_WEAK_SUPPORT, _SURE_SUPPORT = 1.5, 3.5
_RESTING_BPM = 100.0


def second_opinion(traces: Traces, *, fps: float) -> Array:
    """A pulse to check another method's rate against, shape (frames,).

    It weighs the regions by their noise, so it can confirm a rate that barely shows in the face's mean.
    """
    try:
        return pbv_regions(traces, fps=fps)
    except NoPulseError:  # grey video
        return green(traces, fps=fps)


def window_features(
    spectrogram: Spectrogram,
    rate_bpm: Array,
    motion: Array,
    opinion: Array,
    *,
    fps: float,
    pulse: Array | None = None,
    changes: Array | None = None,
    unrest: Array | None = None,
    segment: Traces | None = None,
) -> Array:
    """`FEATURES` of one segment's windows, shape (windows, features).

    Args:
        rate_bpm: The track, shape (windows,).
        motion: Head position in face widths from time 0, shape (frames, 2).
        opinion: The `second_opinion` on the same clock, shape (frames,).
        pulse: The method's own wave, if it has one.
        changes: The segment's `colour_changes`. Without them the features of colour are 0.
        unrest: What `key_frames.unrest` gives for the segment.
        segment: Its traces before any filter. Without them the features `OF_REGIONS` are 0.
    """
    times_s, rates_bpm = spectrogram.times_s, spectrogram.rates_bpm
    share, prominence, lead, persistence, height, overtone = _track_ratios(spectrogram, rate_bpm).T
    second = spectrum.spectrogram(opinion, times_s, fps=fps, rates_bpm=rates_bpm)
    _, support, _, lasting_support, *_ = _track_ratios(second, rate_bpm).T
    at_half = _peak(second, rate_bpm / 2) * (rate_bpm / 2 > rates_bpm[2])
    moving, peaked = _motion_at(motion, times_s, rate_bpm, fps=fps)
    steps_bpm = np.abs(np.diff(np.pad(rate_bpm, 1, "reflect")))
    variance = spectrogram.power.sum(axis=1) * spectrogram.step_bpm / _BANDWIDTH_BPM
    own = {
        "share": share,
        "prominence": prominence,
        "lead": lead,
        "power": np.log(
            np.maximum(spectrogram.power[np.arange(len(times_s)), _bins(rates_bpm, rate_bpm)], 1e-12)
        ),
        "motion": (beyond_nod := _log_beyond(moving, _NOD_FACE_WIDTHS)),
        "step": _log_beyond((steps_bpm[1:] + steps_bpm[:-1]) / 2, _SWING_BPM),
        "support": support,
        "certainty": -np.log(1.05 - np.minimum(variance, 1)),
        "rhythm": peaked * np.minimum(beyond_nod, 1),
    }
    count = np.convolve(np.ones(len(times_s)), np.ones(NEARBY_WINDOWS))[NEARBY_WINDOWS // 2 :][: len(times_s)]
    found = own | {f"nearby_{name}": _nearby(values) for name, values in own.items()}
    found |= {
        "persistence": persistence,
        "context": np.log((count - 1 + min(len(motion) / fps, WINDOW_S)) / WINDOW_S),
        "lasting_support": lasting_support,
        "dominance": _nearby(height),
        "overtone": _nearby(overtone),
        "overtone_unseen": _nearby(own["certainty"] * (2 * rate_bpm > rates_bpm[-1])),
        "undertone": _log_beyond(_nearby(at_half), 2),
        "slowness": _log_beyond(60, rate_bpm),
        "faint_and_slow": np.clip(-found["nearby_power"] / 2, 0, 1) * _log_beyond(_RESTING_BPM, rate_bpm),
    }
    wave = opinion if pulse is None else pulse
    if changes is not None:
        found |= colour_features(changes, wave, times_s, rate_bpm, fps=fps)
    if segment is not None:
        # A pulse so strong that any method sees it also shows its own unevenness.
        doubt = np.interp(lasting_support, (_WEAK_SUPPORT, _SURE_SUPPORT), (1, 0))
        found["patchiness"] = doubt * patchiness(segment, wave, times_s, rate_bpm, fps=fps)
    if unrest is not None:
        found["key_frames"] = key_frame_evidence(unrest, times_s, rate_bpm, fps=fps)
    found |= _long_features(found, rate_bpm)
    return np.column_stack([found.get(name, 0 * count) for name in FEATURES])


def _long_features(found: dict[str, Array], rate_bpm: Array) -> dict[str, Array]:
    mean_bpm, square = (moving_mean(rate_bpm**order, _LONG_WINDOWS) for order in (1, 2))
    swing_bpm = np.sqrt(np.maximum(square - mean_bpm**2, 0))
    means = [name for name in found if f"long_{name}" in SIGNS]
    long = {f"long_{name}": moving_mean(found[name], _LONG_WINDOWS) for name in means}
    # Any rate is steady over a few windows, and one that is clearly in the colour of blood may be.
    steadiness = _log_beyond(_SWING_BPM, swing_bpm + 0.3) * min((len(rate_bpm) - 1) / (NEARBY_WINDOWS - 1), 1)
    tint, redness = long.get("long_tint", 0), found.get("redness", 0)
    doubt = tint + 2 * redness + np.exp(1 - found["lasting_support"])
    return long | {
        "long_steadiness": steadiness * np.minimum(doubt, 1),
        "long_wander": _log_beyond(swing_bpm, _SWING_SHARE * mean_bpm),
        "long_stray": _log_beyond(np.abs(rate_bpm - mean_bpm), _SWING_SHARE * mean_bpm),
    }


def _log_beyond(value: Array | float, usual: Array | float) -> Array:
    return np.log(np.maximum(value / usual, 1))


def _nearby(values: Array) -> Array:
    return moving_mean(values, NEARBY_WINDOWS)


def _peak(spectrogram: Spectrogram, rate_bpm: Array) -> Array:
    """The power at each window's rate over the geometric mean on either side of it, shape (windows,)."""
    logs = []
    for rows in spectrum.batches(len(rate_bpm)):
        distance = np.abs(spectrogram.rates_bpm - rate_bpm[rows, None])
        level, sides = (
            np.log(spectrogram.power[rows] + TINY),
            (distance > _LOBE_BPM) & (distance <= _SIDES_BPM),
        )
        around = (level * sides).sum(axis=1) / np.maximum(sides.sum(axis=1), 1)
        logs.append(level[np.arange(len(level)), distance.argmin(axis=1)] - around)
    return np.exp(np.clip(np.concatenate(logs), -9, 7))


def _track_ratios(spectrogram: Spectrogram, rate_bpm: Array) -> Array:
    """Share, prominence, lead, persistence, height and overtone of a track, shape (windows, 6)."""
    power = np.concatenate([flat.astype(np.float32) for flat, _ in flattened(spectrogram)])
    return np.concatenate(
        [_ratios(power, spectrogram.rates_bpm, rate_bpm, rows) for rows in spectrum.batches(len(power))]
    )


def _ratios(power: Array, rates_bpm: Array, rate_bpm: Array, rows: slice) -> Array:
    first = max(rows.start - NEARBY_WINDOWS, 0)
    with_margins, inner = (
        slice(first, rows.stop + NEARBY_WINDOWS),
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
        _nearby(at_track) / _nearby(rest).max(axis=1),
    ]
    harmonic = (power * (np.abs(rates_bpm - 2 * rate_bpm[:, None]) <= _LOBE_BPM / 2)).max(axis=1)
    overtone = np.log(np.maximum((harmonic + 0.01) / (np.median(power, axis=1) + 0.01), 1))
    return np.column_stack([np.clip(np.log(ratios).T, -6, 6), at_track, overtone])[inner]


def _bins(rates_bpm: Array, rate_bpm: Array) -> Array:
    return np.searchsorted((rates_bpm[1:] + rates_bpm[:-1]) / 2, rate_bpm)


def _motion_at(motion: Array, times_s: Array, rate_bpm: Array, *, fps: float) -> tuple[Array, Array]:
    """The head's movement at each window's rate in face widths, and the log of how far it peaks there."""
    power = np.sum([spectrum.spectrogram(axis, times_s, fps=fps).power for axis in motion.T], axis=0) + 1e-20
    at_rate = power[np.arange(len(power)), _bins(spectrum.RATES_BPM, rate_bpm)]
    peak = _peak(Spectrogram(times_s, spectrum.RATES_BPM, power), rate_bpm)
    return np.sqrt(at_rate), np.maximum(np.log(peak) - 1, 0)
