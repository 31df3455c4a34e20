import csv
import shutil
from pathlib import Path

import av
import cv2
import numpy as np
import pytest

from rppg_dl.cli.folders import claim_folder, folder_names, mirrored_names
from rppg_dl.synth.video.rendering import Scene


def column(path, name):
    with Path(path).open(newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


def test_save_writes_the_true_wave_its_beats_the_rates_and_a_plot(cli, face_video):
    (result,) = cli("predict", face_video, "--json", "--save", "out").results
    times_s, pulse = (np.array(column("out/face/pulse.csv", name), float) for name in ("time_s", "pulse"))
    assert np.corrcoef(pulse, Scene(rate_bpm=72).pulse(times_s))[0, 1] > 0.8
    beats_s = np.array(column("out/face/beats.csv", "time_s"), float)
    assert len(beats_s) in (14, 15) and np.diff(beats_s) == pytest.approx(60 / 72, abs=0.1)
    intervals_ms, accepted = (column("out/face/beats.csv", name) for name in ("interval_ms", "accepted"))
    assert (intervals_ms[0], accepted[0], accepted[5]) == ("", "false", "true")
    assert np.array(intervals_ms[1:], float) == pytest.approx(1000 * np.diff(beats_s), abs=1.1)
    rates_bpm = [window["heart_rate_bpm"] for window in result["windows"]]
    assert list(map(float, column("out/face/rates.csv", "heart_rate_bpm"))) == rates_bpm
    assert cv2.imread("out/face/plot.png").std() > 10
    cli("predict", face_video, "--save", "out", "--method", "pos").assert_refused(
        "method=network", "--overwrite"
    )


def test_overwriting_leaves_nothing_of_the_run_before(cli, write_frames):
    write_frames("$x$ 空.avi", [np.zeros((48, 64, 3), np.uint8)] * 3)
    folder = claim_folder(Path("out/$x$ 空"), "$x$ 空.avi")
    for name in ("face2-pulse.csv", "face2-plot.png", "my-notes.txt"):
        (folder / name).touch()
    run = cli("predict", "$x$ 空.avi", "--method", "pos", "--save", "out", "--overwrite")
    assert (run.status, run.err) == (0, "")
    kept = {"pulse.csv", "beats.csv", "rates.csv", "breathing.csv", "plot.png", "source.txt", "my-notes.txt"}
    assert {path.name for path in folder.iterdir()} == {*kept, "result.json"}


def test_videos_with_one_name_never_share_a_folder(tmp_path):
    assert folder_names(["s1/vid.mp4", "s2/VID.avi", "other.mp4"]) == ["s1_vid", "s2_VID", "other"]
    first, second = (claim_folder(tmp_path / "vid", video) for video in ("a/vid.mp4", "b/vid.mp4"))
    assert (first.name, second.name) == ("vid", "vid-2")
    assert claim_folder(tmp_path / "vid", "b/vid.mp4") == second
    places = map(Path, ["a/v.mp4", "b/v.mp4", "b/V.avi", "c.mp4", "c/v.mp4"])
    assert mirrored_names(list(places)) == ["a/v", "b/v.mp4", "b/V.avi", "c.mp4", "c/v"]


def test_the_overlay_keeps_the_frame_times_and_is_green_only_if_reliable(cli, short_video):
    (result,) = cli("predict", short_video, "--json", "--overlay", "view.mp4").results
    with av.open("view.mp4") as container:
        frames = list(container.decode(video=0))
    assert [frame.time for frame in frames] == pytest.approx(np.arange(90) / 15, abs=1e-3)
    red, green, _ = frames[-1].to_ndarray(format="rgb24")[-120:].astype(int).transpose(2, 0, 1)
    assert (np.abs(green - red) > 50).sum() > 300
    assert ((green - red > 80).sum() > 300) == result["windows"][0]["reliable"]


def test_the_overlay_replaces_nothing_unasked_and_never_the_video(cli, short_video):
    shutil.copy(short_video, "mine.mkv")
    cli("predict", short_video, "--overlay", "mine.mkv").assert_refused("--overwrite")
    cli("predict", "mine.mkv", "--overlay", "./mine.mkv", "--overwrite").assert_refused("itself")
    cli("predict", short_video, "mine.mkv", "--overlay", "new.mp4").assert_refused("one video")
    assert Path("mine.mkv").read_bytes() == short_video.read_bytes()
