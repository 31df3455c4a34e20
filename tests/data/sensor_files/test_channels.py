"""Which column holds the pulse, and what it is, where the header does not say or says wrong."""

import tracemalloc

import numpy as np
import pytest

from rppg_dl.data.references.reference import Reference
from rppg_dl.errors import InputError
from tests.data.sensor_files.reading import lines, read

RR_MS = np.array([800 + 40 * (-1) ** beat + 2 * beat for beat in range(48)])
ENDS_S = np.cumsum(RR_MS) / 1000


def table(header, *columns, between=","):
    return lines(header, (between.join(f"{cell:.15g}" for cell in row) for row in zip(*columns, strict=True)))


def clock(sample_hz, duration_s=12):
    return np.arange(duration_s * sample_hz) / sample_hz


@pytest.mark.parametrize(
    ("header", "per_s"), [("time_s,signal", 1), ("Time,A0", 1000), ("Zeit,Spannung", 1), ("", 1000)]
)
@pytest.mark.parametrize(("level", "swing", "sample_hz"), [(1.2, 0.4, 100), (512, 150, 500)])
def test_a_wave_in_volts_or_counts_is_not_taken_for_intervals(
    tmp_path, clip, header, per_s, level, swing, sample_hz
):
    times_s = clock(sample_hz)
    reference = read(tmp_path, table(header, per_s * times_s, level + swing * clip.ppg(times_s, 61)))
    assert (reference.kind, reference.rates_bpm(1, 11)) == ("ppg", pytest.approx(61, abs=0.5))
    assert reference.warnings == reference.notes and "taken for a pulse wave" in reference.notes[0]


def test_an_ecg_is_known_by_its_shape(tmp_path, clip):
    times_s = clock(250)
    reference = read(tmp_path, table("time_s,lead", times_s, 0.5 + clip.ecg(times_s, 61)))
    assert (reference.kind, reference.rates_bpm(1, 11)) == ("ecg", pytest.approx(61, abs=0.5))


@pytest.mark.parametrize("kept", [np.s_[:], np.r_[:10, 35:48]], ids=["whole", "with a gap"])
def test_intervals_under_an_unknown_header_add_up_to_their_times(tmp_path, kept):
    reference = read(tmp_path, table("time_s,value", ENDS_S[kept], RR_MS[kept]))
    assert reference.kind == "rr" and reference.times_s == pytest.approx(ENDS_S[kept])


@pytest.mark.parametrize(
    ("header", "per_s", "level", "swing"),
    [
        ("time_s,hr", 1, 500, 250),
        ("timer,hr", 1000, 500, 250),
        ("time_s,heart_rate_bpm", 1, 120, 30),
        ("time_ms,Pulse rate", 1000, 100, 3),
        ("time_s,BPM", 1, 0, 1),
    ],
)
def test_a_wave_under_any_name_of_a_rate_is_a_wave(tmp_path, clip, header, per_s, level, swing):
    times_s = clock(100)
    reference = read(tmp_path, table(header, per_s * times_s, level + swing * clip.ppg(times_s, 100)))
    assert (reference.kind, reference.rates_bpm(1, 11)) == ("ppg", pytest.approx(100, abs=0.5))


def test_rates_and_intervals_on_a_fast_clock_stay_what_they_are(tmp_path):
    times_s, noise = clock(50, 38), np.random.default_rng(0).normal(0, 4, 50 * 38)
    held_ms = RR_MS[np.searchsorted(ENDS_S, times_s)]
    at_beats_ms = np.where(np.diff(held_ms, append=held_ms[-1]), held_ms, -1)
    mean_bpm = 60 / np.mean(np.diff(ENDS_S[:45]))
    for name, values, kind in [
        ("hr", 60_000 / held_ms, "rate"),
        ("hr", mean_bpm + noise, "rate"),
        ("hr", mean_bpm + 12 * np.sin(2 * np.pi * 0.3 * times_s), "rate"),
        ("rr_ms", held_ms, "rate"),
        ("rr_ms", at_beats_ms, "rr"),
    ]:
        reference = read(tmp_path, table(f"time_s,{name}", times_s, values))
        assert (reference.kind, reference.warnings) == (kind, ())
        assert reference.rates_bpm(1, 37) == pytest.approx(mean_bpm, abs=1)


def test_what_no_name_or_shape_tells_is_refused_until_it_is_picked(tmp_path, clip):
    times_s = clock(100)
    wave, belt = 1 + 0.3 * clip.ppg(times_s, 61), 1 + 0.3 * np.sin(2 * np.pi * 0.4 * times_s)
    noise = np.random.default_rng(0).uniform(0.5, 1.5, len(wave))
    for values in (noise, belt, np.cumsum(noise - 1)):
        with pytest.raises(InputError, match=r"it has time_s, a\); name the channel"):
            read(tmp_path, table("time_s,a", times_s, values))
    with pytest.raises(InputError, match="it has time, column_2, column_3"):
        read(tmp_path, table("", times_s, belt, wave, wave, wave))
    with pytest.raises(InputError, match="it has time_s, in_1_v, in_2_v"):
        read(tmp_path, table("time_s,In 1 (V),In 2 (V)", times_s, belt, wave))
    for picked in ("In 2 (V)", "in 2", 3):
        reference = read(tmp_path, None, reference_channel=picked, breathing_channel="In 1")
        assert reference.rates_bpm(1, 11) == pytest.approx(61, abs=0.5)
        assert reference.breathing_rate_per_min(0, 12) == pytest.approx(24, abs=1)
    for picked, problem in (("in", "several channels are called 'in'"), (4, "no channel is called '4'")):
        with pytest.raises(InputError, match=problem):
            read(tmp_path, None, reference_channel=picked)
    slow = table("time_s,value", range(12), [70] * 12)
    assert read(tmp_path, slow, reference_channel="value").rates_bpm(1, 11) == 70


