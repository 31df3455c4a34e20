import numpy as np
import pytest

from rppg_dl.errors import InputError
from rppg_dl.synth.video.exercise import add_exercise
from rppg_dl.video import Frame

FPS = 25
SKIN, WALL = (180, 130, 110), (90, 130, 120)


def exercised(picture, *, seconds=6, stride_hz=2.0, shading=0.005, seed=0):
    frames = (Frame(index / FPS, picture) for index in range(seconds * FPS))
    result = list(add_exercise(frames, stride_hz=stride_hz, shading=shading, seed=seed))
    assert [frame.time_s for frame in result] == [index / FPS for index in range(seconds * FPS)]
    return np.array([frame.rgb for frame in result], float)


def face(skin=SKIN, wall=WALL):
    picture = np.full((60, 80, 3), wall, np.uint8)
    picture[15:45, 25:55] = skin
    return picture


def peak_hz(signal):
    return np.abs(np.fft.rfft(signal - signal.mean(), 4096)).argmax() * FPS / 4096


@pytest.mark.parametrize("skin", [SKIN, (75, 50, 42)])
def test_shading_has_the_stated_size_on_skin_and_spares_the_wall(skin):
    video = exercised(face(skin))
    red, green, _ = (video[:, 20:40, 30:50].mean(axis=(1, 2)) / skin - 1).T
    assert peak_hz(green) == pytest.approx(2, abs=0.15)
    assert green.std() * np.sqrt(2) == pytest.approx(0.005, rel=0.2)
    assert red.std() < 0.8 * green.std()
    assert video[:, :, :15, 1].mean(axis=(1, 2)).std() / WALL[1] < 0.0004


def test_the_head_bounces_at_the_stride_and_sways_at_half_of_it():
    mass = exercised(face(), stride_hz=2.4, shading=0)[..., 0] - WALL[0]
    down, across = mass.sum(axis=2) @ np.arange(60), mass.sum(axis=1) @ np.arange(80)
    assert peak_hz(down) == pytest.approx(2.4, abs=0.15)
    assert peak_hz(across) == pytest.approx(1.2, abs=0.1)


def test_grey_video_is_shaded_throughout():
    green = exercised(np.full((60, 80), 120, np.uint8))[..., 1].mean(axis=(1, 2)) / 120
    assert green.std() * np.sqrt(2) == pytest.approx(0.005, rel=0.2)


def test_the_seed_decides_the_result():
    first, again, other = (exercised(face(), seconds=1, seed=seed) for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("bad", [{"stride_hz": 120}, {"shading": 2}])
def test_bad_options_are_refused_at_once(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        add_exercise([], **{"stride_hz": 2, "shading": 0.005, "seed": 0} | bad)
