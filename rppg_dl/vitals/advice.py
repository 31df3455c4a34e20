"""What to change when a video shows no clear pulse. It explains a refusal, and never causes one."""

import numpy as np

from rppg_dl.classical import spectrum
from rppg_dl.classical.segments import moving_mean
from rppg_dl.classical.spectrum import WINDOW_S, band_limited
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals import frame_rate
from rppg_dl.vitals.lamp import lamp_amplitude

FLICKER = "flickering light: film in daylight, or under a steady lamp"
MOVEMENT = "too much movement: keep the head and the camera still"
DARK = "too dark: put more light on the face"
SMALL = "face too small: move closer, or film at a higher resolution"
COMPRESSED = "too compressed: use the camera's own file, or a higher bit rate"
FROZEN = "frozen frames: the picture stands still for much of the time; use the camera's own file"
LAMP_ON_LENS = "flickering light: this rhythm is a lamp's, too even or too colourless for a fingertip's pulse"
FINGERTIP = "unsteady finger: rest it on the lens and the torch, without pressing"
SWAPPED = "blue skin: the channels may be in OpenCV's BGR order, and must be RGB (frame[..., ::-1])"
BALANCED_FINGERTIP = "if this is a fingertip on the lens, use the method fingertip"
FRINGE = "covered forehead: a fringe or a hat hides part of it; read the cheeks or the whole face"
SHORT = f"too short for so faint a pulse: film for {2 * WINDOW_S:g} s or more"

_SAMPLE_S = 60.0
_DARK_LEVEL = 45.0
_BLUEST_SKIN = 1.1  # blue over red; any skin is under 1 unless the light itself is blue
_SMALL_PX = 60.0
_BARE_SHARE = 0.8  # of a forehead that is skin; eyebrows and the hairline take some
_TRAVEL, _TREMOR = 0.008, 0.0015  # root mean square within the pulse band, in face widths
_GRIMACING = 0.006  # the same for a region's light, as a share of it
_LASTING_NOISE = -0.2
_FROZEN_LEVELS, _FROZEN_STEP = (0.012, 0.06), 0.05  # a frozen picture's steps, and their share of a large one
_FREEZE_S, _OFTEN = 0.8, 0.1
_FAINT = 3e-4  # what the face tracking alone adds to a region's light
_LOBE_BPM, _ONE_LINE = 7.0, 0.6


def advice(segment: Traces, *, on_forehead: bool = False) -> str | None:
    """The faults that show in the middle minute of one segment, each with its remedy."""
    middle_s = (segment.start_s + segment.end_s) / 2
    part = segment[slice(*np.searchsorted(segment.times_s, middle_s + np.array([-0.5, 0.5]) * _SAMPLE_S))]
    if on_forehead and part.weight[part.valid].mean() < _BARE_SHARE:  # hair would pass for other faults
        return FRINGE
    fps, duration_s = part.fps, part.end_s - part.start_s
    centres_s = np.arange(min(WINDOW_S, duration_s) / 2, duration_s, WINDOW_S / 2)
    shaking = sum(spectrum.spectrogram(axis, centres_s, fps=fps).power for axis in part.motion.T)
    travel = _rms(band_limited(part.motion, fps=fps)).max()
    shakes = np.median(np.max(shaking, axis=1)) > max(_TREMOR**2, travel**2 / 2)
    # Shading that follows a stride looks like a lamp, but then the head moves too.
    has_lamp = lamp_amplitude(part, centres_s).power.any(axis=1).mean() >= 0.5
    is_slow = frame_rate.has_alias(spectrum.MAX_BPM, fps)
    flickers = has_lamp and not (is_slow or shakes or travel > _TRAVEL)
    skin = _skin_levels(part)
    unrest = np.median(_rms(band_limited(skin, fps=fps)))
    # Neither a grimace, a codec's noise nor a freeze keeps to one rate.
    is_irregular = unrest < _FAINT or not _is_one_line(skin, centres_s, fps=fps)
    freezes = is_irregular and _freezes(part)
    # The jump after a frozen picture passes for movement, and the stillness before it for a codec's.
    is_fluent = not (is_slow or freezes or frame_rate.is_mostly_repeated(frame_rate.repeats(part)))
    is_noisy = is_fluent and is_irregular and not flickers
    moves = (is_fluent and (shakes or travel > _TRAVEL)) or (is_noisy and unrest > _GRIMACING)
    red, _, blue = part.face_rgb().mean(axis=0)
    faults = {
        SWAPPED: blue > _BLUEST_SKIN * red,
        FLICKER: flickers,
        too_few_frames(fps): is_slow,
        FROZEN: freezes,
        MOVEMENT: moves,
        DARK: part.face_rgb().mean() < _DARK_LEVEL,
        SMALL: part.boxes is not None and np.median(part.boxes[:, 2]) < _SMALL_PX,
        COMPRESSED: is_noisy and not moves and _noise_lasts(skin),
        SHORT: duration_s < WINDOW_S,
        BALANCED_FINGERTIP: "motion" in segment.missing and skin.shape[1] == 1,
    }
    return "; ".join(fault for fault, shows in faults.items() if shows) or None


def too_few_frames(pictures_hz: float) -> str:
    """The advice for a camera so slow that some heart rates have an alias."""
    return (
        f"frame rate too low: at {pictures_hz:.1f} new frames a second, a fast pulse cannot be told from a "
        "slower one; film at 10 or more"
    )


def _freezes(segment: Traces) -> bool:
    """Whether the picture often stands still, for longer than a pulse would let it."""
    steps = frame_rate.picture_steps(segment)
    limit = np.clip(_FROZEN_STEP * np.quantile(steps, 0.97), *_FROZEN_LEVELS)
    return bool(np.mean(moving_mean(steps, round(_FREEZE_S * segment.fps)) < limit) >= _OFTEN)


def _is_one_line(levels: Array, centres_s: Array, *, fps: float) -> bool:
    """Whether most of the regions' change in a typical window is at one rate."""
    power = np.sum([spectrum.spectrogram(level, centres_s, fps=fps).power for level in levels.T], axis=0)
    power *= 30 * fps > spectrum.RATES_BPM
    lobe = np.abs(spectrum.RATES_BPM - spectrum.RATES_BPM[power.argmax(axis=1), None]) <= _LOBE_BPM
    return bool(np.median((power * lobe).sum(axis=1) / (power.sum(axis=1) + spectrum.TINY)) > _ONE_LINE)


def _skin_levels(segment: Traces) -> Array:
    """Log green of the half of the regions with most skin, less their mean, shape (frames, regions)."""
    weight = segment.weight.mean(axis=0)
    levels = np.log(np.maximum(segment.rgb[:, weight >= np.median(weight), 1], 0) + 1)
    return levels - levels.mean(axis=1, keepdims=True)


def _noise_lasts(levels: Array) -> bool:
    """A sensor's noise is new in each frame, so its steps correlate at -0.5. A codec's errors stay."""
    steps = np.diff(levels, axis=0)
    correlation = (steps[1:] * steps[:-1]).sum(axis=0) / (np.square(steps).sum(axis=0) + spectrum.TINY)
    return levels.shape[1] > 1 and bool(np.median(correlation) > _LASTING_NOISE)


def _rms(signals: Array) -> Array:
    return np.sqrt(np.square(signals).mean(axis=0))
