from dataclasses import replace

import numpy as np
import pytest

from rppg_dl.traces import NO_FACE, Traces


def filmed(wave, times_s):
    traces = Traces.from_rgb(np.tile(wave(times_s)[:, None, None, None], (1, 2, 2, 3)), fps=1)
    return replace(traces, times_s=times_s)


def test_uneven_frames_are_resampled_by_their_times():
    times_s = np.cumsum(np.linspace(1 / 30, 1 / 16, 200))
    even = filmed(np.sin, times_s).resampled(30)
    assert np.allclose(np.diff(even.times_s), 1 / 30)
    assert np.abs(even.face_rgb()[:-2, 0] - np.sin(even.times_s[:-2])).max() < 1e-3


def test_a_fast_cameras_flicker_does_not_alias_into_the_pulse_band():
    even = filmed(lambda t: np.sin(2 * np.pi * 29 * t), np.arange(1200) / 120).resampled(30)
    assert even.face_rgb()[1:-1].std() < 0.05


def test_segments_end_at_long_gaps_and_new_tracks_only():
    track = np.zeros(300, np.int32)
    track[20:53] = track[100:170] = NO_FACE
    track[200:] = 1
    segments = replace(filmed(np.sin, np.arange(300) / 30), track=track).segments()
    assert [len(segment) for segment in segments] == [67, 30, 100]
    assert [segment.times_s[0] for segment in segments] == pytest.approx([0, 170 / 30, 200 / 30])


def test_regions_without_skin_do_not_count():
    traces = Traces.from_rgb(np.array([[[[10] * 3, [200] * 3]]] * 4), fps=30)
    traces.weight[:, 0, 1] = 0
    assert traces.face_rgb() == pytest.approx(10)


@pytest.mark.parametrize(("shape", "grid"), [((9, 3), (1, 1)), ((9, 5, 3), (5, 1)), ((9, 2, 4, 3), (2, 4))])
def test_colours_alone_lack_motion_and_background_until_they_are_given(shape, grid):
    traces = Traces.from_rgb(np.full(shape, 100), fps=30)
    assert traces.rgb.shape == (9, *grid, 3) and np.allclose(traces.face_rgb(), 100)
    assert traces[2:].mirrored().resampled(10).missing == {"motion", "background"}
    moving = replace(traces, motion=np.arange(18.0).reshape(9, 2))
    assert moving.missing == {"background"} and moving.without("motion").missing == traces.missing


def test_regions_are_pooled_by_their_skin_and_copies_count_once():
    rgb = np.array([[10, 30], [50, 90]])[None, :, :, None] * np.ones((4, 1, 1, 3))
    traces = replace(Traces.from_rgb(rgb, fps=30), weight=np.tile([[1, 1], [0, 1.0]], (4, 1, 1)))
    bands = traces.colours_only(2)
    assert bands.rgb[0, :, 0, 0] == pytest.approx([20, 90], abs=1e-3)
    assert bands.on_grid((8, 8)).distinct_regions().tolist() == [0, 32]
