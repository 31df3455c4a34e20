"""Whether what changes at a window's rate has the colour of blood, and leaves the room alone.

A lamp, a shadow and a codec can all draw a clear line in a spectrogram. Few of them do it in this colour.
"""

import numpy as np

from rppg_dl.classical import spectrum
from rppg_dl.classical.projections import PULSE_COLOUR
from rppg_dl.classical.segments import moving_mean
from rppg_dl.traces import Array, Traces

NEARBY_WINDOWS = 21
"""How many windows, centred on one, are evidence for it."""
_BLOOD = PULSE_COLOUR / PULSE_COLOUR[1]
_BLOOD_RANGE = np.array([[0.2, 1, 0.4], [0.5, 1, 0.75]])  # as skins and cameras differ
_OFFSETS_BPM = np.array([0, -18, -12, 12, 18])  # the rate, and others that show the noise around it
_PALE_FROM = 0.8  # red over green
_LARGEST_PULSE = 0.005  # amplitude in green, as a share of the light
_TINY = 1e-20


def colour_changes(block: Traces) -> Array:
    """Relative steps of the skin's red, green and blue and of the background, shape (frames, 4)."""
    levels = np.log1p(np.maximum(np.column_stack([block.face_rgb(), block.background.mean(axis=1)]), 0))
    return np.diff(levels, axis=0, prepend=levels[:1])


def colour_features(
    changes: Array, pulse: Array, times_s: Array, rate_bpm: Array, *, fps: float
) -> dict[str, Array]:
    """Evidence against each window's rate, from the windows nearby. Each has shape (windows,).

    - redness: how much more red changes, against green, than it does with blood;
    - paleness: how near it comes to changing as much as green, as under white light;
    - off_colour: log of how far the change is from blood's colour, beyond what noise explains;
    - tint: the same for the nearest colour that blood has in any camera;
    - size: log of how much larger it is than a pulse;
    - wall: how far the rate stands out in the background;
    - grey: 1 if the video has no colour to judge, and the first four are then 0.
    """
    amplitudes = amplitudes_around(np.column_stack([changes, np.gradient(pulse)]), times_s, rate_bpm, fps=fps)
    skin, wall, wave = amplitudes[:, :3], np.abs(amplitudes[:, 3]) ** 2 + _TINY, amplitudes[:, 4, :1]
    # Turned to the pulse's phase, what follows the pulse adds up over the windows and noise does not.
    turned = skin[..., 0] * np.exp(-1j * np.angle(wave))
    colour = _nearby(turned.real) + 1j * _nearby(turned.imag)
    green = np.abs(colour[:, 1]) ** 2 + _TINY
    ratios = colour * colour[:, 1:2].conj() / green[:, None]
    noise = _nearby((np.abs(skin - _BLOOD[:, None] * skin[:, 1:2])[..., 1:] ** 2).mean(axis=-1))
    red = ratios[:, 0].real

    def distance_from(blood: Array) -> Array:
        unexplained = np.maximum(np.abs(ratios - blood) ** 2 - noise / green[:, None], 0).sum(axis=1)
        return np.log1p(50 * np.minimum(unexplained, 1))

    is_grey = np.allclose(changes[:, :3], changes[:, 1:2], atol=1e-6)
    hues = {
        "redness": np.clip((red - _BLOOD[0]) * green / (green + 5 * noise[:, 0]), 0, 1),
        "paleness": np.clip(red - _PALE_FROM, 0, 0.3),
        "off_colour": distance_from(_BLOOD),
        "tint": distance_from(ratios.real.clip(*_BLOOD_RANGE)),
    }
    on_wall = np.clip(np.log(wall[:, 0] / wall[:, 1:].mean(axis=1)), -3, 6)
    return {name: values * (not is_grey) for name, values in hues.items()} | {
        "size": np.log(np.maximum(np.sqrt(green) / _LARGEST_PULSE, 1)),
        "wall": np.maximum(_nearby(on_wall) - 0.5, 0),
        "grey": np.full(len(times_s), float(is_grey)),
    }


def _nearby(values: Array) -> Array:
    return moving_mean(values, NEARBY_WINDOWS)


def amplitudes_around(steps: Array, times_s: Array, rate_bpm: Array, *, fps: float) -> Array:
    """Complex amplitudes at and around each window's rate, shape (windows, signals, offsets).

    They are those of the signals whose steps are given, shape (frames, signals).
    """
    taper = spectrum.tukey(spectrum.window_frames(len(steps), fps=fps))
    turns = -2j * np.pi * np.arange(len(taper)) / (60 * fps)
    around = np.exp(np.outer(turns, _OFFSETS_BPM)) * (2 * taper / taper.sum())[:, None]
    windows = np.lib.stride_tricks.sliding_window_view(steps.astype(np.float32), len(taper), axis=0)
    starts = spectrum.window_starts(times_s, len(steps), fps=fps)
    parts = []
    for rows in spectrum.batches(len(starts)):
        # In real numbers of single precision, which for a face's regions takes a quarter of the memory.
        waves = (np.exp(np.outer(rate_bpm[rows], turns))[..., None] * around).astype(np.complex64)
        parts.append((windows[starts[rows]] @ waves.view(np.float32)).view(np.complex64))
    return np.concatenate(parts) / (2 * np.pi * rate_bpm / (60 * fps))[:, None, None]