def test_remarks_and_points_between_thousands_change_nothing(tmp_path, clip):
    times_s = clock(50)
    rows = (f"{1000 * s:,.0f};{1000 + 300 * clip.ppg(s, 61):,.0f};seated".replace(",", ".") for s in times_s)
    reference = read(tmp_path, lines("Time;Signal;Remarks", rows))
    assert reference.times_s == pytest.approx(times_s)
    assert reference.values == pytest.approx(1000 + 300 * clip.ppg(times_s, 61), abs=0.5)


def test_marked_beats_are_a_reference(tmp_path, clip):
    times_ms = np.arange(0, 41_000, 2)
    marks = np.isin(times_ms, (1000 * ENDS_S).round())
    reference = read(tmp_path, table("Time,Signal,Peaks", times_ms, clip.ppg(times_ms / 1000, 70), marks))
    assert (reference.kind, reference.warnings) == ("rr", ())
    assert reference.values == pytest.approx(RR_MS[1:]) and reference.times_s == pytest.approx(ENDS_S[1:])


def test_intervals_that_polar_blocks_are_missing(tmp_path):
    is_blocked = np.isin(np.arange(48), [10, 11, 30])
    written_ms = RR_MS + 200 * is_blocked
    header = "Phone timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr [bpm]"
    rows = (
        f"2025-03-04T10:00:{end_ms / 1000:06.3f};{ms};10;{blocked:d};1;1;0"
        for end_ms, ms, blocked in zip(np.cumsum(written_ms), written_ms, is_blocked.tolist(), strict=True)
    )
    reference = read(tmp_path, lines(header, rows), video_start="2025-03-04 10:00:00")
    steps_ms = np.diff(np.where(is_blocked, np.nan, RR_MS))
    assert reference.variability(-1, 42)["rmssd_ms"] == pytest.approx(np.sqrt(np.nanmean(steps_ms**2)))
    assert reference.missing_share == 3 / 48


@pytest.mark.parametrize(
    ("name", "below", "columns"),
    [
        ("PPG_A13_CAL", "", {}),
        ("Int_Exp_A13_CAL", "", {"reference_channel": "Int_Exp_A13"}),
        ("PPG_A13", "CAL\tCAL\tCAL\tCAL\t\n", {}),
    ],
)
def test_shimmers_header_is_found_above_its_units(tmp_path, clip, name, below, columns):
    times_s = clock(51.2)
    names = ["Timestamp_Unix_CAL", "Accel_LN_X_CAL", "PPGtoHR_CAL", name]
    header = "".join(f"Shimmer_12AB_{each}\t" for each in names)
    content = table(
        f'"sep=\t"\n{header}\n{below}ms\tm/(s^2)\tBPM\tmV\t',
        *(
            1000 * (1_741_082_400 + times_s),
            np.cos(9 * times_s),
            0 * times_s - 1,
            1600 + clip.ppg(times_s, 84),
        ),
        between="\t",
    )
    reference = read(tmp_path, content, video_start="2025-03-04T10:00:01Z", **columns)
    assert (reference.kind, reference.times_s[0]) == ("ppg", pytest.approx(-1))
    assert reference.rates_bpm(0, 10) == pytest.approx(84, abs=0.5)


def test_the_warning_says_where_empaticas_intervals_start(tmp_path):
    reference = read(tmp_path, table("1741082400.000000, IBI", 145 + ENDS_S, RR_MS / 1000))
    assert reference.times_s[0] == pytest.approx(145.84)
    assert "the start of its session, 145.8 s before its first sample, is taken as" in reference.warnings[0]


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ("time_s,ppg", "{:.2f}".format),
        ("time_s,ecg", "{:.2f}".format),
        ("time,ppg", "{:.2f}".format),
        ("timestamp,ppg", lambda s: f"{1_741_082_400 + s:.2f}"),
        ("time,ppg", lambda s: np.datetime64("2025-03-04T10:00") + np.timedelta64(round(1000 * s), "ms")),
    ],
)
@pytest.mark.parametrize("hours", [40, 400])
def test_a_stray_time_is_named_and_left_out(tmp_path, clip, header, written, hours):
    times_s = np.append(clock(100), 3600 * hours)
    wave = getattr(clip, header[-3:])(times_s, 84)
    reference = read(tmp_path, lines(header, map("{},{}".format, map(written, times_s), wave)), offset_s=0)
    assert reference.times_s[-1] == pytest.approx(11.99) and not reference.notes
    (warning,) = reference.warnings
    assert "line 1202 has a time far from all others" in warning


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
def test_a_silence_costs_no_memory(clip, kind):
    late_s = 40 * 3600
    times_s = np.append(clock(100), late_s + clock(100))
    wave = getattr(clip, kind)
    reference = Reference(kind, times_s, np.append(wave(clock(100), 60), wave(clock(100), 90)))
    starts_s = np.array([1, 8, 1000, late_s + 1])
    tracemalloc.start()
    rates_bpm, pulse = reference.rates_bpm(starts_s, starts_s + 10), reference.wave(starts_s + 2.1)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rates_bpm == pytest.approx([60, np.nan, np.nan, 90], abs=0.5, nan_ok=True)
    assert (pulse != 0).tolist() == [True, True, False, True] and peak_bytes < 30e6
