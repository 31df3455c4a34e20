import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

import rppg_dl
from rppg_dl.synth.video.rendering import Scene, render

CLIPS = Path(__file__).parents[3] / "shared/data/clips"


def test_json_has_the_documented_shape_and_the_known_rate(cli, face_video, tmp_path):
    run = cli("predict", face_video, "--json")
    (result,) = run.results
    assert (run.status, run.err, result["source"], result["reason"]) == (0, "", str(face_video), None)
    signs = ["variability", "variability_reason", "breathing_rate_per_min", "breathing_reason"]
    assert list(result)[:9] == ["source", "heart_rate_bpm", "reason", "windows", "face_box", *signs]
    assert result["variability"] is None and "15 s" in result["variability_reason"]
    assert result["heart_rate_bpm"] == pytest.approx(72, abs=1)
    assert [(window["start_s"], window["end_s"]) for window in result["windows"]] == [
        (0, 10),
        (1, 11),
        (2, 12),
    ]
    assert list(result["windows"][0]) == ["start_s", "end_s", "heart_rate_bpm", "quality", "reliable"]
    x, y, width, height = result["face_box"]
    assert (x + width / 2, y + height / 2, width) == pytest.approx((80, 60, 60), abs=8)
    assert not list(tmp_path.iterdir())
    assert json.loads(rppg_dl.predict(face_video).to_json()) == result


def test_default_predict_imports_nothing_slow(face_video):
    slow = {"torch", "numba", "sklearn", "matplotlib", "hydra", "scipy"}
    command = [sys.executable, "-X", "importtime", "-m", "rppg_dl", "predict", face_video]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().partition(".")[0] for line in run.stderr.splitlines()}
    assert "onnxruntime" in imported and not imported & slow
    assert float(run.stdout.split()[1]) == pytest.approx(72, abs=2)


def test_bad_files_get_one_line_each_and_the_others_are_done_in_order(cli, short_video):
    Path("notes.mp4").write_text("not a video")
    shutil.copy(short_video, "两个 words.avi")
    run = cli(
        "predict", "notes.mp4", short_video, "--json", "missing.mp4", "两个 words.avi", "--method", "pos"
    )
    assert run.status == 2
    assert [result["source"] for result in run.results] == [str(short_video), "两个 words.avi"]
    assert [len(result["windows"]) for result in run.results] == [1, 1]
    notes, missing = run.err.splitlines()
    assert "notes.mp4" in notes and "missing.mp4" in missing


def test_a_folder_of_videos_without_a_rate_gives_reasons_and_status_0(cli, pictures, write_frames):
    Path("clips").mkdir()
    write_frames("clips/1.avi", pictures[:30])
    write_frames("clips/2.avi", [np.full((48, 64, 3), 90, np.uint8)] * 90)
    run = cli("predict", "clips", "--json", "--all-faces", "--workers", 1)
    short, empty = run.results
    assert (run.status, short["heart_rate_bpm"], empty["heart_rate_bpm"], empty["face_box"]) == (
        0,
        *[None] * 3,
    )
    assert "at least 5 s" in short["reason"] and "no face" in empty["reason"]


def test_a_folder_of_images_needs_fps_and_a_file_beside_it_keeps_its_own(cli, pictures, short_video):
    Path("frames").mkdir()
    for index, pixels in enumerate(pictures[:120]):
        cv2.imwrite(f"frames/{index}.bmp", pixels[..., ::-1])
    cli("predict", "frames").assert_refused("frames", "fps")
    run = cli("predict", "frames", short_video, "--fps", 20, "--json", "--method", "pos", "--workers", 1)
    rates_bpm = [result["windows"][0]["heart_rate_bpm"] for result in run.results]
    assert rates_bpm == pytest.approx([72 * 20 / 15, 72], abs=2)


def test_all_faces_gives_each_its_own_rate_and_box(cli, pictures, write_frames):
    other = render(Scene(rate_bpm=105, duration_s=7, fps=15, pulse_strength=0.01, face_size=0.45))
    write_frames(
        "two.avi", [np.hstack([left, right.rgb]) for left, right in zip(pictures, other, strict=False)]
    )
    results = cli("predict", "two.avi", "--all-faces", "--json", "--method", "pos").results
    on_the_right = {result["face_box"][0] > 160: result["windows"][0]["heart_rate_bpm"] for result in results}
    assert len(results) == 2 and on_the_right == pytest.approx({False: 72, True: 105}, abs=2)
    run = cli("predict", "two.avi", "--json", "--method", "pos")
    assert "2 faces are in view" in run.err
    for result in [*results, *run.results]:
        assert (result["face_from_left"], result["faces_in_view"]) == (1 + (result["face_box"][0] > 160), 2)


