"""The chest signal against the simulator's known breathing."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import detrend

from rppg_dl.config import load_method
from rppg_dl.data import cache
from rppg_dl.face.extract import extract_traces
from rppg_dl.synth.video import Scene, render

SCENE = Scene(person=1, breathing_per_min=20, duration_s=9, fps=10, face_size=0.35, sway=0.05, fidget=0)


def chest_of(scene):
    traces = extract_traces(render(scene), load_method("pos").face)
    return traces[traces.valid]


@pytest.fixture(scope="module")
def traces():
    return chest_of(SCENE)


def test_the_chest_rises_with_the_breath_and_not_with_the_camera(traces):
    looks = traces[np.diff(traces.chest[:, 1], prepend=np.inf) != 0]
    rise = detrend(SCENE.breath_depth / 2 * SCENE.breathing(looks.times_s))
    body = detrend(looks.chest[:, :3].mean(axis=1))
    assert np.corrcoef(body, rise)[0, 1] > 0.85  # the camera sways five times as far


def test_traces_are_cached_with_or_without_a_chest(traces, tmp_path):
    for name, saved in {"with": traces, "without": replace(traces, chest=None)}.items():
        cache.save(tmp_path / f"{name}.npz", saved)
        assert np.array_equal(cache.find(tmp_path / f"{name}.npz").load().chest, saved.chest)
