from dataclasses import replace

import numpy as np
import pytest
import xlsxwriter

import rppg_dl
from rppg_dl import InputError, pipeline
from rppg_dl.prediction.events import Events
from rppg_dl.prediction.predictor import analyse
from rppg_dl.prediction.time_ranges import Schedule, TimeRange

VIDEOS = [
    "study/007/rest/video.mp4",
    "study/007/2/video.mp4",
    "study/2/rest/video.mp4",
    "study/Zoë/rest/a.mov",
]


def ranges_of(traces, *ranges, every_s=None):
    schedule = Schedule(tuple(TimeRange(*each) for each in ranges), every_s)
    return analyse(pipeline.load("pos"), "", traces, schedule).prediction.ranges


def events(tmp_path, text, encoding="utf-8"):
    (tmp_path / "events.csv").write_bytes(text.encode(encoding))
    return Events(tmp_path / "events.csv", VIDEOS)


def test_each_range_has_its_own_rate_beats_and_breaths(face):
    traces = face(lambda times_s: np.interp(times_s, [29, 31], [66, 84]), 60, strength=0.01, noise=0.005)
    breaths = np.cumsum(np.where(traces.times_s < 30, 10, 20)) / (60 * 30)
    traces = replace(traces, chest=0.008 * np.sin(2 * np.pi * breaths)[:, None] * [1, 1, 1, 0])
    rest, task, brief, late, gone = ranges_of(
        traces, ("rest", 8, 28), ("task", 32, 52), ("brief", 3, 9), ("late", 45, 70), ("gone", 61, 70)
    )
    assert [each.heart_rate_bpm for each in (rest, task, late)] == pytest.approx([66, 84, 84], abs=0.5)
    assert [each.breathing_rate_per_min for each in (rest, task)] == pytest.approx([10, 20], abs=0.5)
    # Cut out and read alone, 20 s would lose a beat at each edge, and with them its variability.
    assert (rest.variability.beats, task.variability.beats) == (23, 29)
    assert rest.variability.mean_interval_ms == pytest.approx(60_000 / 66, abs=3)
    assert brief.heart_rate_bpm is None and "--window" in brief.reason
    assert rest.warning is None and "'late' (45 to 70 s) is partly outside" in late.warning
    assert gone.heart_rate_bpm is None and "outside the video: it lasts 60.0 s" in gone.reason


def test_a_clear_range_has_figures_though_the_video_as_a_whole_has_none(face):
    traces = face(72, 260, fps=10, strength=0.01, noise=0.005)
    rgb = np.where(
        (traces.times_s < 27)[:, None, None, None], traces.rgb, face(72, 260, fps=10, strength=0).rgb
    )
    result = analyse(
        pipeline.load("pos"), "", replace(traces, rgb=rgb), Schedule((TimeRange("calm", 2, 24),))
    )
    assert result.prediction.heart_rate_bpm is None
    assert result.prediction.ranges[0].variability.mean_interval_ms == pytest.approx(60_000 / 72, abs=5)
    assert result.prediction.beat_accepted.sum() >= result.prediction.ranges[0].variability.beats


def test_every_cuts_the_video_or_each_range_into_consecutive_parts():
    assert Schedule(every_s=20).within(50) == [("part 1", 0, 20), ("part 2", 20, 40), ("part 3", 40, 50)]
    assert len(Schedule(every_s=20).within(40.03)) == 2
    parts = Schedule((TimeRange("task", 5, 25), TimeRange("gone", 90, 120)), 10).within(50)
    assert parts == [("task part 1", 5, 15), ("task part 2", 15, 25), ("gone", 90, 120)]


@pytest.mark.parametrize(
    "options", [{"every_s": 0}, {"events": [("a", 9, 3)]}, {"events": [3]}, {"events": "no.csv"}]
)
def test_bad_ranges_are_refused_before_the_video_is_opened(options):
    with pytest.raises(InputError, match=r"every|range a|events|no\.csv"):
        rppg_dl.predict("absent.mp4", method="pos", **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,start_s,end_s\nrepos é,0.5,90\n", "utf-8"),
        ("My study\r\n\r\nName;Start (s);End (s)\r\n;;\r\nrepos é;0,5;90\r\n", "cp1252"),
        ("onset\tduration\ttrial_type\n0.5\t89.5\trepos é\n", "utf-16"),
        ("event,start,end\nrepos é,0:00.5,1:30\n", "utf-8-sig"),
        ("name,start,end\n,ms,ms\nrepos é,500,90000\n", "utf-8"),
    ],
)
def test_events_are_read_as_people_save_them(tmp_path, text, encoding):
    assert events(tmp_path, text, encoding).of(VIDEOS[0]) == (("repos é", 0.5, 90),)


def test_a_video_is_named_by_any_part_of_its_path_and_its_own_range_wins(tmp_path):
    rows = [["name", "start_s", "end_s", "video"], ["base", 0, 20], ["base", 1, 21, 7], ["a", 30, 40, "ZOË"]]
    rows += [["b", 30, 40, r"2\rest\video"], ["c", 30, 40, "p99"]]
    with xlsxwriter.Workbook(tmp_path / "events.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    found = Events(tmp_path / "events.xlsx", VIDEOS)
    assert [[each[:2] for each in found.of(video)] for video in VIDEOS] == [
        [("base", 1)],
        [("base", 1)],
        [("base", 0), ("b", 30)],
        [("base", 0), ("a", 30)],
    ]
    assert "line 6: 'p99' names none" in found.warnings[0]


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ("a,9,3,", "after its start"),
        ("a,soon,3,", "not a time"),
        (",0,3,", "empty"),
        ("a,0,3,2", "fits both"),
    ],
)
def test_a_row_that_cannot_be_used_is_named(tmp_path, row, named):
    with pytest.raises(InputError, match=f"line 2: .*{named}"):
        events(tmp_path, f"name,start_s,end_s,video\n{row}\n")
