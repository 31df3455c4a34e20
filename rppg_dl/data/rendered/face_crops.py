"""A generator of face crops for pixel networks, from the simulator's video."""

from collections.abc import Sequence

import numpy as np

from rppg_dl.data.rendered.playback import any_of, load_takes, played
from rppg_dl.synth.traces.sample import Sample


def generate(
    rng: np.random.Generator,
    *,
    fps: float,
    frames: int,
    grid: Sequence[int],
    crop_px: int = 0,
    crop: str = "face",
    pulseless_share: float = 0.1,
    recordings: int = 200,
    clear: bool = False,
    held_out: bool = False,
) -> Sample:
    """Draw one clip as it was filmed. The first call renders whichever `recordings` are not in the cache.

    Args:
        crop_px, crop: Those of the network's map.
        clear: Film people at rest with a strong pulse, which a small network learns in minutes.
        held_out: Draw from the seventh of the recordings that training never sees.
    """
    takes = load_takes(recordings, (grid[0], grid[1]), crop_px, crop, clear)[held_out]
    alive = rng.random() >= pulseless_share
    take = any_of(rng, [take for take in takes if take.has_pulse == alive] or takes)
    return played(rng, take.filmed, fps=fps, frames=frames)
