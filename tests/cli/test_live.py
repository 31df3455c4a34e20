import sys
from itertools import islice

import cv2
import numpy as np
import pytest

from rppg_dl.cli import live
from rppg_dl.video.network import read_address
from rppg_dl.video.reader import read_video
from tests.cli.network_camera import LOGIN, network_camera


@pytest.fixture(autouse=True)
def no_waiting_and_no_display(monkeypatch):
    monkeypatch.setattr("rppg_dl.cli.live.paced", iter)
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("http_proxy", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)


def test_a_replayed_file_gives_a_reading_each_second_and_a_rate_from_the_fifth(cli, face_video):
    run = cli("live", face_video, "--json", "--no-window")
    assert (run.status, run.err) == (0, "")
    assert [reading["time_s"] for reading in run.results] == pytest.approx(range(1, 12), abs=0.1)
    assert [reading["reason"] for reading in run.results[:4]] == ["measuring"] * 4
    assert [reading["heart_rate_bpm"] for reading in run.results[4:]] == pytest.approx([72] * 7, abs=2)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_a_camera_without_a_display_gives_lines(cli, face_video, monkeypatch):
    monkeypatch.setattr("rppg_dl.cli.live.read_camera", {3: read_video(face_video)}.get)
    run = cli("live", "3", "--method", "pos")
    time_s, _, rate_bpm, *_ = run.out.splitlines()[-1].split()
    assert (float(time_s), float(rate_bpm)) == pytest.approx((11, 72), abs=2)


def test_the_window_shows_each_frame_until_q_is_pressed(cli, short_video, monkeypatch):
    shown = []
    monkeypatch.setattr("rppg_dl.cli.live._can_open_window", lambda: True)
    for name in ("namedWindow", "destroyAllWindows", "getWindowProperty"):
        monkeypatch.setattr(cv2, name, lambda *_: 1)
    monkeypatch.setattr(cv2, "imshow", lambda _, picture: shown.append(picture.shape))
    monkeypatch.setattr(cv2, "waitKey", lambda _: ord("q") if len(shown) == 20 else -1)
    run = cli("live", short_video, "--method", "pos")
    assert (run.status, run.out.split()) == (0, ["1.0", "s", "measuring"])
    assert shown == [(600, 640, 3)] * 20


def test_a_missing_file_is_one_line(cli):
    cli("live", "gone.mp4", "--no-window").assert_refused("gone.mp4")


def test_a_minimised_window_on_macos_is_not_a_closed_one(monkeypatch):
    monkeypatch.setattr(cv2, "getWindowProperty", lambda *_: 0)
    for platform, is_closed in {"darwin": False, "linux": True}.items():
        monkeypatch.setattr(live.sys, "platform", platform)
        assert live._is_closed() == is_closed


def test_rtsp_goes_on_after_a_dropped_connection_and_shows_no_password(cli, pictures, monkeypatch):
    monkeypatch.setattr(
        live, "read_address", lambda address: islice(filter(None, read_address(address)), 140)
    )
    monkeypatch.setattr("rppg_dl.video.camera._BACKLOG_FRAMES", 200)  # a busy machine must drop none
    with network_camera(pictures[:25], pictures[25:]) as (host, _):
        run = cli("live", f"rtsp://{LOGIN}@{host}/stream?pwd=s3cr", "--json", "--method", "pos")
    lost, again = run.err.splitlines()[:2]
    assert run.status == 0 and f"rtsp://{host}: connection lost" in lost and "connected again" in again
    assert run.results[-1]["heart_rate_bpm"] == pytest.approx(72, abs=5)
    assert "s3cr" not in run.out + run.err


def test_mjpeg_is_timed_as_it_arrives_and_the_clock_runs_on_while_it_is_lost(pictures):
    with network_camera(pictures[:12], pictures[12:]) as (host, _), pytest.warns(match="connect"):
        frames = list(islice(filter(None, read_address(f"http://{LOGIN}@{host}/video")), 24))
    assert np.abs(frames[0].rgb.astype(int) - pictures[0]).mean() < 3
    assert (np.diff([frame.time_s for frame in frames]) > 0).all()
    # The format's own 25 frames a second, without the gap, would end before 1 s.
    assert frames[-1].time_s - frames[11].time_s > 0.25 + 10 / 15


def test_a_wrong_login_a_playlist_or_a_misplaced_address_is_one_line_without_the_password(cli, pictures):
    with network_camera(pictures[:2]) as (host, requests):
        for *command, named in [
            ("live", f"rtsp://ann:s3cr@{host}/stream", "login is refused"),
            ("live", f"http://{LOGIN}@{host}/list.m3u8", "playlists are not followed"),
            ("live", f"rtsp://ann:s3cr/t@{host}/stream", "%2F"),
            ("live", f"ftp://{LOGIN}@{host}/video", "give rtsp"),
            ("live", "video.mp4", f"rtsp://{LOGIN}@{host}/?password=s3cr", "unrecognized"),
            ("predict", f"rtsp://{LOGIN}@{host}/stream", "rppg-dl live"),
        ]:
            run = cli(*command, "--method", "pos")
            run.assert_refused(named)
            assert "s3cr" not in run.err
    assert not any("other.ts" in request for request in requests)
