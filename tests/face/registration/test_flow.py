import cv2
import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve
from skimage import data

from rppg_dl.face.registration import flow
from rppg_dl.face.registration.variational import relax

FACE = cv2.resize(data.astronaut()[55:183, 160:288, 1], (64, 64), interpolation=cv2.INTER_AREA).astype(
    np.float32
)
ROWS, COLUMNS = np.indices(FACE.shape)
METHODS = [flow.lucas_kanade, flow.horn_schunck, flow.farneback, flow.brox]


def bent(size_px):
    return size_px * np.dstack([1 + 0.3 * np.sin(ROWS / 10), 0.3 * np.cos(COLUMNS / 12) - 0.6])


def errors_px(method, field, gain=1.0, bias=0.0):
    reference = ndimage.map_coordinates(FACE, [ROWS + field[..., 1], COLUMNS + field[..., 0]], mode="nearest")
    return np.linalg.norm(method(reference, FACE * gain + bias) - field, axis=2)[10:-10, 10:-10]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_recovers_a_small_known_warp(method):
    assert errors_px(method, bent(0.5)).mean() < 0.08


@pytest.mark.parametrize(("method", "limit_px"), [(flow.farneback, 0.3), (flow.brox, 0.15)])
def test_coarse_to_fine_methods_recover_a_large_one(method, limit_px):
    assert errors_px(method, bent(4)).mean() < limit_px


def test_gradient_constancy_lets_brox_ignore_a_change_of_light():
    def grey_value_only(reference, moved):
        return flow.brox(reference, moved, alpha=15, gamma=0)

    assert errors_px(flow.brox, bent(1), 1.03, 8).mean() < 0.1
    assert errors_px(grey_value_only, bent(1), 1.03, 8).mean() > 0.3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [0, 255])
def test_a_blank_picture_has_no_flow(method, level):
    blank = np.full((64, 64), level, np.float32)
    assert np.abs(method(blank, blank)).max() < 0.01


def test_relaxation_reaches_the_direct_solution():
    side, stiffness = 6, 2.0
    x, y, t = np.random.default_rng(0).normal(size=(3, side * side))
    step = sparse.diags([-1.0, 1.0], [0, 1], (side - 1, side))
    laplacian = stiffness * sparse.kronsum(step.T @ step, step.T @ step)
    xx, xy, yy = map(sparse.diags, (x * x, x * y, y * y))
    matrix = sparse.bmat([[xx + laplacian, xy], [xy, yy + laplacian]], "csc")
    expected = spsolve(matrix, -np.concatenate([x * t, y * t])).reshape(2, side, side)

    field = np.zeros((side, side, 2), np.float32)
    system = np.stack([x * x, x * y, y * y, x * t, y * t], 1, dtype=np.float32).reshape(side, side, 5)
    relax(field, system, np.full((side, side), stiffness, np.float32), 200)
    assert np.moveaxis(field, 2, 0) == pytest.approx(expected, abs=1e-4)
