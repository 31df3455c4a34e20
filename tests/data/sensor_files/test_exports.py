"""Sensors' files, invented in the layouts of real devices. All start at START and hold the same heart."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import xlsxwriter

from rppg_dl.data.readers.manifest import list_recordings
from rppg_dl.errors import InputError
from tests.data.sensor_files.reading import lines, read

START = datetime(2025, 3, 4, 23, 59, 40)  # midnight falls inside, and the day could be a month
UNIX_S = START.replace(tzinfo=UTC).timestamp()
SECONDS = range(40)
"""Rates are 60 plus the second, so that a rate tells where it was placed."""
RR_MS = [800 + 40 * (-1) ** beat + 2 * beat for beat in range(48)]
ENDS_S = np.cumsum(RR_MS) / 1000
BEATS = list(zip(ENDS_S, RR_MS, strict=True))


def at(seconds):
    return START + timedelta(seconds=float(seconds))


def rates(header, row):
    return lines(header, (row(second, 60 + second) for second in SECONDS))


ELAPSED_RATES = {
    "ours": rates("time_s,heart_rate_bpm", lambda s, bpm: f"{s},{bpm}"),
    "time_ms": rates("time_ms,heart_rate_bpm", lambda s, bpm: f"{1000 * s},{bpm}"),
    "units in brackets": rates("Time (ms),HR (bpm)", lambda s, bpm: f"{1000 * s},{bpm}"),
    "a row of units": rates("Time;Pulse\nms;1/min", lambda s, bpm: f"{1000 * s};{bpm}"),
    "minutes": rates("Time [min]\tHeart Rate", lambda s, bpm: f"{s / 60:.6f}\t{bpm}"),
    "no unit": rates("Time,Pulse", lambda s, bpm: f"{s},{bpm}"),
}
CLOCK_RATES = {
    "Unix seconds": rates("time_s,heart_rate_bpm", lambda s, bpm: f"{UNIX_S + s},{bpm}"),
    "Unix milliseconds": rates("timestamp,bpm", lambda s, bpm: f"{1000 * (UNIX_S + s):.0f},{bpm}"),
    "Unix milliseconds, named so": rates("Time (ms),HR", lambda s, bpm: f"{1000 * (UNIX_S + s):.0f},{bpm}"),
    "ISO": rates("time,hr", lambda s, bpm: f"{at(s).isoformat()},{bpm}"),
    "ISO in another zone": rates("time,hr", lambda s, bpm: f"{at(s + 19_800).isoformat()}+05:30,{bpm}"),
    "time of day": rates("Time,Pulse", lambda s, bpm: f"{at(s):%H:%M:%S},{bpm}"),
    "Polar Flow": rates(
        "Name,Sport,Date,Start time,Duration,Total distance (km),Average heart rate (bpm),Notes,\n"
        'A B,OTHER_INDOOR,04-03-2025,23:59:40,00:00:40,0.00,80,"easy, indoors",\n'
        "Sample rate,Time,HR (bpm),Speed (km/h),Pace (min/km),Cadence,Altitude (m),Power (W),",
        lambda s, bpm: f"{'' if s else 1},00:00:{s:02},{bpm},0.0,00:00,,,,",
    ),
    "Polar Sensor Logger": rates(
        "Phone timestamp;HR [bpm];HRV [ms];Breathing interval [rpm];",
        lambda s, bpm: f"{at(s).isoformat(timespec='milliseconds')};{bpm};42,5",
    ),
    "Empatica HR.csv": rates(f"{UNIX_S:f}\n1.000000", lambda _, bpm: f"{bpm}.00"),
    "Contec": rates("DATE,TIME,SPO2,PULSE", lambda s, bpm: f"{at(s):%Y-%m-%d, %H:%M:%S}, 96, {bpm}"),
    "EMAY": rates("Date,Time,SpO2(%),PR(bpm)", lambda s, bpm: f"{at(s):%m/%d/%Y,%I:%M:%S %p},98,{bpm}"),
    "Wellue ViHealth": rates(
        "Time,Oxygen Level,Pulse Rate,Motion,O2 Reminder,PR Reminder",
        lambda s, bpm: f"{at(s):%H:%M:%S %b %d %Y},97,{bpm},0,0,0",
    ),
    "Wellue O2 Insight": rates(
        "Time,SpO2(%),Pulse Rate(bpm),Motion,SpO2 Reminder,PR Reminder,",
        lambda s, bpm: f'"{at(s):%I:%M:%S%p %b %d, %Y}",95,{bpm},0,0,0,',
    ),
    "a column for each field": rates(
        "Year,Month,Day,Hour,Minute,Second,Pulse,SpO2",
        lambda s, bpm: f"{','.join(map(str, at(s).timetuple()[:6]))},{bpm},97",
    ),
}
LISTED_INTERVALS = {
    "one a line": lines("", RR_MS),
    "in seconds": lines("", (ms / 1000 for ms in RR_MS)),
    "decimal commas": lines("", (f"{ms / 1000:.3f}".replace(".", ",") for ms in RR_MS)),
    "on one line": " ".join(map(str, RR_MS)),
    "between commas": ",".join(map(str, RR_MS)),
    "under comments": lines("# Series export\n# File: rest", RR_MS),
    "under a ruled title": lines("Report\n======\nDate:,04-Mar-2025\nRR Intervals (ms)\n------", RR_MS),
    "after their times": lines("", (f"{end_s:.3f}\t{ms}" for end_s, ms in BEATS)),
    "ours": lines("time_s,rr_ms", (f"{end_s:.3f},{ms}" for end_s, ms in BEATS)),
    "Polar Flow": lines("duration,offline", (f"{ms},false" for ms in RR_MS)),
}
CLOCK_INTERVALS = {
    "Empatica IBI.csv": lines(f"{UNIX_S:f}, IBI", (f"{end_s:f},{ms / 1000:f}" for end_s, ms in BEATS)),
    "HRV Logger": lines("date,rr,since start", (f"{at(end_s)} +0000,{ms},0" for end_s, ms in BEATS)),
    "Polar Sensor Logger, in packets": lines(
        "Phone timestamp;RR-interval [ms]", (f"{at(round(end_s)).isoformat()};{ms}" for end_s, ms in BEATS)
    ),
    "Polar's optical sensors": lines(
        "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr [bpm]",
        (f"{at(end_s).isoformat()};{ms};10;0;1;1;70" for end_s, ms in BEATS),
    ),
}


@pytest.mark.parametrize("layout", ELAPSED_RATES)
def test_elapsed_times_are_read_in_their_unit(tmp_path, layout):
    reference = read(tmp_path, ELAPSED_RATES[layout])
    assert (reference.rates_bpm(10, 20), reference.warnings) == (pytest.approx(75, abs=0.01), ())
    late = read(tmp_path, None, offset_s=1.5)
    assert late.rates_bpm(11.5, 21.5) == pytest.approx(75, abs=0.01)


@pytest.mark.parametrize("layout", CLOCK_RATES)
def test_clock_times_are_aligned_by_video_start_or_else_with_a_warning(tmp_path, layout):
    unaligned = read(tmp_path, CLOCK_RATES[layout])
    assert unaligned.rates_bpm(10, 20) == pytest.approx(75)
    assert "first sample is taken as the video's first frame" in unaligned.warnings[0]
    aligned = read(tmp_path, None, video_start=f"{at(7).isoformat()}Z")
    assert aligned.rates_bpm(10, 20) == pytest.approx(82)


@pytest.mark.parametrize(
    "video_start",
    ["2025-03-05 01:59:47+02:00", UNIX_S + 7, f"{1000 * (UNIX_S + 7):.0f}", "23:59:47", "4.3.2025 23:59:47"],
)
def test_video_start_is_written_like_any_clock(tmp_path, video_start):
    reference = read(tmp_path, CLOCK_RATES["Unix seconds"], video_start=video_start, offset_s=-2)
    assert reference.rates_bpm(10, 20) == pytest.approx(84)
    assert ("taken as UTC" in "".join(reference.warnings)) == str(video_start).endswith(":47")


@pytest.mark.parametrize("layout", [*LISTED_INTERVALS, *CLOCK_INTERVALS])
def test_intervals_keep_their_lengths_and_their_place(tmp_path, layout):
    if layout in LISTED_INTERVALS:
        reference = read(tmp_path, LISTED_INTERVALS[layout], offset_s=-3)
    else:
        reference = read(tmp_path, CLOCK_INTERVALS[layout], video_start=f"{at(3).isoformat()}Z")
    assert (reference.kind, reference.missing_share) == ("rr", 0)
    assert reference.values == pytest.approx(RR_MS)
    assert reference.times_s == pytest.approx(ENDS_S - 3, abs=0.1 if "packets" in layout else 1e-3)
    assert reference.rates_bpm(*(ENDS_S[[9, 29]] - 3)) == pytest.approx(60_000 / np.mean(RR_MS[10:30]), 2e-3)


@pytest.mark.parametrize(
    "content",
    [
        lines("duration,offline", [*(f"{ms},false" for ms in RR_MS[:20]), "1684,true", *RR_MS[22:]]),
        lines(f"{UNIX_S:f}, IBI", (f"{end_s:f},{ms / 1000:f}" for end_s, ms in BEATS[:20] + BEATS[22:])),
    ],
)
def test_beats_that_a_device_lost_leave_a_gap(tmp_path, content):
    reference = read(tmp_path, content)
    assert reference.times_s[-1] == pytest.approx(ENDS_S[-1], abs=0.005)
    steps_ms = np.delete(np.diff(RR_MS), [19, 20, 21])
    assert reference.variability(-1, 41)["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(steps_ms**2.0)))


def wave_layouts(clip):
    def rows(wave, sample_hz):
        times_s = np.arange(16 * sample_hz) / sample_hz
        return zip(times_s, 40 * wave(times_s, 84), strict=True)

    return {
        "Empatica BVP.csv": lines(f"{UNIX_S:.2f}\n64.000000", (f"{v:.2f}" for _, v in rows(clip.ppg, 64))),
        "Polar ECG": lines(
            "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]",
            (
                f"{at(s).isoformat()};{599_616_000 * 10**9 + round(1e9 * s)};{1000 * s};{20 * v:.0f}"
                for s, v in rows(clip.ecg, 130)
            ),
        ),
        "whole seconds": lines(
            "Time,Pulse", (f"{at(s):%H:%M:%S},{64 + v:.0f}" for s, v in rows(clip.ppg, 60))
        ),
    }


def test_waves_are_read_beat_for_beat(tmp_path, clip):
    times_s = np.arange(1, 11, 0.02)
    for layout, content in wave_layouts(clip).items():
        reference = read(tmp_path, content, video_start=f"{at(2.5).isoformat()}Z")
        assert reference.rates_bpm(1, 11) == pytest.approx(84, abs=0.5), layout
        if reference.kind == "ecg":
            assert reference.beats(0, 1).times_s == pytest.approx([4 * 60 / 84 - 2.5], abs=0.005)
        else:
            assert np.corrcoef(reference.wave(times_s), clip.ppg(times_s + 2.5, 84))[0, 1] > 0.98, layout


def test_an_oximeter_without_a_clock_gives_a_reading_a_second(tmp_path):
    reference = read(tmp_path, rates("PULSE, SPO2", lambda _, bpm: f"{bpm}, 97"))
    assert reference.rates_bpm(10, 20) == 75 and "one reading a second" in reference.warnings[0]


@pytest.mark.parametrize("code", [0, 127, 255, 511, 500, 65535, "--", "#DIV/0!", "#VALUE!", "#WERT!"])
@pytest.mark.parametrize("is_lost", [lambda second: second % 3 == 0, lambda second: 20 <= second < 40])
def test_codes_for_no_reading_are_missing_and_counted(tmp_path, code, is_lost):
    rows = (f"{second},{code if is_lost(second) else 75}" for second in range(60))
    reference = read(tmp_path, lines("time_s,heart_rate_bpm", rows))
    assert set(reference.values) == {75} and reference.rates_bpm(0, 15) == 75
    assert reference.missing_share == pytest.approx(1 / 3) and "20 of its 60" in reference.warnings[0]


@pytest.mark.parametrize(
    ("written", "kept"),
    [
        ([127] * 8, 8),
        ([120, 123, 125, 127, 127, 127, 130, 133], 8),
        ([127, 255, 127, 0, 127, 511, 127, 127], 5),
        ([126, 127, 255, 255, 127, 128, 0, 127], 5),
    ],
)
def test_a_true_127_stays_a_reading(tmp_path, written, kept):
    reference = read(tmp_path, lines("time_s,Pulse", (f"{s},{bpm}" for s, bpm in enumerate(written))))
    assert len(reference.values) == kept and reference.values.max() < 140


def test_an_oximeter_that_has_no_saturation_has_no_rate_of_127(tmp_path):
    reference = read(tmp_path, "time_s,SpO2,Pulse\n0,97,125\n1,127,127\n2,97,127\n")
    assert reference.times_s.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        (lines("time_s,ppg", (f"{33 * row},{row % 7}" for row in range(99))), {}, "likely milliseconds"),
        (lines("time_s,ppg", (f"{row},{row % 7}" for row in range(99))), {}, "likely frame or sample"),
        (lines("time_s,rr_ms", (f"{1000 * end_s:.0f},{ms}" for end_s, ms in BEATS)), {}, "likely millis"),
        (f"{UNIX_S:f}\n4.000000\n0.4\n0.5\n", {}, "not a pulse; give the session's BVP.csv"),
        ("time,hr\n12:30,70\n12:31,71\n", {}, "line 2: time '12:30' could be hours or minutes"),
        ("time,hr\n12:30:00,70\nlunch,71\n", {}, "line 3: time 'lunch' is not a time"),
        ("time_s,hr,HR\n0,70,90\n", {}, "two columns are named hr"),
        (lines("", [72, 73, 74, 75]), {}, "no column named time_s"),
        (CLOCK_RATES["ISO"], {"video_start": "2025-03-04 23:59"}, "line 2: video_start .* has no seconds"),
        (CLOCK_RATES["ISO"], {"offset_s": "late"}, "line 2: offset_s 'late' is not a number"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_for_sure_is_refused_with_the_cause(tmp_path, content, columns, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **columns)


def test_a_manifest_and_a_reference_may_be_workbooks(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "sensor.xlsx", {"default_date_format": "d/m/yy h:mm"}) as book:
        book.add_worksheet("Notes").write(0, 0, "Seated")
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["Time", "HR (bpm)"])
        for second in SECONDS:
            sheet.write_row(3 + second, 1, [at(second), 60.125 + second])
        sheet.write_formula(3 + 35, 2, "=1/0", None, "#DIV/0!")
    with xlsxwriter.Workbook(tmp_path / "manifest.xlsx", {"default_date_format": "d/m/yy h:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Video", "Subject", "Reference", "Video start", "Offset (s)", "Age"])
        sheet.write_row(1, 0, ["é.avi", "001", "sensor.xlsx", at(7), 1, 31])
        sheet.write_row(2, 0, ["b.avi", 1, "sensor.xlsx", None, None, 2.5])

    first, second = list_recordings(tmp_path)

    assert (first.name, first.subject, first.attributes, second.subject) == ("é", "001", {"age": "31"}, "1")
    reference = first.labels.reference()
    assert (reference.rates_bpm(10, 20), len(reference.values)) == (pytest.approx(81.125), 39)
    assert second.labels.reference().rates_bpm(10, 20) == pytest.approx(75.125)


def test_breathing_comes_from_the_reference_its_own_file_or_one_number(tmp_path, clip):
    times_s = np.arange(0, 40, 0.04)
    belt = np.sin(2 * np.pi * 14 / 60 * times_s)
    both = lines("time_s,ppg,Resp", map("{},{},{}".format, times_s, clip.ppg(times_s, 70), belt))
    assert read(tmp_path, both).breathing_rate_per_min(0, 40) == pytest.approx(14, abs=0.2)

    monitor = rates("Time,HR,Respiration rate", lambda s, bpm: f"{s},{bpm},{12 if s < 20 else 18}")
    assert read(tmp_path, monitor, offset_s=-20).breathing_rate_per_min(0, 19) == 18

    (tmp_path / "belt.csv").write_text(lines("time_ms,breathing", map("{},{}".format, 500 * times_s, belt)))
    apart = read(tmp_path, ELAPSED_RATES["ours"], breathing_reference="belt.csv")
    assert apart.breathing_rate_per_min(0, 20) == pytest.approx(28, abs=0.4)
    assert read(tmp_path, None, breathing_rate_per_min=9.5).breathing_rate_per_min(0, 40) == 9.5
    assert np.isnan(read(tmp_path, None).breathing_rate_per_min(0, 40))
