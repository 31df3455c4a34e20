"""Running clips over a segment, with stand-in networks whose answers are known."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from rppg_dl.models.model import Model
from rppg_dl.models.rates import RATES_BPM
from rppg_dl.models.spec import MapSettings, ModelSpec
from rppg_dl.traces import Traces
from tests.models.cases import steady_pulse, tiny

FPS = 30.0


def raw_map(traces, *, fps):
    return traces.rgb.reshape(len(traces), -1, 3).T


def stand_in(forward, output="wave", side=1, **settings):
    raw = MapSettings(f"{__name__}.raw_map", "face", (side, side), FPS, 300)
    return Model(ModelSpec("unused.Network", {}, raw, output, **settings), forward)


def segment_of(values, start_s=0.0, side=1):
    rgb = np.broadcast_to(np.float32(values)[:, None, None, None], (len(values), side, side, 3))
    traces = Traces.from_rgb(rgb, fps=FPS)
    return replace(traces, times_s=traces.times_s + start_s)


@pytest.mark.parametrize("frames", [150, 299, 300, 301, 450, 1234])
def test_overlap_add_returns_the_wave_at_its_own_amplitude(frames):
    wave = np.sin(np.arange(frames) / 3) * np.geomspace(1e-3, 10, frames)
    pulse = stand_in(lambda maps: maps[:, 0, 0]).pulse(segment_of(wave))
    np.testing.assert_allclose(pulse, wave, rtol=1e-6)


def test_clips_that_disagree_are_joined_without_a_step():
    first_value = stand_in(lambda maps: maps[:, 0, 0, :1].repeat(300, axis=1))
    pulse = first_value.pulse(segment_of(np.arange(1000)))
    assert (pulse[0], pulse[-1]) == pytest.approx((0, 700))
    assert np.abs(np.diff(pulse)).max() < 3  # neighbouring clips differ by 140


@pytest.mark.parametrize(
    ("fixed_length", "frames", "expected"), [(False, 2000, 900), (False, 700, 700), (True, 2000, 300)]
)
def test_a_network_reads_as_much_at_once_as_it_asks_for(fixed_length, frames, expected):
    length = stand_in(
        lambda maps: 0 * maps[:, 0, 0] + maps.shape[-1], fixed_length=fixed_length, context_s=30.0
    )
    np.testing.assert_allclose(length.pulse(segment_of(np.zeros(frames))), expected)


def test_a_short_segment_is_padded_for_a_network_of_fixed_length():
    wave = np.sin(np.arange(150))
    model = stand_in(lambda maps: maps[:, 0, 0] @ np.eye(300), fixed_length=True)
    np.testing.assert_allclose(model.pulse(segment_of(wave)), wave, rtol=1e-6)


def test_memory_grows_only_with_the_output():
    def peak_bytes(frames):
        segment = segment_of(np.zeros(frames), side=8)
        tracemalloc.start()
        stand_in(lambda maps: maps[:, 0, 0].copy(), side=8).pulse(segment)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(33_000) - peak_bytes(3_000) < 30_000 * 50  # a frame's map alone is 768 bytes


def test_each_window_reads_the_clip_around_it():
    ramp = segment_of(60 + np.arange(900) / FPS, start_s=100)
    model = stand_in(lambda maps: maps.mean((1, 2, 3)), "scalar")
    found = model.spectrogram(ramp, np.array([101, 105, 112, 129.0]))
    np.testing.assert_allclose(found.power @ found.rates_bpm, [65, 65, 72, 85], atol=0.05)


def test_random_clips_are_averaged_over_all_segments():
    model = stand_in(lambda maps: maps.mean((1, 2, 3)), "scalar", random_clips=1000)
    segments = [segment_of(np.full(399, 60)), segment_of(np.full(599, 100))]  # 100 and 300 possible clips
    assert model.mean_bpm(segments) == pytest.approx(90, abs=1.5)
    assert model.mean_bpm(segments) == model.mean_bpm(segments)


def test_a_waves_random_clips_count_by_their_spectral_peaks():
    wave = np.sin(2 * np.pi * 1.5 * np.arange(300) / FPS)
    model = stand_in(lambda maps: np.tile(wave, (len(maps), 1)), "wave", random_clips=5)
    assert model.mean_bpm([segment_of(np.ones(900))]) == pytest.approx(90, abs=1)


def test_a_distribution_with_two_peaks_counts_as_the_higher():
    peaks = 0.6 * (RATES_BPM == 70) + 0.4 * (RATES_BPM == 140)
    model = stand_in(lambda maps: np.tile(peaks, (len(maps), 1)), "distribution", random_clips=100)
    assert model.mean_bpm([segment_of(np.zeros(400))]) == pytest.approx(70)


def test_a_model_is_a_snapshot_of_a_live_network():
    network, spec = tiny("physnet")
    model = Model.from_network(network, spec)
    before = model.pulse(steady_pulse(100))
    assert network.training
    network.readout.weight.data.zero_()
    np.testing.assert_array_equal(model.pulse(steady_pulse(100)), before)
