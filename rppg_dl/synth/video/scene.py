"""What a simulated video shows, and the truth about its pulse and breathing."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.synth.video.physiology import Heart, Lungs, Physiology
from rppg_dl.traces import Array

MAX_PERSON_S = 3600
"""A person's movements are worked out in advance, in about 1 kB a frame."""
_NEED_A_PERSON = (
    "breathing_per_min",
    "turn_deg",
    "talking",
    "smiling",
    "travel",
    "screen_light",
    "background_change",
)
_LIMITS = {
    "rate_bpm": (20, 300),
    "end_rate_bpm": (20, 300),
    "variability_bpm": (0, 15),
    "pulse_strength": (0, 0.1),
    "duration_s": (0.1, 86_400),
    "fps": (1, 240),
    "face_size": (0.05, 1),
    "light": (0.01, 4),
    "light_change": (0, 0.5),
    "light_hz": (0.001, 120),
    "stride_hz": (0.1, 6),
    "motion": (0, 1),
    "shading": (0, 0.5),
    "specular": (0, 0.5),
    "shake": (0, 1),
    "occlusion": (0, 1),
    "noise": (0, 100),
    "seed": (0, 2**63),
    "person": (0, 2**63),
    "rate_wander": (0, 0.2),
    "second_harmonic": (0, 3),
    "recoil": (0, 0.05),
    "breathing_per_min": (3, 60),
    "breath_depth": (0, 0.3),
    "uneven_breaths": (0, 0.5),
    "fidget": (0, 10),
    "turn_deg": (0, 50),
    "talking": (0, 1),
    "smiling": (0, 1),
    "travel": (0, 1),
    "screen_light": (0, 0.5),
    "background_change": (0, 0.3),
    "flicker": (0, 0.5),
    "flicker_hz": (0, 120),
    "flicker_bands": (0, 50),
    "sway": (0, 1),
    "tremor_px": (0, 100),
    "tremor_hz": (0, 120),
    "auto_exposure_s": (0.05, 60),
    "exposure_steps": (0, 0.5),
    "white_balance": (0, 0.3),
    "grain_px": (0, 5),
    "sharpness": (0.2, 1),
}


