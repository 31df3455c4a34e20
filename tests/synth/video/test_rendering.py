import csv
from dataclasses import replace

import av
import cv2
import numpy as np
import pytest
from skimage import data

from rppg_dl.errors import InputError
from rppg_dl.synth.video import Scene, render, write_video
from rppg_dl.synth.video.dataset import ACTIVITIES, simulate_dataset

SMALL = Scene(size=(64, 48), duration_s=4, fps=20)
CHEEKS, WALL = np.s_[:, 25:29, 25:39], np.s_[:, :20, :8]


def pixels(**changes):
    return np.array([frame.rgb for frame in render(replace(SMALL, **changes))], float)


def change(video, part):
    colour = video[part].mean(axis=(1, 2))
    return colour / colour.mean(axis=0) - 1


def peak_hz(signal, fps=SMALL.fps):
    return np.abs(np.fft.rfft(signal - signal.mean(), 4096)).argmax() * fps / 4096


def test_skin_darkens_with_the_pulse_and_most_in_green():
    video = pixels(pulse_strength=0.01)
    red, green, blue = -SMALL.pulse(SMALL.times_s) @ change(video, CHEEKS) / len(video)
    assert green == pytest.approx(0.01, rel=0.2)
    assert green > blue > red > 0
    assert change(video, WALL).std() < 0.002


def test_a_pulse_far_below_one_level_survives_rounding():
    video = pixels(pulse_strength=0.001, size=(160, 120))
    assert peak_hz(change(video, np.s_[:, 50:80, 60:100])[:, 1]) == pytest.approx(1.2, abs=0.05)


def test_beats_come_at_the_stated_changing_rate():
    scene = Scene(rate_bpm=60, end_rate_bpm=150, variability_bpm=5, duration_s=30)
    times_s = np.arange(0, 30, 0.001)
    pulse = scene.pulse(times_s)
    beats_s = times_s[1:][(pulse[:-1] < 0) & (pulse[1:] >= 0)]
    middles_s = (beats_s[1:] + beats_s[:-1]) / 2
    assert 60 / np.diff(beats_s) == pytest.approx(scene.rates_bpm(middles_s), abs=0.7)
    assert len(beats_s) == pytest.approx(52.5, abs=1)
    assert pulse.std() == pytest.approx(1, abs=0.02)


def test_without_pulse_or_noise_the_picture_is_frozen():
    assert np.ptp(pixels(rate_bpm=None, noise=0), axis=0).max() == 0
    assert np.isnan(Scene(rate_bpm=None).rates_bpm(np.arange(3))).all()


def test_noise_has_the_stated_size_and_follows_the_seed():
    video = pixels(noise=3)
    assert video[WALL].std(axis=0).mean() == pytest.approx(3, rel=0.05)
    assert np.array_equal(video, pixels(noise=3))
    assert not np.array_equal(video, pixels(noise=3, seed=1))


def test_melanin_darkens_the_skin_alone():
    light, dark = (pixels(skin_tone=tone, duration_s=0.1) for tone in (1, 6))
    assert dark[CHEEKS].mean() < 0.5 * light[CHEEKS].mean()
    assert np.array_equal(dark[WALL], light[WALL])


def test_room_light_falls_on_face_and_wall_alike():
    video = pixels(light_change=0.05, light_hz=0.5, light=0.8, rate_bpm=None)
    for part in (CHEEKS, WALL):
        assert change(video, part)[:, 1] == pytest.approx(0.05 * np.sin(np.pi * SMALL.times_s), abs=0.005)


def test_a_stride_shades_the_person_and_shake_moves_the_wall_too():
    shaded = pixels(stride_hz=2, motion=0, rate_bpm=None, noise=0, shading=0.03)
    assert peak_hz(change(shaded, CHEEKS)[:, 1]) == pytest.approx(2, abs=0.15)
    assert np.ptp(pixels(stride_hz=2, noise=0)[WALL], axis=0).max() == 0
    assert np.ptp(pixels(shake=0.05, noise=0)[WALL], axis=0).max() > 3


def test_occlusion_covers_the_face_for_the_stated_time():
    covered = pixels(occlusion_s=(1, 2))[CHEEKS].mean(axis=(1, 2, 3)) < 100
    assert np.flatnonzero(covered).tolist() == list(range(20, 40))


def test_a_users_picture_is_centred_on_its_face(tmp_path):
    path = tmp_path / "größer.jpg"
    cv2.imencode(".jpg", cv2.resize(data.astronaut()[:300, :400, ::-1], None, fx=2, fy=2))[1].tofile(path)
    own, default = (pixels(picture=picture, duration_s=0.1) for picture in (path, None))
    assert np.corrcoef(own.ravel(), default.ravel())[0, 1] > 0.85


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        (b"", "not a picture"),
        (b"text", "not a picture"),
        (b"P5 40 40 255 " + bytes(1600), "no face"),
    ],
    ids=["missing", "empty", "text", "black"],
)
def test_a_bad_picture_is_refused_before_anything_is_written(tmp_path, content, message):
    if content is not None:
        (tmp_path / "face.png").write_bytes(content)
    with pytest.raises(InputError, match=message):
        simulate_dataset(tmp_path / "out", picture=tmp_path / "face.png")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "bad", [{"fps": 0}, {"rate_bpm": np.nan}, {"size": (8, 8)}, {"skin_tone": 7}, {"occlusion_s": (2, 1)}]
)
def test_a_bad_scene_names_its_option(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))}="):
        Scene(**bad)


@pytest.mark.parametrize(
    ("codec", "suffix", "error"),
    [
        ("ffv1", "mkv", 0),
        ("rawvideo", "avi", 0),
        ("libx264", "mp4", 6),
        ("libx265", "mp4", 6),
        ("libvpx-vp9", "webm", 6),
        ("mjpeg", "avi", 6),
    ],
)
def test_each_codec_keeps_the_frames_and_their_rate(tmp_path, codec, suffix, error):
    path = write_video(replace(SMALL, duration_s=0.3), tmp_path / f"a.{suffix}", codec=codec)
    with av.open(path) as container:
        frames = list(container.decode(video=0))
    assert [frame.time for frame in frames] == pytest.approx(np.arange(6) / 20)
    decoded = np.array([frame.to_ndarray(format="rgb24") for frame in frames])
    assert np.abs(decoded - pixels(duration_s=0.3)).mean() <= error


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.mp4", {"codec": "h26"}, "no such codec"),
        ("a.txt", {}, "cannot be stored"),
        ("a.mp4", {"crf": 60}, "crf=60"),
    ],
)
def test_a_bad_encoding_is_refused(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        write_video(SMALL, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_dataset_labels_each_video_with_its_own_pulse(tmp_path):
    options = {"duration_s": 3, "fps": 15, "size": (64, 48), "codec": "ffv1"}
    manifest = simulate_dataset(tmp_path, subjects=2, activities=ACTIVITIES, **options)
    rows = list(csv.DictReader(manifest.read_text().splitlines()))
    assert [(row["skin_tone"], row["activity"]) for row in rows] == [(t, a) for t in "12" for a in ACTIVITIES]
    for row in rows[:: len(ACTIVITIES)]:
        with av.open(tmp_path / row["video"]) as container:
            video = np.array([frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)])
        reference = np.genfromtxt(tmp_path / row["reference"], delimiter=",", names=True)
        ppg = np.interp(np.arange(45) / 15, reference["time_s"], reference["ppg"])
        assert np.corrcoef(ppg, change(video, CHEEKS)[:, 1])[0, 1] < -0.85
    with pytest.raises(InputError, match="already exists"):
        simulate_dataset(tmp_path, **options)
