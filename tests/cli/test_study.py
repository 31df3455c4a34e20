"""A study's tree, from the command to its table and page. Colour tables stand in for most videos."""

import csv
import hashlib
import json
import re
import shutil
import signal
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import rppg_dl
from rppg_dl.models.model import SHIPPED_DIR
from rppg_dl.prediction.predictor import Predictor

COMMAND = ("predict", "study", "--recursive", "--method", "pos", "--save", "out")
RATES_BPM = {"007/rest": 60, "007/task": 90, "=Zoë #2 <b>/rest": 75}


def summary():
    with Path("out/summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def rates_bpm():
    return [row["heart_rate_bpm"] and round(float(row["heart_rate_bpm"])) for row in summary()]


@pytest.fixture
def write_colours(face):
    def write(path, rate_bpm):
        traces = face(rate_bpm, 24, strength=0.01)
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        table = np.column_stack([traces.times_s, traces.face_rgb()])
        np.savetxt(path, table, "%.4f", ",", header="time_s,red,green,blue", comments="")

    return write


@pytest.fixture
def study(cli, write_colours, monkeypatch):
    """Writes the tree, and returns a list of what is read. Workers and plots, tested elsewhere, are slow."""
    for folder, rate_bpm in RATES_BPM.items():
        write_colours(f"study/{folder}/video.csv", rate_bpm)
    read, analyse = [], Predictor.analyse
    monkeypatch.setattr(
        Predictor, "analyse", lambda *given, **named: read.append(given[1]) or analyse(*given, **named)
    )
    monkeypatch.setattr(
        "rppg_dl.cli.predict.map_in_workers", lambda job, tasks, *_: (job(each) for each in tasks)
    )
    monkeypatch.setattr("rppg_dl.prediction.save.write_plot", lambda path, *_, **__: path.touch())
    return read


def test_a_tree_gives_a_row_for_each_video_and_range_and_a_page(cli, study):
    Path("study/007/task/broken.mp4").write_text("not a video")
    Path("events.csv").write_text("name,start_s,end_s\n+first <i>,0,12\nsecond,12,30\n")
    cli("predict", "study").assert_refused("--recursive")
    run = cli(*COMMAND, "--events", "events.csv", "--json")
    rows = summary()
    assert run.status == 2 and Path("out/summary.csv").read_bytes().startswith(b"\xef\xbb\xbfsource,")
    assert rates_bpm() == [60, 60, "", 90, 90, 75, 75] and "not a video" in rows[2]["reason"]
    assert [rows[5][key] for key in ("folder_1", "folder_2", "range")] == [
        "'=Zoë #2 <b>",
        "rest",
        "'+first <i>",
    ]
    assert "'second' (12 to 30 s) is partly outside" in rows[1]["warning"] in run.err
    assert all(Path("out", folder, "video/pulse.csv").is_file() for folder in RATES_BPM)

    cells = CalamineWorkbook.from_path("out/summary.xlsx").get_sheet_by_index(0).to_python()
    assert cells[0] == list(rows[0]) and (cells[1][1], cells[6][1]) == ("007", "=Zoë #2 <b>")
    python = rppg_dl.predict("study/007/rest/video.csv", method="pos", events="events.csv")
    assert json.loads(python.to_json()) == run.results[0] | {"folders": ["study", "007", "rest"]}

    page = Path("out/index.html").read_text("utf-8")
    assert "Zoë #2 <b>" not in page and "<i>" not in page and "//" not in page
    assert re.search(r'data-source="(.*?)"', page)[1].endswith("broken.mp4") and "Wang et al. 2017" in page
    links = [Path("out", unquote(link)) for link in re.findall(r'(?:src|href)="([^"#:]+)"', page)]
    charts = [ElementTree.parse(link) for link in links if link.suffix == ".svg"]
    assert all(link.is_file() for link in links) and len(charts) == 6
    dots = "".join(each.get("d") for each in charts[1].iter() if each.get("class") in ("beat", "left-out"))
    assert dots.count("M") == len(python.beat_times_s) + 2  # two are in the legend


@pytest.mark.parametrize("again", [[], ["--overwrite"]])
def test_an_interrupted_command_goes_on_where_it_was(cli, study, monkeypatch, again):
    if again:
        cli(*COMMAND, "--every", 12)
    with monkeypatch.context() as patch:
        patch.setattr(
            "rppg_dl.cli.predict.print_results", lambda *_, **__: signal.raise_signal(signal.SIGTERM)
        )
        assert cli(*COMMAND, *again).status == 143
    assert rates_bpm() == [60, "", ""] and "interrupted" in summary()[1]["reason"]
    Path("out/007/rest/video/.partial-0123456789ab.csv").touch()
    study.clear()
    run = cli(*COMMAND, *again, "--json")
    assert (run.status, len(run.results), len(study), rates_bpm()) == (0, 3, 2, [60, 90, 75])
    assert not list(Path("out").rglob(".partial*"))
    assert cli(*COMMAND, *again, "--json").out == run.out and len(study) == (5 if again else 2)


def test_other_settings_and_a_changed_video_are_noticed_and_a_move_is_no_change(cli, study, write_colours):
    cli(*COMMAND)
    table = Path("out/summary.csv").read_bytes()
    cli(*COMMAND, "--set", "tracker=me").assert_refused("tracker=amtc", "--overwrite")
    cli(*COMMAND, "--start", 0, "--end", 15).assert_refused("other time ranges")
    assert Path("out/summary.csv").read_bytes() == table

    write_colours("study/007/task/video.csv", 100)
    assert "has changed" in cli(*COMMAND).err and rates_bpm() == [60, "", 75]
    shutil.rmtree("out/007/task")
    Path("study").rename("moved")
    study.clear()
    assert cli("predict", "moved", *COMMAND[2:]).status == 0
    assert (rates_bpm(), len(study)) == ([60, 100, 75], 1)


def test_the_table_keeps_earlier_commands_rows_and_the_users_edits(cli, study):
    cli("predict", "study/007/rest/video.csv", "--method", "pos", "--save", "out")
    Path("out/summary.csv").write_text("my notes")
    cli("predict", "study/007/task/video.csv", "--method", "green", "--save", "out")
    assert [(row["folder_3"], row["method"]) for row in summary()] == [("rest", "pos"), ("task", "green")]
    assert Path("out/summary-edited.csv").read_text() == "my notes"


def test_no_faces_leaves_every_face_out_and_the_model_is_recorded(cli, short_video):
    def skin_in_plot():
        blue, green, red = cv2.imread("out/short/plot.png")[:330, :220].astype(int).transpose(2, 0, 1)
        return ((red > green + 10) & (green > blue)).sum()

    (result,) = cli("predict", short_video, "--save", "out", "--json").results
    assert result["model_sha256"] == hashlib.sha256((SHIPPED_DIR / "model.onnx").read_bytes()).hexdigest()
    assert skin_in_plot() > 1000 and "face.jpg" in Path("out/index.html").read_text("utf-8")
    cli("predict", short_video, "--save", "out", "--no-faces", "--overwrite")
    assert skin_in_plot() == 0 and not list(Path("out").rglob("*.jpg"))
    cli("predict", short_video, "--no-faces", "--overlay", "view.mp4").assert_refused("shows the face")


def test_the_window_sets_the_windows_and_the_shortest_range_but_no_other_ranges_rate(cli, study):
    Path("events.csv").write_text("name,start_s,end_s\nbrief,2,8\nlonger,8,22\n")
    for window_s, brief_bpm in {5: pytest.approx(60, abs=1), 20: None}.items():
        options = ["--method", "pos", "--events", "events.csv", "--window", window_s, "--json"]
        (result,) = cli("predict", "study/007/rest", *options).results
        assert result["windows"][0]["end_s"] == result["settings"]["window_s"] == window_s
        assert [each["heart_rate_bpm"] for each in result["ranges"]] == [brief_bpm, pytest.approx(60, abs=1)]
    cli("predict", "study/007/rest", "--window", 2).assert_refused("window")
