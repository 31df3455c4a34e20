"""What a camera and its codec do to traces."""

import numpy as np

from rppg_dl.synth.traces.noise import blur, coloured, log_uniform
from rppg_dl.synth.traces.sources import LUMA, Face
from rppg_dl.traces import MAX_GAP_S, Array

_YCBCR_TO_RGB = np.array([[1, 1, 1], [0, -0.344, 1.772], [1.402, -0.714, 0]], np.float32)
_CORNERS_HZ = np.full(3, 0.3)


def frame_rate_hz(rng: np.random.Generator) -> float:
    """Mostly near 30, otherwise anything from 10 to 60."""
    return rng.uniform(29, 30.2) if rng.random() < 0.7 else log_uniform(rng, 10, 60)


def surviving_frames(rng: np.random.Generator, times_s: Array) -> Array:
    """Which frames are left after single drops and a stall, shape (frames,)."""
    kept = rng.random(len(times_s)) > rng.uniform(0, 0.2)
    kept &= np.abs(times_s - rng.uniform(0, times_s[-1])) > rng.uniform(0, MAX_GAP_S / 2)
    kept[[0, -1]] = True
    return kept


def grey(rng: np.random.Generator, rgb: Array) -> Array:
    """One channel in all three: luma, or for infrared a mix that holds as little pulse as red does."""
    mix = LUMA if rng.random() < 0.6 else (0.85, 0.1, 0.05)
    return np.repeat(rgb @ np.array(mix, np.float32)[:, None], 3, axis=-1)


def noise(
    rng: np.random.Generator, face: Face, activity: Array, *, compressed: bool, flickering: bool
) -> Array:
    """Noise with a deviation near 1 in the pulse band, shape (frames, regions, 3).

    A sensor's noise is white. A codec's is a random walk in luma and chroma, because each block
    keeps its error until the codec next spends bits on it, and it grows when the picture moves.
    """
    frames, regions = len(face.times_s), len(face.skin)
    chroma = log_uniform(rng, 0.35, 1.5) * rng.uniform(0.8, 1.2, 2) * (0.85, 1.1)
    uneven = np.exp(rng.normal(0, 0.2, (3, regions))) * face.contrast ** np.array([[0.4], [0.2], [0.2]])
    # A codec's blocks are a small part of a large face and a large part of a small one.
    sizes = (log_uniform(rng, 0.04, 0.2) if rng.random() < 0.3 else 0.06) * rng.uniform(
        0.65, (1.25, 1.4, 1.4)
    )
    spread = np.array([blur(face.grid, size) for size in sizes])
    spread *= (np.array([1, *chroma])[:, None] * uneven)[..., None]

    steps = np.sqrt(12, dtype=np.float32) * (rng.random((3, regions, frames), np.float32) - 0.5)
    if not compressed:
        planes = spread @ coloured(steps, fps=face.fps, slopes=rng.uniform(0, 0.4, 3), corners_hz=_CORNERS_HZ)
    else:
        # Chroma is corrected rarely and in jumps: keep only the largest draws, at the same variance.
        share = log_uniform(rng, 0.03, 0.4)
        steps[1:] *= np.abs(steps[1:]) > 3**0.5 * (1 - share)
        steps[1:] /= np.sqrt(1 - (1 - share) ** 3, dtype=np.float32)
        steps *= ((1 + activity) ** rng.uniform(0, 0.5)).astype(np.float32)
        # The codec spends its bits on different blocks from one second to the next.
        seconds = face.times_s.astype(np.intp)
        steps *= np.exp(
            rng.uniform(0.1, 0.55) * rng.standard_normal((regions, seconds[-1] + 1), np.float32) - 0.15
        )[:, seconds]
        slopes = rng.uniform(0.7, 1.15) + rng.normal((-0.1, 0, 0), 0.07)
        planes = spread @ coloured(steps, fps=face.fps, slopes=slopes, corners_hz=_CORNERS_HZ)
        planes += _key_frames(rng, face, often=flickering)
        # Each type of frame has its own rounding, which shifts the whole face at once.
        shared = coloured(
            rng.standard_normal((3, 1, frames)),
            fps=face.fps,
            slopes=rng.uniform(-0.3, 1, 3),
            corners_hz=_CORNERS_HZ,
        )
        planes += (log_uniform(rng, 0.03, 0.5) * np.array([1, 0.5, 0.5])[:, None, None] * shared).astype(
            np.float32
        )
    return (planes.mT.reshape(3, -1).T @ _YCBCR_TO_RGB).reshape(frames, regions, 3)


def _key_frames(rng: np.random.Generator, face: Face, *, often: bool) -> Array:
    """Flicker from the codec's cycle of frame types in Y, Cb and Cr, shape (3, regions, frames).

    Key frames often come once or twice a second, which is a perfectly believable heart rate. Each
    draws every block's error anew, and the frames up to the next one repeat a pattern of their own.
    """
    interval = round(face.fps * (log_uniform(rng, 0.3, 1.6) if often else rng.uniform(2, 10)))
    group, place = np.divmod(np.arange(len(face.times_s)) + rng.integers(interval), interval)
    size = log_uniform(rng, 0.4, 10) if often else log_uniform(rng, 0.3, 2)

    settling = np.exp(-place / log_uniform(rng, 1, 2 * interval))
    creeping = rng.standard_normal(interval).cumsum()[place] / np.sqrt(interval)
    cycle = rng.integers(2, 6)
    frame_types = rng.standard_normal(cycle)[place % cycle] * log_uniform(rng, 0.15, 2)
    courses = np.array([settling, creeping, frame_types]) * rng.uniform(0, 1, (3, 1))
    courses *= 1 + rng.uniform(0, 0.5) * rng.standard_normal(group[-1] + 1)[group]

    regions, planes = len(face.skin), np.array([1, 0.4, 0.4])[:, None, None]
    patterns = rng.uniform(0.2, 1) * rng.standard_normal((3, regions, 3))
    patterns += rng.normal(0, 1, (3, 1, 3)) * (face.skin[:, None] if rng.random() < 0.5 else 1)
    errors = rng.uniform(0.1, 0.9) * rng.standard_normal((3, regions, group[-1] + 1))
    flicker = (size * planes * patterns).astype(np.float32) @ courses.astype(np.float32)
    return flicker + (size * planes**0.5 * errors).astype(np.float32)[..., group]
