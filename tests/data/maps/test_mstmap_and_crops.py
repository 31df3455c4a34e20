from dataclasses import replace

import cv2
import numpy as np
import pytest

from rppg_dl.data.maps.crops import painted
from rppg_dl.data.maps.mstmap import mstmap
from rppg_dl.errors import InputError
from rppg_dl.models.spec import MapSettings
from rppg_dl.traces import Traces

CROPS = MapSettings("rppg_dl.data.maps.crops.crops_map", "face", (2, 2), 30.0, 60, crop_px=4)


def noise(side):
    return Traces.from_rgb(np.random.default_rng(0).normal(128, 5, (60, side, side, 3)), fps=30)


def scaled(rgb):
    both = np.hstack([rgb, cv2.cvtColor(rgb[None], cv2.COLOR_RGB2YUV)[0]]).T
    return 255 * (both - both.min(1, keepdims=True)) / np.ptp(both, axis=1, keepdims=True)


def test_rows_are_means_over_the_pixels_of_combined_regions():
    traces = noise(8)
    forehead, chin = traces.rgb[:, :2, 1:7].reshape(60, -1, 3), traces.rgb[:, 7, 2:6]
    found = mstmap(traces, fps=30)
    assert found.shape == (6, 63, 60)
    assert len(np.unique(found[0], axis=0)) == 63
    for row, cells in [(0, forehead), (31, chin), (32, np.hstack([forehead, chin]))]:
        np.testing.assert_allclose(found[:, row], scaled(cells.mean(1)), atol=0.05)


def test_cells_without_skin_are_left_out():
    traces = noise(8)
    traces.weight[:, 0] = 0
    np.testing.assert_allclose(mstmap(traces, fps=30)[:, 0], scaled(traces.rgb[:, 1, 1:7].mean(1)), atol=0.05)


def test_rounding_is_not_scaled_up_into_a_signal():
    rgb = noise(3).rgb
    assert not mstmap(Traces.from_rgb(rgb[[0] * 60], fps=30), fps=30).any()
    grey = mstmap(Traces.from_rgb(rgb[..., [0, 0, 0]], fps=30), fps=30)
    assert grey[:4].any() and not grey[4:].any()


def test_generated_traces_are_painted_region_by_region():
    traces = noise(2)
    np.testing.assert_array_equal(painted(traces, 4).crops, traces.rgb.repeat(2, axis=1).repeat(2, axis=2))
    assert CROPS.build(traces).shape == (3, 4, 4, 60)


def test_real_crops_are_used_and_keep_their_layout():
    crops = np.full((60, 4, 4, 3), 100, np.uint8)
    crops[::2, 0, 3] += 2
    changing = CROPS.build(replace(noise(2), crops=crops)).std(-1).max(0) > 0.1
    assert np.argwhere(changing).tolist() == [[0, 3]]


def test_a_real_face_is_never_painted():
    with pytest.raises(InputError, match="crop_px=4"):
        CROPS.build(replace(noise(2), boxes=np.zeros((60, 4))))
