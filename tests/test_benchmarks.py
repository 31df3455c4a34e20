"""The benchmarks' own sums. Their timings are no part of the tests."""

import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import av
import numpy as np
import pytest

from rppg_dl.synth.video.rendering import Scene, write_video


@pytest.fixture(autouse=True)
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")


def recording_at(rate_bpm):
    reference = SimpleNamespace(
        is_constant=False, times_s=[0, 11], rates_bpm=lambda start_s, _: 0 * start_s + rate_bpm
    )
    return SimpleNamespace(labels=SimpleNamespace(reference=lambda: reference))


def test_what_has_no_rate_is_counted_and_scored_as_a_guess_of_the_mean():
    windows = [
        {"start_s": 0, "heart_rate_bpm": 63, "quality": 0.9, "reliable": True},
        {"start_s": 1, "heart_rate_bpm": None, "quality": 0, "reliable": False},
    ]
    results = [{"heart_rate_bpm": 61, "windows": windows}, {}]
    scores = import_module("accuracy").score([recording_at(60), recording_at(100)], results)
    assert scores.error_bpm.tolist() == [3, 20, 20, 20] and scores.video_error_bpm.tolist() == [1, 20]
    assert scores.reliable.tolist() == [True, False, False, False] and scores.failed == 1


@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
def test_the_memory_of_child_processes_counts():
    child = "import time; held = b'x' * 60_000_000; time.sleep(0.5)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    assert 60 < import_module("measuring").measure([sys.executable, "-c", parent]).peak_mb < 120


@pytest.mark.parametrize(
    ("condition", "width", "brightness"),
    [("untouched", 160, 1), ("crf-33", 160, 1), ("shrunk-4x", 40, 1), ("darkened-4x", 160, 0.25)],
)
def test_degrading_keeps_every_frame_and_its_time(condition, width, brightness, tmp_path):
    video = write_video(Scene(duration_s=0.5, fps=20), tmp_path / "video.mp4")
    with av.open(video) as clean, av.open(video) as container:
        level = next(clean.decode(video=0)).to_ndarray(format="rgb24").mean()
        frames = list(import_module("degradation").CONDITIONS[condition](container.decode(video=0)))
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(10) / 20)
    assert frames[0].size[0] == width and frames[0].rgb.mean() == pytest.approx(brightness * level, rel=0.03)