def test_a_cut_off_file_gives_what_is_there_and_a_warning(cli, face_video):
    Path("cut.avi").write_bytes(face_video.read_bytes()[: face_video.stat().st_size // 2])
    run = cli("predict", "cut.avi", "--json", "--method", "pos")
    assert run.status == 0 and run.results[0]["windows"][0]["heart_rate_bpm"] == pytest.approx(72, abs=2)
    assert run.err.startswith("rppg-dl: warning: cut.avi") and run.err.count("\n") == 1


def test_set_swaps_a_component(cli, short_video, monkeypatch, tmp_path):
    (tmp_path / "fixed_tracker.py").write_text(
        "def track(found, pulse, *, fps): return found.times_s * 0 + 123"
    )
    monkeypatch.syspath_prepend(tmp_path)
    (result,) = cli("predict", short_video, "--json", "--set", "tracker=fixed_tracker.track").results
    assert result["windows"][0]["heart_rate_bpm"] == 123 and not result["windows"][0]["reliable"]


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--method", "nope"], "choose from"),
        (["--set", "tracker=nope"], "tracker"),
        (["--set", "tracker"], "KEY=VALUE"),
        (["--checkpoint", "gone.onnx"], "gone.onnx"),
        (["--fps", "nan"], "--fps"),
        (["--workers", "0"], "--workers"),
        (["--save", ""], "empty"),
        (["--overlay", "out.txt"], ".mp4"),
        (["--jso"], "--jso"),
    ],
)
def test_a_bad_option_is_one_line(cli, short_video, options, named):
    cli("predict", short_video, *options).assert_refused(named)


def test_a_bad_method_is_reported_once_for_many_videos(cli, short_video):
    cli("predict", short_video, short_video, "--method", "nope").assert_refused("nope")


def test_a_name_cannot_steer_the_terminal(cli):
    cli("predict", "a\x1b[2J\nb.mp4", "--method", "pos").assert_refused(r"a\x1b[2J\nb.mp4")


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run([sys.executable, "-m", "rppg_dl", "list"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (run.returncode, run.stderr) == (141, b"")


def test_ctrl_c_ends_quietly(cli, short_video, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("rppg_dl.face.extract.FaceFollower.push", interrupt)
    run = cli("predict", short_video, "--method", "pos")
    assert (run.status, run.out, run.err) == (130, "", "rppg-dl: interrupted\n")


@pytest.mark.skipif(not CLIPS.is_dir(), reason="the real clips are not here")
def test_a_real_resting_face(cli):
    (result,) = cli("predict", CLIPS / "resting.mp4", "--json").results
    assert result["heart_rate_bpm"] == pytest.approx(53, abs=3)


def test_a_region_needs_no_face(cli, pictures, write_frames):
    write_frames("cheek.avi", [np.ascontiguousarray(each[58:74, 62:94]) for each in pictures])
    cli("predict", "cheek.avi").assert_refused("too small for a face", "full")
    assert cli("predict", "cheek.avi", "--region", "full", "--json").results[0][
        "heart_rate_bpm"
    ] == pytest.approx(72, abs=1)
    assert "region of 20x12 px at 4,2" in cli("predict", "cheek.avi", "--region", "4,2,20,12").out
    assert rppg_dl.predict("cheek.avi", region=(4, 2, 20, 12)).face_box == (4, 2, 20, 12)
    cli("predict", "cheek.avi", "--region", "20,2,20,12").assert_refused("beyond the 32x16 picture")
    cli("predict", "cheek.avi", "--region", "cheek").assert_refused("full or X,Y,W,H")


@pytest.mark.parametrize("method", ["network", "pos"])
def test_forehead_and_cheeks_each_read_their_own_part_of_the_face(cli, pictures, write_frames, method):
    other = render(Scene(rate_bpm=105, duration_s=7, fps=15, pulse_strength=0.01))
    eyes = 53
    write_frames(
        "split.avi", [np.vstack([a.rgb[:eyes], b[eyes:]]) for a, b in zip(other, pictures, strict=False)]
    )
    for region, rate_bpm in {"forehead": 105, "cheeks": 72}.items():
        (result,) = cli("predict", "split.avi", "--json", "--method", method, "--region", region).results
        assert result["windows"][0]["heart_rate_bpm"] == pytest.approx(rate_bpm, abs=3)
