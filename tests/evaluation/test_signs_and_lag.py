import json
from dataclasses import replace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.cli.main import main
from rppg_dl.data.references.reference import Reference
from rppg_dl.evaluation.lag import measure_lag
from rppg_dl.evaluation.results import RecordingResult, load_results, save_results
from rppg_dl.evaluation.signs import summarise_signs
from rppg_dl.synth.video import Scene, write_video


def test_what_is_withheld_is_counted_and_not_scored(tmp_path):
    blank = RecordingResult("a", "a", "pos")
    results = [
        replace(blank, reference_signs={"sdnn_ms": true_ms}, predicted_signs=given, sign_intervals=bounds)
        for true_ms, given, bounds in (
            (20, {"sdnn_ms": 23}, {"sdnn_ms": [21, 25]}),
            (40, {"sdnn_ms": 39}, {"sdnn_ms": [35, 43]}),
            (90, {}, {}),
        )
    ]
    save_results(tmp_path / "results.json", [*results, blank])
    scores = {"count": 3, "withheld_percent": 100 / 3, "mae": 2, "mean_error": 1, "baseline_mae": 80 / 3}
    scores |= {"interval_coverage_percent": 50, "interval_width": 6}
    assert summarise_signs(load_results(tmp_path / "results.json")) == {"sdnn_ms": pytest.approx(scores)}


@pytest.mark.parametrize(("swing_bpm", "late_s", "expected_s"), [(8, 1.5, 1.5), (8, -3, -3), (0, 1.7, 0)])
def test_a_lag_is_found_unless_a_steady_heart_hides_it(swing_bpm, late_s, expected_s, face):
    traces = face(lambda times_s: 72 + swing_bpm * np.sin(times_s**1.3 / 3), duration_s=40)
    sensor = Reference("ppg", traces.times_s - late_s, -traces.face_rgb()[:, 1])
    assert measure_lag(pipeline.load("pos").estimate(traces), sensor).offset_s == pytest.approx(
        expected_s, abs=0.1
    )


def test_a_late_sensor_is_reported_mended_and_scored(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    scene = Scene(
        person=2, rate_wander=0.1, breathing_per_min=20, pulse_strength=0.01, duration_s=32, fps=15, noise=0.5
    )
    write_video(replace(scene, size=(160, 160), face_size=0.38), "a.avi", codec="rawvideo")
    times_s = np.arange(0, 30.5, 0.01)
    np.savetxt(
        "a.csv", np.c_[times_s, scene.pulse(times_s + 1.5)], delimiter=",", header="time_s,ppg", comments=""
    )
    data = ["data=manifest", "data.root=manifest.csv", "data.workers=0", "output_dir=out"]
    header = "video,subject,reference,breathing_rate_per_min,offset_s\n"

    (tmp_path / "manifest.csv").write_text(f"{header}a.avi,1,a.csv,20,")
    assert main(["check", *data]) == 1 and "starts 1.5 s late" in capfd.readouterr().out
    (tmp_path / "manifest.csv").write_text(f"{header}a.avi,1,a.csv,20,1.5")
    assert main(["check", *data]) == 0

    assert (
        main(["evaluate", *data, "method=pos"]) == 0 and "Variability and breathing" in capfd.readouterr().out
    )
    signs = json.loads((tmp_path / "out/metrics.json").read_text())["methods"]["pos"]["signs"]
    assert signs["sdnn_ms"]["mae"] < 8 and signs["breathing_rate_per_min"]["mae"] < 1.5
    assert "Breaths a minute" in (tmp_path / "out/report.html").read_text("utf-8")