@dataclass(frozen=True)
class Scene:
    """One person in front of a wall. The defaults are a still face in steady light.

    Attributes:
        rate_bpm: Heart rate at the start; None is a face with no pulse.
        end_rate_bpm: Heart rate at the end, reached in a straight line; None keeps `rate_bpm`.
        variability_bpm: How far the rate swings either way with each breath.
        pulse_strength: Standard deviation of the pulse in green, as a share of the diffuse light.
        size: Width and height in pixels.
        picture: A picture of a face; None is scikit-image's astronaut.
        face_size: Width of the face as a share of the frame's shorter side.
        skin_tone: 1 leaves the picture as it is; 2 to 6 add more and more melanin.
        light: Brightness of the room; 1 is that of the picture.
        light_change: Amplitude of the changes of the room's light, as a share of it.
        light_hz: Frequency of those changes; None makes them irregular, from 0.05 to 2 Hz.
        stride_hz: Rate of the periodic motion of exercise; None sits still.
        motion: Amplitude of the bounce in face widths. It needs `stride_hz`, as do the next two.
        shading: Amplitude of the change of light on the person that the motion causes, as a share.
        specular: Amplitude of the change of the skin's shine, as a share of white.
        shake: Standard deviation of the camera's shake in face widths.
        occlusion_s: Start and end of the time for which something covers the face.
        occlusion: Share of the face's width that is covered, from the left.
        noise: Standard deviation of the sensor noise in 8-bit levels.
        person: Which person with depth, shoulders and a room to draw; None is the flat `picture`.
        photograph: Nothing lives: no pulse, breath or movement, though light and camera may change.
        rate_wander: Standard deviation of the rate's irregular changes, as a share of it.
        second_harmonic: Size of the pulse's second harmonic over its first; None is the beat's own.
        recoil: How far each beat moves a person's head, in face widths.
        breathing_per_min: Rate of a person's breathing; None shows none.
        breath_depth: How far the shoulders rise in a breath, in face widths.
        uneven_breaths: Standard deviation of the breaths' lengths as a share; their depths vary more.
        held_breath_s: Start and end of the time for which the breath is held.
        fidget: Small movements of a person who sits still; 1 is about a degree.
        turn_deg: How far a person turns to either side. The head also nods and tilts.
        talking, smiling: Share of the time for which a person does so.
        travel: How far a person wanders across the room and past its lamps, in face widths.
        screen_light: Light of a changing screen on a person's face, as a share of the room's.
        background_change: Standard deviation of changes of light on the room alone, as a share.
        flicker, flicker_hz: Amplitude as a share, and frequency, of a lamp's flicker.
        flicker_bands: Cycles of flicker from the top of the picture to the bottom; 0 is even.
        sway: Slow movement of a camera held in the hand, in face widths.
        tremor_px, tremor_hz: Amplitude and frequency of a regular vibration of the camera.
        auto_exposure_s: How long the camera takes to undo a change of brightness; None never does.
        exposure_steps: Largest share by which the exposure jumps from its mean, every few seconds.
        white_balance: Standard deviation of the drift of the red and blue gains, as a share.
        grain_px: Radius of the noise's blotches; 0 is independent in each pixel and colour.
        sharpness: Share of the frame's resolution that the lens resolves. A soft picture is quicker to paint.
    """

    rate_bpm: float | None = 72.0
    end_rate_bpm: float | None = None
    variability_bpm: float = 0.0
    pulse_strength: float = 0.004
    duration_s: float = 12.0
    fps: float = 30.0
    size: tuple[int, int] = (160, 120)
    picture: Path | str | None = None
    face_size: float = 0.5
    skin_tone: int = 1
    light: float = 1.0
    light_change: float = 0.0
    light_hz: float | None = None
    stride_hz: float | None = None
    motion: float = 0.05
    shading: float = 0.01
    specular: float = 0.005
    shake: float = 0.0
    occlusion_s: tuple[float, float] | None = None
    occlusion: float = 1.0
    noise: float = 1.5
    seed: int = 0
    person: int | None = None
    photograph: bool = False
    rate_wander: float = 0.0
    second_harmonic: float | None = None
    recoil: float = 0.0005
    breathing_per_min: float | None = None
    breath_depth: float = 0.02
    uneven_breaths: float = 0.08
    held_breath_s: tuple[float, float] | None = None
    fidget: float = 1.0
    turn_deg: float = 0.0
    talking: float = 0.0
    smiling: float = 0.0
    travel: float = 0.0
    screen_light: float = 0.0
    background_change: float = 0.0
    flicker: float = 0.0
    flicker_hz: float = 1.5
    flicker_bands: float = 0.0
    sway: float = 0.0
    tremor_px: float = 0.0
    tremor_hz: float = 1.2
    auto_exposure_s: float | None = None
    exposure_steps: float = 0.0
    white_balance: float = 0.0
    grain_px: float = 0.0
    sharpness: float = 1.0

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"{name}={value}: out of range; choose from {low:g} to {high:g}")
        if len(self.size) != 2 or not all(32 <= side <= 8192 for side in self.size):
            raise InputError(f"size={self.size}: out of range; give a width and height of 32 to 8192 pixels")
        if self.skin_tone not in range(1, 7):
            raise InputError(f"skin_tone={self.skin_tone}: no such tone; choose from 1 (lightest) to 6")
        if self.face_px < 12:
            raise InputError(f"face_size={self.face_size}: the face is under 12 pixels; raise it or the size")
        for name in ("occlusion_s", "held_breath_s"):
            if (span_s := getattr(self, name)) and not span_s[0] < span_s[1]:
                raise InputError(f"{name}={span_s}: ends before it starts; give a start and an end")
        if self.photograph and self.stride_hz:
            raise InputError(
                f"stride_hz={self.stride_hz}: a photograph has no stride; use shake or tremor_px"
            )
        if self.person is None:
            if name := next((name for name in _NEED_A_PERSON if getattr(self, name)), ""):
                raise InputError(
                    f"{name}={getattr(self, name)}: the flat picture cannot show it; add person=0"
                )
        elif self.picture is not None:
            raise InputError(f"picture={self.picture}: a person has a face of their own; leave one out")
        elif self.duration_s > MAX_PERSON_S:
            raise InputError(
                f"duration_s={self.duration_s}: too long for a person; choose up to {MAX_PERSON_S}"
            )

    def fingerprint(self) -> dict[str, Any]:
        """The fields that decide the frames. Those after `seed` count only if set, so cache keys last."""
        names = [field.name for field in fields(self)]
        later = names[names.index("seed") + 1 :]
        values = {name: getattr(self, name) for name in names}
        return {
            name: value
            for name, value in values.items()
            if name not in later or value != getattr(Scene, name)
        }

    @property
    def face_px(self) -> float:
        """Width of the face, in pixels."""
        return self.face_size * min(self.size)

    @property
    def face_centre(self) -> tuple[float, float]:
        """Where the face rests (x, y): in the middle, or for a person higher, to leave room for the chest."""
        width, height = self.size
        return width / 2, height / 2 if self.person is None else min(
            height / 2, max(0.36 * height, self.face_px)
        )

    @property
    def times_s(self) -> Array:
        """Time of each frame, shape (frames,)."""
        return np.arange(max(round(self.duration_s * self.fps), 1)) / self.fps

    def rates_bpm(self, times_s: Array) -> Array:
        """The true heart rate at these times; NaN if there is no pulse."""
        return self._heart.rates_bpm(times_s) if self._heart else np.full(np.shape(times_s), np.nan)

    def pulse(self, times_s: Array) -> Array:
        """The true blood volume at these times, with unit variance; zeros if there is no pulse."""
        return self._heart.wave(times_s) if self._heart else np.zeros(np.shape(times_s))

    @property
    def beats_s(self) -> Array:
        """When the blood volume rises most steeply in each beat, shape (beats,)."""
        return self._heart.beats_s() if self._heart else np.empty(0)

    def breathing(self, times_s: Array) -> Array:
        """How full the chest is at these times, from -1 to about 1; zeros if no breathing is shown."""
        return self._lungs.wave(times_s) if self._lungs else np.zeros(np.shape(times_s))

    def breathing_rates_per_min(self, times_s: Array) -> Array:
        """The true breathing rate at these times: 0 while it is held, and NaN if none is shown."""
        return self._lungs.rates_per_min(times_s) if self._lungs else np.full(np.shape(times_s), np.nan)

    @property
    def _body(self) -> Physiology:
        return Physiology(**{field.name: getattr(self, field.name) for field in fields(Physiology)})

    @cached_property
    def _heart(self) -> Heart | None:
        if self.rate_bpm is None or self.photograph:
            return None
        return Heart(self._body, self.rate_bpm, self._lungs)

    @cached_property
    def _lungs(self) -> Lungs | None:
        if not self.breathing_per_min or self.photograph:
            return None
        return Lungs(self._body, self.breathing_per_min)
