"""What a simulated video shows, and the truth about its pulse."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rppg_dl.errors import InputError
from rppg_dl.traces import Array

_BREATHING_HZ = 0.25
_HARMONICS = np.array([1, 0.35, 0.1])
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
        if self.occlusion_s and not self.occlusion_s[0] < self.occlusion_s[1]:
            raise InputError(
                f"occlusion_s={self.occlusion_s}: ends before it starts; give a start and an end"
            )

    @property
    def face_px(self) -> float:
        """Width of the face, which rests in the middle of the frame."""
        return self.face_size * min(self.size)

    @property
    def times_s(self) -> Array:
        """Time of each frame, shape (frames,)."""
        return np.arange(max(round(self.duration_s * self.fps), 1)) / self.fps

    def rates_bpm(self, times_s: Array) -> Array:
        """The true heart rate at these times; NaN if there is no pulse."""
        if self.rate_bpm is None:
            return np.full(np.shape(times_s), np.nan)
        breath = self.variability_bpm * np.sin(2 * np.pi * _BREATHING_HZ * times_s)
        return self.rate_bpm + self._slope_bpm_per_s * times_s + breath

    def pulse(self, times_s: Array) -> Array:
        """The true blood volume at these times, with unit variance; zeros if there is no pulse."""
        if self.rate_bpm is None:
            return np.zeros(np.shape(times_s))
        speed = 2 * np.pi * _BREATHING_HZ
        breath = self.variability_bpm * (1 - np.cos(speed * times_s)) / speed
        beats = (self.rate_bpm * times_s + self._slope_bpm_per_s * times_s**2 / 2 + breath) / 60
        # Sines in phase make a wave that rises fast and falls slowly, as blood volume does.
        angles = 2 * np.pi * np.multiply.outer(beats, np.arange(1, len(_HARMONICS) + 1))
        return np.sin(angles) @ _HARMONICS / np.sqrt(np.sum(_HARMONICS**2) / 2)

    @property
    def _slope_bpm_per_s(self) -> float:
        if self.rate_bpm is None or self.end_rate_bpm is None:
            return 0.0
        return (self.end_rate_bpm - self.rate_bpm) / self.duration_s
