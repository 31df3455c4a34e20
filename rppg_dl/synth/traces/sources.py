"""A face, and what changes its colour from within: blood, blinks and expressions.

Amplitudes are in units of one region's camera noise within the pulse band.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rppg_dl.synth.traces.noise import bursts, coloured, drift, field, log_uniform, spot
from rppg_dl.traces import Array

LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_LIGHT_SKIN, _DARK_SKIN = np.array([205.0, 160, 145]), np.array([85.0, 55, 42])


class Component(NamedTuple):
    """A time course, shape (frames,), and the relative change of colour it makes, shape (regions, 3)."""

    course: Array
    pattern: Array


@dataclass(frozen=True, eq=False)
class Face:
    """A face at rest, and the times at which it is filmed.

    Attributes:
        colour: Resting RGB in 0-255, shape (regions, 3).
        skin: Share of each region that is bare skin, shape (regions,).
        contrast: How much a region changes when it slips under the grid, shape (regions,).
    """

    grid: Sequence[int]
    times_s: Array
    fps: float
    colour: Array
    skin: Array
    contrast: Array
    eyes: Array
    mouth: Array

    @classmethod
    def draw(
        cls, rng: np.random.Generator, grid: Sequence[int], times_s: Array, fps: float, *, occluded: bool
    ) -> "Face":
        """Any skin tone under any light, with eyes, a mouth, hair and background at the edges."""
        y, x = rng.normal(0.5, 0.05, 2)
        eyes = sum(spot(grid, (y - 0.15, x + side), (0.07, 0.11)) for side in (-0.22, 0.22)) + np.zeros(1)
        mouth = spot(grid, (y + 0.3, x), (0.09, 0.17))
        oval = spot(grid, (y, x), rng.uniform((0.35, 0.3), (0.7, 0.5))) + 0.12 * field(rng, grid, 0.15)
        skin = np.clip(4 * oval - 1.3, 0, 1) * (1 - 0.7 * eyes.clip(0, 1)) * (1 - rng.random() * mouth)
        if occluded:  # a mask, beard or hand leaves as few as a tenth of the regions
            cover = field(rng, grid, 0.3)
            skin *= cover >= np.quantile(cover, rng.uniform(0.3, 0.85))

        tone = _LIGHT_SKIN + rng.random() ** 1.5 * (_DARK_SKIN - _LIGHT_SKIN)
        tone *= np.exp(rng.normal(0, 0.07, 3)) * rng.uniform(0.45, 1)
        other = tone * rng.uniform(0.25, 1) * np.exp(rng.normal(0, 0.25, (len(skin), 3)))
        colour = (other + skin[:, None] * (tone - other)) * np.exp(0.13 * field(rng, grid, 0.3))[:, None]
        contrast = (1 + rng.uniform(1, 6) * (1 - skin)) * np.exp(rng.normal(0, 0.35, len(skin)))
        colour = colour.clip(6, 240).astype(np.float32)
        return cls(grid, times_s, fps, colour, skin, contrast / np.median(contrast), eyes, mouth)

    @cached_property
    def white(self) -> Array:
        """The relative change that white light makes beyond scaling the colour, shape (regions, 3)."""
        return self.colour.mean(1, keepdims=True) / self.colour - 1

    @cached_property
    def brightness(self) -> float:
        """The typical level, in 0-255."""
        return float(self.colour.mean())

    def wander(self, rng: np.random.Generator, count: int, slopes: tuple[float, float] = (0.8, 2.2)) -> Array:
        """Time courses that are mostly slow, with unit deviation in the pulse band, shape (count, frames)."""
        corners_hz = 0.25 * 8 ** (rng.random(count) ** 2)
        white = rng.standard_normal((count, 1, len(self.times_s)))
        return coloured(white, fps=self.fps, slopes=rng.uniform(*slopes, count), corners_hz=corners_hz)[:, 0]

    def slip(self, rng: np.random.Generator) -> Array:
        """What a movement of the face under the grid does: edges pass, and shading shifts."""
        regions = len(self.skin)
        edges = self.contrast * field(rng, self.grid, rng.uniform(0.03, 0.11))
        tints = 1 + rng.normal(0, 1, (regions, 3)) * (0.07 + 0.2 * (1 - self.skin[:, None]))
        return edges[:, None] * tints + log_uniform(rng, 0.1, 1) * self.shading(rng)

    def shading(self, rng: np.random.Generator) -> Array:
        """A smooth change of light or gloss, nearly the same in every channel."""
        gloss = 1 + rng.uniform(-0.3, 0.7) * self.white
        amount = rng.normal(0, 0.8) + field(rng, self.grid, rng.uniform(0.15, 0.5))
        return amount[:, None] * gloss * rng.normal(1, 0.04, 3)


def blood(
    rng: np.random.Generator, face: Face, pulse: Array, *, strength: float, compressed: bool
) -> list[Component]:
    """The pulse: it darkens skin, green most, unevenly over the face and over time."""
    colour = np.array([rng.uniform(0.2, 0.65), 1, rng.uniform(0.4, 0.85)])
    pattern = colour + rng.normal(0, 0.06, face.colour.shape)
    skin = face.skin if rng.random() < 0.9 else np.ones(len(face.skin))  # a close-up is all skin
    perfusion = skin * np.exp(rng.uniform(0, 0.6) * field(rng, face.grid, 0.13))
    beating = pulse * np.exp(rng.uniform(0, 0.35) * drift(rng, face.times_s, rng.uniform(1, 4)))
    if compressed and rng.random() < 0.75:
        # A codec drops small changes of chroma before those of luma, and may update in steps.
        luma = (pattern * face.colour) @ LUMA[:, None] / face.colour
        pattern = luma + (pattern - luma) * np.clip(rng.uniform(-0.2, 1.2), 0, 1)
        hold = rng.choice([1, 1, 1, 2, 4]) if face.fps > 24 else 1
        beating = beating[np.minimum(np.arange(len(pulse)) // hold * hold + hold // 2, len(pulse) - 1)]
    pattern *= -strength * perfusion[:, None]

    slope = np.gradient(beating)
    slope /= slope.std() + 1e-9
    found = [
        Component(beating, pattern),
        # Blood reaches some regions sooner, and each beat also nods the head a little.
        Component(slope, pattern * rng.uniform(0, 0.35) * field(rng, face.grid, 0.15)[:, None]),
        Component(
            np.roll(beating, rng.integers(-4, 5)), strength * log_uniform(rng, 0.03, 0.5) * face.slip(rng)
        ),
    ]
    for _ in range(3 * compressed):  # a codec passes the pulse in one block and skips it in the next
        gain = 0.3 * field(rng, face.grid, 0.08)
        found.append(
            Component(beating * drift(rng, face.times_s, rng.uniform(0.7, 3)), pattern * gain[:, None])
        )
    return found


def expressions(rng: np.random.Generator, face: Face) -> list[Component]:
    """Blinks, talking and twitches, each in its own part of the face."""

    def local(where: Array, low: float, high: float) -> Array:
        signs = rng.normal(rng.normal(0, 0.7), 1, len(where))
        return (log_uniform(rng, low, high) * where * signs)[:, None] * rng.normal(1, 0.2, face.colour.shape)

    times_s = face.times_s
    found = [
        Component(bursts(rng, times_s, per_s=rng.uniform(0.1, 0.8), length_s=0.08), local(face.eyes, 4, 50))
    ]
    found += [Component(course, local(face.eyes, 0.5, 6)) for course in face.wander(rng, 2)]
    if rng.random() < 0.4:
        talking = bursts(rng, times_s, per_s=rng.uniform(0.1, 0.6), length_s=0.8)
        syllables = face.wander(rng, 3, slopes=(0.3, 1.2)) * talking
        found += [Component(course, local(face.mouth**0.5, 2, 25)) for course in syllables]
    for course in face.wander(rng, 3):
        twitch = course * (0.3 + bursts(rng, times_s, per_s=0.2, length_s=0.4))
        found.append(
            Component(twitch, local(spot(face.grid, rng.random(2), rng.uniform(0.06, 0.2, 2)), 1, 12))
        )
    return found


def grimaces(rng: np.random.Generator, face: Face, *, size: float) -> list[Component]:
    """Laughing, singing and pulling faces: many patches of skin stretch and shade at once."""
    count = int(log_uniform(rng, 5, 28))
    courses = face.wander(rng, count, slopes=(0.6, 1.8))
    busy = rng.uniform(0.15, 1) + bursts(rng, face.times_s, per_s=0.4, length_s=rng.uniform(0.3, 1.5))
    # Skin that darkens in a crease also reddens, by an amount of its own in each region.
    tint = 1 + rng.normal(0, 0.1, face.colour.shape) + rng.uniform(-0.2, 0.7) * face.white
    found, variety = [], log_uniform(rng, 0.03, 0.25)
    for course in courses * busy:
        where = spot(face.grid, rng.random(2), rng.uniform(0.1, 0.45, 2))
        amount = where * face.contrast * (field(rng, face.grid, rng.uniform(0.04, 0.15)) + rng.normal(0, 0.6))
        colours = tint + rng.normal(0, variety, tint.shape) + rng.normal(0, variety / 2, 3)
        found.append(Component(course, size * (12 / count) ** 0.5 * amount[:, None] * colours))
    return found


def passing_hand(rng: np.random.Generator, face: Face) -> list[Component]:
    """Something that covers part of the face for a moment."""
    passing = bursts(rng, face.times_s, per_s=0.15, length_s=rng.uniform(0.2, 1))
    where = spot(face.grid, rng.random(2), rng.uniform(0.1, 0.3, 2))[:, None]
    return [
        Component(passing * (1 + 0.1 * course), 40 * where * face.slip(rng)) for course in face.wander(rng, 2)
    ]


def total(scene: list[Component], face: Face) -> Array:
    """The sum of the components, shape (frames, regions, 3)."""
    courses = np.array([source.course for source in scene], np.float32).reshape(-1, len(face.times_s))
    patterns = np.array([source.pattern for source in scene], np.float32).reshape(-1, face.colour.size)
    return (courses.T @ patterns).reshape(-1, *face.colour.shape)
