"""What was written against release 1's manual still runs. Its defaults and accuracy are free to change."""

import json
from pathlib import Path

import av
import numpy as np
import pytest

import rppg_dl as package
from rppg_dl import pipeline
from rppg_dl.config import load_method
from rppg_dl.face.extract import FaceFollower, extract_all_faces, extract_traces
from rppg_dl.models.model import load_model
from rppg_dl.synth.exercise import add_exercise
from rppg_dl.synth.video import Scene, render, write_video
from rppg_dl.video import Frame
from rppg_dl.video.reader import read_video
from tests.release_1.common import RATES_BPM, STORED
from tests.release_common.checks import assert_has, assert_same_arguments, assert_same_keys
from tests.release_common.commands import DATA, QUICK, fixed_traces, flags, rows, rppg_dl

SURFACE = json.loads((STORED / "surface.json").read_bytes())
VIDEO, RATE_BPM = STORED / "videos/bo.mp4", RATES_BPM["bo"]
LAB = "tests.release_1.lab"

RESULT = {"source", "heart_rate_bpm", "reason", "windows", "face_box"}
WINDOW = {"start_s", "end_s", "heart_rate_bpm", "quality", "reliable"}
READING = {"time_s", "heart_rate_bpm", "quality", "reliable", "reason", "face_box"}


def test_every_name_imports_and_takes_the_same_arguments():
    assert_same_arguments(SURFACE["names"])
    assert {"InputError", "Prediction", "Predictor", "Reading", "Stream", "Window", "predict"} <= {
        *package.__all__
    }


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_every_flag_is_there(command):
    assert set(SURFACE["flags"][command].split()) <= flags(command)


def test_every_option_of_every_group_keeps_its_keys():
    assert_same_keys(SURFACE["configs"])


def test_predict_prints_and_saves_the_same_fields(stored):
    Path("view.mp4").touch()
    printed = rppg_dl(
        *("predict", VIDEO, "--json", "--method", "network", "--checkpoint", "waveform.onnx"),
        *("--set", "tracker=me", "--fps", 15, "--workers", 1),
        *("--save", "results", "--overlay", "view.mp4", "--overwrite"),
    )
    result = json.loads(printed)
    assert set(result) >= RESULT and set(result["windows"][0]) >= WINDOW and len(result["face_box"]) == 4
    assert result["windows"][0]["heart_rate_bpm"] == pytest.approx(RATE_BPM, abs=3)
    for name, columns in {
        "pulse": {"time_s", "pulse"},
        "beats": {"time_s", "reliable"},
        "rates": WINDOW,
    }.items():
        assert set(rows(f"results/bo/{name}.csv")[0]) >= columns
    assert all(
        Path(name).stat().st_size for name in ("results/bo/plot.png", "results/bo/source.txt", "view.mp4")
    )
    rppg_dl("predict", "absent.mp4", status=2)


def test_live_prints_the_same_fields():
    printed = rppg_dl("live", VIDEO, "--no-window", "--json", "--method", "pos", "--fps", 120)
    assert set(json.loads(printed.splitlines()[0])) >= READING


def test_simulate_check_and_list(stored):
    rppg_dl(
        *("simulate", "sim", "--subjects", 1, "--activities", "rest", "--duration", 1, "--fps", 10),
        *("--size", "64x48", "--codec", "libx264", "--crf", 20, "--seed", 1),
    )
    (row,) = rows("sim/manifest.csv")
    assert {"video", "subject", "reference", "skin_tone", "activity"} <= set(row)
    assert {"time_s", "ppg"} <= set(rows(Path("sim", row["reference"]))[0])
    face = ["method.detector=viola_jones", "method.registration=klt", "method.grid=[2,2]"]
    rppg_dl("check", *DATA, *face, "data.exclude=[ann]", "+data.where.light=[day]", "output_dir=checked")
    assert Path("checked/contact_sheet.png").is_file()
    assert "pbv_regions" in rppg_dl("list")


