import numpy as np
import pytest

from rppg_dl.video import Frame


@pytest.mark.parametrize("shrink", [1, 2, 3, 10, 300])
@pytest.mark.parametrize("is_on_its_side", [False, True])
def test_a_shrunk_picture_holds_the_mean_of_each_block(shrink, is_on_its_side):
    stored = np.random.default_rng(0).integers(200, 256, (2 * shrink, 3 * shrink, 3), np.uint8)
    stored.flags.writeable = False
    pixels = stored.swapaxes(0, 1)[::-1] if is_on_its_side else stored
    rows, columns = pixels.shape[0] // shrink, pixels.shape[1] // shrink

    small = Frame(0, pixels).warp(np.diag([shrink, shrink, 1.0]), (columns, rows), shrink)

    assert small == pytest.approx(pixels.reshape(rows, shrink, columns, shrink, 3).mean((1, 3)), abs=0.02)
