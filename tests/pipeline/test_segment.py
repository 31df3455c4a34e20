import numpy as np
import pytest

from rppg_dl.pipeline.segment import EvenSegment
from rppg_dl.traces import Traces

FPS = 10


def numbered(frames):
    """Each frame's colour is its number."""
    return Traces.from_rgb(
        np.broadcast_to(np.arange(frames)[:, None, None, None], (frames, 1, 1, 3)), fps=FPS
    )


@pytest.mark.parametrize("frames", [16, 100, 1500])
@pytest.mark.parametrize("length", [60, 900, 901, 1801, 7001])
def test_clips_cut_from_blocks_are_those_of_the_whole(length, frames):
    starts = np.unique(np.linspace(0, max(length - frames, 0), 300).astype(int))
    clips = EvenSegment(numbered(length), [], fps=FPS).clips(starts, frames)
    for start, clip in zip(starts, clips, strict=True):
        np.testing.assert_allclose(clip.rgb[:, 0, 0, 0], np.arange(length)[start : start + frames], atol=1e-3)
