"""The benchmarks' own sums. Their timings are no part of the tests."""

import json
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import av
import numpy as np
import pytest

from rppg_dl.data.references.reference import Reference
from rppg_dl.synth.video.rendering import Scene, write_video


@pytest.fixture(autouse=True)
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")


TIMES_S = np.arange(0, 20.5, 1 / 60)


def sine(rate_bpm):
    return np.sin(2 * np.pi * rate_bpm / 60 * TIMES_S)


def recording(ppg):
    reference = Reference("ppg", TIMES_S, ppg)
    return SimpleNamespace(name="one", subject="one", labels=SimpleNamespace(reference=lambda: reference))


def window(start_s, rate_bpm, reliable=False):
    return {"start_s": start_s, "end_s": start_s + 10, "heart_rate_bpm": rate_bpm, "reliable": reliable}


def test_what_has_no_rate_is_counted_and_scored_as_80_bpm():
    results = [{"heart_rate_bpm": 61, "windows": [window(0, 63, True), window(5, None)]}, {}]
    scores = import_module("protocol").score([recording(sine(60)), recording(sine(120))], results)
    clear = scores["clear_reference"]
    # A rate also serves the window one second on.
    assert clear["mae_bpm"] == pytest.approx(np.mean([3] * 2 + [20] * 10 + [40] * 12), abs=0.3)
    assert clear["reliable_percent"] == clear["answered_percent"] == pytest.approx(100 * 2 / 24)
    assert clear["recording_mae_bpm"] == pytest.approx(20.5, abs=0.3)
    assert clear["baseline"]["mae_bpm"] == pytest.approx(30, abs=0.3)
    assert scores["counts"]["recordings_given_a_rate"] == 1


def test_a_peers_wave_is_read_with_our_tracker_through_drift():
    wave = {"pulse": (sine(97) + 3 * TIMES_S)[::3].tolist(), "pulse_times_s": TIMES_S[::3].tolist()}
    read = import_module("peers.saved").with_our_tracker
    assert [each["heart_rate_bpm"] for each in read(wave)["windows"]] == pytest.approx([97] * 12, abs=0.3)
    assert read({"pulse": [], "pulse_times_s": []}) == {}


def test_the_command_scores_saved_results_beside_a_guess(tmp_path, monkeypatch, capsys):
    for name, rate_bpm in (("rest", 60), ("raised", 120)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "vid.mp4").write_bytes(name.encode())
        np.savetxt(tmp_path / name / "ground_truth.txt", [sine(rate_bpm), 0 * TIMES_S, TIMES_S])
    windows = [window(start_s, 72, True) for start_s in range(11)]
    result = {"source": "rest/vid.mp4", "heart_rate_bpm": 62, "windows": windows}
    (tmp_path / "saved.jsonl").write_text(json.dumps(result))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["accuracy.py", ".", "--results", "saved.jsonl"])
    import_module("accuracy").main()
    saved, guess = (line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()[2:4])
    assert [float(cell) for cell in saved[1:4] + guess[1:4]] == pytest.approx(
        [21, 26, 21, 30, 30, 30], abs=0.2
    )
    assert saved[4:] == ["1 of 2", "50%", "50% (50% of the clear)", "12 of 12", "12 of 12"]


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


def test_the_painted_pulse_darkens_skin_by_its_depth_and_leaves_the_wall():
    picture = np.full((60, 120, 3), (60, 90, 160), np.uint8)
    picture[:, :60] = 200, 150, 125
    scene = Scene(duration_s=4)
    green = np.array(
        [each.rgb[..., 1] for each in import_module("moving_faces").painted([picture] * 3, scene)]
    )
    slope = np.polyfit(scene.pulse(scene.times_s), green[:, :, :50].mean(axis=(1, 2)) / 150, 1)[0]
    assert slope == pytest.approx(-0.003, rel=0.03) and np.abs(green[:, :, 70:] - 90.0).mean() < 1e-3
