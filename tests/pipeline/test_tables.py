"""Traces of colours alone: no motion, no background, and perhaps one region."""

from dataclasses import replace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.pipeline.few_regions import spread_over
from rppg_dl.traces import Traces


@pytest.mark.parametrize("regions", [1, 2])
def test_spread_regions_differ_and_keep_their_means(face, regions):
    table = face().colours_only(regions)
    spread = spread_over(table, (8, 8))
    assert len(spread.distinct_regions()) == 64
    np.testing.assert_allclose(spread.on_grid((regions, 1)).rgb, table.rgb, atol=1e-3)


def test_a_videos_traces_are_left_alone(face):
    video = replace(traces := face(), background=traces.background + 1)
    assert spread_over(video, (8, 8)) is video


@pytest.mark.parametrize("name", ["network", "pos"])
def test_one_region_gets_a_rate_from_a_pulse_and_none_from_noise_or_a_lamp(face, name):
    method, dead = pipeline.load(name), face(72, 30, strength=0).colours_only()
    alive = face(lambda times_s: 72 + 2 * np.sin(times_s / 3), 30, strength=0.002).colours_only()
    assert method.estimate(alive).heart_rate_bpm == pytest.approx(72, abs=1)
    assert method.estimate(dead).heart_rate_bpm is None
    for colour in ([1, 1, 1], [1, 0.8, 0.5], [0.6, 0.8, 1]):
        flicker = 1 + 0.002 * np.outer(np.sin(2 * np.pi * 1.3 * dead.times_s), colour)
        assert method.estimate(Traces.from_rgb(dead.face_rgb() * flicker, fps=30)).heart_rate_bpm is None
