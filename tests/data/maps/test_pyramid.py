from dataclasses import replace

import numpy as np
import pytest

from rppg_dl.data.maps import pyramid
from rppg_dl.traces import Traces

WAVE = np.sin(2 * np.pi * 1.2 * np.arange(300) / 30)


def mapped(change, **fields):
    """The map of a face whose light changes by these shares, shape (frames, rows, columns)."""
    traces = Traces.from_rgb(150 * (1 + change[..., None]) * np.ones(3), fps=30)
    return pyramid.pyramid_map(replace(traces, **fields), fps=30)


def test_it_keeps_the_size_of_a_change_and_where_it_was():
    small, large = (mapped(size * WAVE[:, None, None] * np.ones((8, 8))) for size in (0.001, 0.01))
    assert large[0, pyramid.WHOLE].std() == pytest.approx(10 * small[0, pyramid.WHOLE].std(), rel=0.02)
    assert np.abs(large[:3, pyramid.BACKGROUND :]).max() == 0
    moving = mapped(np.zeros((300, 8, 8)), motion=0.01 * np.outer(WAVE, [0, 1]))
    assert moving[1, pyramid.MOTION].std() > 1 and np.abs(moving[:3, : pyramid.MOTION]).max() < 1e-2


@pytest.mark.parametrize("side", [4, 12, 16])
def test_any_grid_gives_the_same_rows(side):
    def top_half(side):
        return 0.003 * WAVE[:, None, None] * (np.arange(side) < side / 2)[:, None] * np.ones(side)

    assert mapped(top_half(side))[0] == pytest.approx(mapped(top_half(8))[0], abs=0.02)
