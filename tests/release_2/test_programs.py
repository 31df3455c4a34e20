"""What was written against release 2's manual still runs. Its defaults and accuracy are free to change.

What release 1's manual showed too is tested there.
"""

import json
import pkgutil
from pathlib import Path

import av
import numpy as np
import pytest

import rppg_dl as package
from rppg_dl.synth.video import Encoding, Scene, render
from tests.release_1.common import RATES_BPM
from tests.release_2.common import STORED, VIDEOS
from tests.release_common.checks import assert_has, assert_same_arguments, assert_same_keys
from tests.release_common.commands import flags, keys, read, rows, rppg_dl

SURFACE, ANSWERS = read(STORED / "surface.json"), read(STORED / "answers.json")
VIDEO, RATE_BPM = VIDEOS / "bo.mp4", RATES_BPM["bo"]

SIGNS = {"variability", "variability_reason", "breathing_rate_per_min", "breathing_reason"}
VARIABILITY = {"sdnn_ms", "mean_interval_ms", "rmssd_ms", "pnn50", "beats", "accepted_share", "lf_hf"}
ARRAYS = ("beat_intervals_ms", "beat_accepted", "breathing", "breathing_times_s")


def test_every_name_imports_and_takes_the_same_arguments():
    assert_same_arguments(SURFACE["names"])
    assert "Variability" in package.__all__


def test_every_class_keeps_its_members():
    for name, then in SURFACE["members"].items():
        now = pkgutil.resolve_name(name)
        assert set(then.split()) - {*dir(now), *getattr(now, "__dataclass_fields__", ())} == set(), name


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_every_flag_is_there(command):
    assert set(SURFACE["flags"][command].split()) <= flags(command)


def test_every_option_of_every_group_keeps_its_keys():
    assert_same_keys(SURFACE["configs"])


def test_a_region_without_a_face():
    printed = rppg_dl("predict", VIDEO, "--json", "--method", "pos", "--region", "44,28,40,40")
    assert json.loads(printed)["windows"][0]["heart_rate_bpm"] == pytest.approx(RATE_BPM, abs=3)
    for region in ("full", (44, 28, 40, 40)):
        result = package.predict(VIDEO, method="pos", region=region)
        assert result.windows[0].heart_rate_bpm == pytest.approx(RATE_BPM, abs=3)
        assert_has(result, *SIGNS, *ARRAYS)


def test_variability_is_in_the_json(tmp_path):
    scene = Scene(rate_bpm=72, variability_bpm=4, duration_s=30, fps=30)
    with av.open(str(tmp_path / "skin.avi"), "w") as container:
        stream = container.add_stream("rawvideo", 30, width=32, height=32, pix_fmt="bgr24")
        for pixels in skin(scene.pulse(scene.times_s)):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format="rgb24")))
    result = package.predict(tmp_path / "skin.avi", method="pos", region="full")
    assert result.variability.mean_interval_ms == pytest.approx(60_000 / 72, rel=0.03)
    assert_has(result.variability, *VARIABILITY)
    assert set(json.loads(result.to_json())["variability"]) >= VARIABILITY


def skin(pulse):
    noise = np.random.default_rng(0).normal(0, 1, (len(pulse), 32, 32, 3))
    colours = [180, 130, 110] * (1 - 0.01 * np.outer(pulse, [0.33, 0.77, 0.53]))
    return (colours[:, None, None] + noise).round().astype(np.uint8)


def test_live_prints_the_same_fields():
    printed = rppg_dl(
        "live", VIDEO, "--no-window", "--json", "--method", "pos", "--region", "full", "--fps", 120
    )
    assert keys(json.loads(printed.splitlines()[0])) >= {*ANSWERS["live"], *SIGNS}


def test_a_drawn_person_through_an_encoder():
    scene = Scene(
        person=1,
        turn_deg=10,
        talking=0.5,
        smiling=0.5,
        travel=0.1,
        fidget=1,
        breathing_per_min=15,
        flicker=0.01,
        flicker_hz=100,
        sway=0.01,
        tremor_px=0.2,
        duration_s=1,
        fps=5,
        size=(64, 48),
    )
    assert len(list(render(scene, [Encoding(crf=23)]))) == 5


def test_every_column_of_a_manifest(stored):
    """The sensor's clock is UTC, and its file starts 2 s before the video."""
    lines = [f"{1_741_944_411 + second},78,15" for second in range(16)]
    Path("watch.csv").write_text("\n".join(["Timestamp,HR (bpm),breathing_rate_per_min", *lines]))
    Path("study.csv").write_text(
        "video;subject;heart_rate_bpm;reference;video_start;offset_s;"
        "breathing_rate_per_min;breathing_reference;fps;room\n"
        "videos/bo.mp4;bo;;watch.csv;2025-03-14 10:26:53+01:00;0;;watch.csv;;a\n"
        "videos/cy.mp4;cy;96;;;;12;;;b\n"
    )
    data = ["data=manifest", "data.root=study.csv", "data.workers=0", "data.encoding=cp1251"]
    rppg_dl("evaluate", *data, "method=pos", "method.grid=[2,2]", "output_dir=scored")
    scored = {(row["subject"], float(row["reference_bpm"])) for row in rows("scored/predictions.csv")}
    assert scored == {("bo", 78), ("cy", 96)}
    assert "room" in read("scored/metrics.json")["methods"]["pos"]["breakdowns"]
