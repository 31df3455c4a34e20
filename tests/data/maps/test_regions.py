import numpy as np
import pytest

from rppg_dl.data.maps.regions import chroma_map, synrhythm_map, whitened_map
from rppg_dl.traces import Traces

FPS = 30.0


def noisy(grid=(4, 4)):
    return np.random.default_rng(0).normal(120, 0.5, (300, *grid, 3))


def build(builder, rgb):
    return builder(Traces.from_rgb(rgb, fps=FPS), fps=FPS)


def test_the_papers_map_scales_each_row_to_0_255():
    rgb = noisy((10, 20))
    image = build(synrhythm_map, rgb)
    assert image.shape == (3, 200, 300)
    row = rgb[:, 2, 7, 1]
    assert image[1, 2 * 20 + 7] == pytest.approx(255 * (row - row.min()) / np.ptp(row), abs=0.01)


@pytest.mark.parametrize("builder", [synrhythm_map, chroma_map, whitened_map])
@pytest.mark.parametrize("level", [0, 117.3, 255])
def test_a_frozen_picture_maps_to_zeros(builder, level):
    assert not build(builder, np.full((300, 4, 4, 3), level)).any()


def test_a_change_of_light_stays_out_of_the_chroma_rows():
    light = 1 + 0.01 * np.sin(2 * np.pi * 2 * np.arange(300) / FPS)
    image = build(chroma_map, light[:, None, None, None] * np.full((4, 4, 3), (200, 150, 120)))
    assert image[1:].std() < 0.01 * image[0].std()


def test_noisy_regions_stay_noisy_and_a_step_flattens_nothing():
    rgb = noisy()
    rgb[:, 0, 0] = 120 + 3 * (rgb[:, 0, 0] - 120)
    rgb[150:, 0, 1] += 30
    deviation = build(chroma_map, rgb)[..., :120].std(axis=(0, 2))
    assert deviation[0] > 2 * deviation[2]
    assert deviation[1] == pytest.approx(deviation[2], rel=0.25)


def test_whitening_mutes_a_burst():
    rgb = noisy()
    rgb[120:180, 0, 0] = 120 + 20 * (rgb[120:180, 0, 0] - 120)
    image = build(whitened_map, rgb)
    assert image[:, 0, 130:170].std() < image[:, 1:, 130:170].std()
    assert image[:, 0, :90].std() < image[:, 1:, :90].std()  # a row that was ever noisy is trusted less


def test_whitening_flattens_a_random_walk():
    walk = 120 + 0.05 * (noisy((8, 8)) - 120).cumsum(axis=0)
    power = (np.abs(np.fft.rfft(build(whitened_map, walk))) ** 2).mean(axis=(0, 1))
    assert power[7:12].mean() / power[25:30].mean() < 2  # about 9 before: 0.9 Hz against 2.7 Hz
