import json

import numpy as np
import pytest

import rppg_dl
from rppg_dl import pipeline
from rppg_dl.face.extract import extract_traces
from rppg_dl.prediction.predictor import analyse
from rppg_dl.prediction.stream import Monitor
from rppg_dl.synth.video.rendering import Scene, render
from rppg_dl.video.reader import read_video


def test_a_rising_rate_is_followed_as_in_the_whole_file_while_the_past_is_forgotten():
    frames = list(render(Scene(rate_bpm=65, end_rate_bpm=90, duration_s=24, fps=12, pulse_strength=0.01)))
    method = pipeline.load("pos")
    monitor = Monitor(method, history_s=12)
    live_bpm = {reading.time_s: reading.heart_rate_bpm for reading in map(monitor.push, frames) if reading}
    windows = analyse(method, "", extract_traces(frames, method.face)).prediction.windows[:-1]
    assert windows[-1].heart_rate_bpm - windows[0].heart_rate_bpm > 10
    assert [live_bpm[window.end_s] for window in windows] == pytest.approx(
        [window.heart_rate_bpm for window in windows], abs=1
    )
    assert len(monitor.follower.traces()[0]) <= 14 * 12


def test_a_stream_takes_any_clock_and_a_reused_array_and_drops_the_rate_with_the_face(face_video):
    stream, buffer, readings = rppg_dl.Stream("pos"), np.zeros((120, 160, 3), np.uint8), []
    for frame in read_video(face_video):
        buffer[:] = frame.rgb if 0.5 < frame.time_s < 9 else 0
        readings += filter(None, [stream.push(buffer, 1.7e9 + frame.time_s)])
    first = next(reading for reading in readings if reading.heart_rate_bpm)
    assert 5.4 < first.time_s < 6.4 and first.heart_rate_bpm == pytest.approx(72, abs=2)
    assert len(first.pulse) == len(first.pulse_times_s) > 140
    last = readings[-1]
    assert (last.heart_rate_bpm, last.reliable, last.reason, last.face_box) == (None, False, "no face", None)


def test_bad_frames_are_refused():
    stream = rppg_dl.Stream("pos")
    stream.push(np.zeros((40, 40)), 5.0)
    for pixels, time_s, cause in [
        ((40, 40), 4.0, "before"),
        ((40, 40), np.nan, "time"),
        ((4, 4, 4), 6.0, "RGB"),
    ]:
        with pytest.raises(rppg_dl.InputError, match=cause):
            stream.push(np.zeros(pixels), time_s)


def test_every_export_exists():
    assert all(getattr(rppg_dl, name).__name__ == name for name in rppg_dl.__all__)


def test_a_stream_gives_variability_once_it_has_enough_beats():
    stream, times_s = rppg_dl.Stream(region="full"), np.arange(28 * 15) / 15
    phase = 2 * np.pi * 1.2 * times_s + 0.3 * np.sin(1.5 * times_s)  # an even rhythm would be a lamp's
    pulse = np.sin(phase) + 0.4 * np.sin(2 * phase)
    frames = (np.full((16, 16, 3), (200 - level, 5, 5)) for level in pulse)
    readings = list(filter(None, map(stream.push, frames, times_s)))
    assert readings[10].variability is None and "15 s" in readings[10].variability_reason
    found = json.loads(readings[-1].to_json())["variability"]
    assert found["mean_interval_ms"] == pytest.approx(833, abs=5)
    assert found["sdnn_interval_ms"][0] < found["sdnn_ms"] < found["sdnn_interval_ms"][1]
