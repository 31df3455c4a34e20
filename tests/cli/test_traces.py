"""Traces in place of a video, from `extract` to `predict` and `evaluate`."""

import io
import json
from pathlib import Path

import numpy as np
import pytest

import rppg_dl


def write_table(name, traces, *, timed=True):
    columns = np.column_stack([1000 * traces.times_s, traces.face_rgb()[:, ::-1]])
    header = "Time,Blue,Green,Red" if timed else "Blue,Green,Red"
    np.savetxt(name, columns if timed else columns[:, 1:], "%.4f", ",", header=header, comments="")


@pytest.mark.parametrize("options", [(), ("--region", "full")])
def test_an_extracted_file_gives_the_videos_own_result_and_no_picture(cli, short_video, options):
    assert cli("extract", short_video, "--output", "out", *options).status == 0
    [filmed] = cli("predict", short_video, "--json", *options).results
    [stored] = cli("predict", "out", "--json").results
    elsewhere = dict.fromkeys(["source", "folders"])
    assert stored | elsewhere == filmed | elsewhere and stored["windows"][0]["heart_rate_bpm"]
    with np.load("out/short.npz", allow_pickle=False) as arrays:
        assert max(arrays[name].size for name in arrays) == 90 * 8 * 8 * 3
        assert not any(arrays[name].dtype == np.uint8 for name in arrays)
    cli("extract", short_video, "--output", "out").assert_refused("short.npz", "--overwrite")
    cli("predict", "out", "--overlay", "view.mp4").assert_refused("--overlay", "give the video")
    cli("extract", short_video, "--output", "fine", "--set", "grid=[32,32]").assert_refused("a picture")


def test_fps_is_for_the_files_that_have_no_times(cli, face):
    write_table("timed.csv", face(72, fps=60))
    write_table("untimed.csv", face(90, fps=25), timed=False)
    done = cli("predict", ".", "--method", "pos", "--fps", 25, "--json", "--workers", 1)
    assert [result["heart_rate_bpm"] for result in done.results] == pytest.approx([72, 90], abs=0.5)
    cli("predict", "untimed.csv").assert_refused("untimed.csv", "--fps")


def test_stages_that_need_what_a_table_lacks_say_so(cli, face):
    write_table("cheek.csv", face())
    done = cli("predict", "cheek.csv", "--method", "fitness")
    assert "registration=brox needs pixels" in done.err and "nlms has no effect" in done.err


def test_a_manifest_takes_tables_and_arrays(cli, face):
    write_table("ann.csv", face(72))
    np.save("bo.npy", face(96, fps=25).rgb)
    Path("manifest.csv").write_text("video,subject,heart_rate_bpm,fps\nann.csv,ann,72,\nbo.npy,bo,96,25\n")
    data = ("data=manifest", "data.root=manifest.csv", "data.workers=0")
    assert cli("evaluate", *data, "method=pos", "output_dir=run").status == 0
    metrics = json.loads(Path("run/metrics.json").read_bytes())
    assert not metrics["failures"] and metrics["methods"]["pos"]["window"]["mae_bpm"] < 0.5


def test_python_takes_arrays_and_names_any_other_type(face):
    predictor, colours = rppg_dl.Predictor("pos"), face(81).face_rgb()
    for given in (colours, colours[:, None].tolist()):
        assert predictor.predict(given, fps=30).heart_rate_bpm == pytest.approx(81, abs=0.5)
    for given, words in [
        (colours, "no times"),
        (io.BytesIO(b"RIFF"), "BytesIO is an open file"),
        (b"RIFF\0\0", "content of a file"),
        (np.zeros((240, 320, 3), np.uint8), "one picture"),
        (None, "NoneType is no path"),
        (["a.mp4", "b.mp4"], "one video"),
    ]:
        with pytest.raises(rppg_dl.InputError, match=words):
            predictor.predict(given)


def test_a_stream_refuses_milliseconds():
    stream = rppg_dl.Stream("pos", region="full")
    with pytest.raises(rppg_dl.InputError, match=r"steps by 40.*milliseconds"):
        for frame in range(12):
            stream.push(np.zeros((16, 16, 3), np.uint8), 40 * frame)


def test_frames_in_opencvs_order_get_that_hint(pictures):
    stream, noise = rppg_dl.Stream("chrom"), np.random.default_rng(0).integers
    photographs = (pictures[0][..., ::-1] // 2 + noise(0, 4, pictures[0].shape, np.uint8) for _ in range(95))
    readings = [stream.push(pixels, frame / 15) for frame, pixels in enumerate(photographs)]
    assert "BGR" in [*filter(None, readings)][-1].reason