def test_prediction_from_python():
    result = package.predict(VIDEO, method="network", checkpoint=None, overrides=["tracker=amtc"], fps=None)
    assert result.heart_rate_bpm == pytest.approx(RATE_BPM, abs=3) and result.reason is None
    assert_has(result, *RESULT, "pulse", "pulse_times_s", "beat_times_s")
    assert_has(result.windows[0], *WINDOW)
    assert set(json.loads(result.to_json())) >= RESULT
    assert_has(load_model().spec, "network", "map", "stages")

    predictor = package.Predictor("pos", overrides=["tracker=me"])
    (face,) = predictor.predict_all_faces(VIDEO, fps=15)
    assert face.windows[0].heart_rate_bpm == pytest.approx(RATE_BPM, abs=3)
    with pytest.raises(package.InputError) as refusal:
        predictor.predict("absent.mp4")
    assert isinstance(refusal.value, ValueError)


def test_a_stream_of_frames():
    stream = package.Stream()
    with av.open(str(VIDEO)) as container:
        pushed = [
            stream.push(each.to_ndarray(format="rgb24"), each.time) for each in container.decode(video=0)
        ]
    last = [reading for reading in pushed if reading][-1]
    assert last.heart_rate_bpm == pytest.approx(RATE_BPM, abs=3)
    assert_has(last, *READING, "pulse", "pulse_times_s")


def test_scenes_frames_and_traces(tmp_path):
    scene = Scene(rate_bpm=90, end_rate_bpm=120, skin_tone=2, stride_hz=2.5, duration_s=1.5, fps=10)
    assert len(scene.rates_bpm(scene.times_s)) == len(scene.pulse(scene.times_s)) == 15
    write_video(scene, tmp_path / "run.mp4", crf=18)
    settings = load_method("pos", ["grid=[8,8]"]).face
    with read_video(tmp_path / "run.mp4") as video:
        traces = extract_traces(video, settings)
    assert traces.rgb.shape == (15, 8, 8, 3) and traces.valid.mean() > 0.5
    assert video.duration_s == pytest.approx(1.5, abs=0.2) and not video.warnings
    assert_has(traces, "times_s", "weight", "motion", "background", "track", "boxes", "crops")

    assert (
        len(extract_all_faces(add_exercise(render(scene), stride_hz=2, shading=0.005, seed=0), settings)) == 1
    )
    follower = FaceFollower(settings, keep_s=30)
    follower.push(Frame(0.0, np.zeros((120, 160, 3), np.uint8)))
    assert not follower.outlines()
    assert not any(each.valid.any() for each in [*follower.traces(), *follower.finish()])


def test_a_method_on_traces():
    overrides = ["tracker=amtc_online", "filters=[df]", "stages.filter.df.frequency_hz=2"]
    estimate = pipeline.load("pos", overrides).estimate(fixed_traces((8, 8)))
    assert round(estimate.mean_bpm) == 72
    assert_has(estimate, "start_s", "end_s", "rate_bpm", "quality", "reliable", "pulse", "pulse_times_s")
    assert_has(estimate, "spectrogram", "heart_rate_bpm", "reason")


def test_stages_of_a_users_own():
    overrides = [
        *(f"detector={LAB}.middle_detector", f"registration={LAB}.Still", f"filters=[{LAB}.no_filter]"),
        *("extractor=mine", f"stages.extractor.mine._target_={LAB}.channel", "stages.extractor.mine.index=1"),
        *(f"motion_filter={LAB}.no_motion_filter", f"tracker={LAB}.peak_tracker"),
    ]
    result = package.predict(VIDEO, method="pos", overrides=overrides)
    assert result.windows[0].heart_rate_bpm == pytest.approx(RATE_BPM, abs=3)


def test_a_dataset_network_and_map_of_a_users_own(stored):
    rppg_dl(
        *("train", "--config-dir", Path(__file__).with_name("lab_conf"), *QUICK, "pretrain.steps=2"),
        *("data=lab", "data.root=videos", "data.workers=0", "split=fixed", "split.test=[bo]"),
        *("model=lab", f"map.builder={LAB}.mean_map", "map.grid=[2,2]", "method.registration=klt"),
        "output_dir=lab",
    )
    assert {row["subject"] for row in rows("lab/predictions.csv")} == {"bo"}
    estimate = pipeline.load("network", [], "lab/model.ckpt").estimate(fixed_traces((2, 2)))
    assert estimate.mean_bpm == pytest.approx(72, abs=3)
