"""Whatever the timestamps and tables, there is a result that grows with the frames, or an `InputError`."""

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rppg_dl import pipeline
from rppg_dl.data.trace_files.reader import read_traces
from rppg_dl.errors import InputError
from rppg_dl.traces import Traces

METHODS = st.sampled_from([pipeline.load(name) for name in ("pos", "fingertip", "network")])
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=40)
STEPS_S = st.sampled_from([1e-4, 1 / 240, 1 / 30, 1 / 15, 1 / 6, 0.4, 2.1, 9, 31, 3600, 72_000, 1e9])
CELLS = st.one_of(
    st.sampled_from(["", "NaN", "inf", "-1", "0", "1e308", "-1e308", "1,5", "12:30", "#DIV/0!", '"', "red"]),
    st.floats().map(str),
)


def skin(frames):
    pulse = np.sin(np.arange(frames) / 2)[:, None] * [0.2, 0.4, 0.2]
    return [180, 130, 110] - pulse + np.random.default_rng(0).normal(0, 0.05, (frames, 3))


def assert_sound(method, traces):
    estimate = method.estimate(traces)
    method.signs(traces, estimate)
    assert (estimate.heart_rate_bpm is None) != (estimate.reason is None)
    assert len(estimate.start_s) <= 30 * len(traces) and (np.diff(estimate.start_s) > 0).all()
    assert estimate.pulse is None or len(estimate.pulse) <= 30 * method.fps * len(traces)


@SEEDED
@given(METHODS, st.lists(st.tuples(STEPS_S, st.sampled_from([1, 2, 40, 170])), min_size=1, max_size=4))
def test_any_timestamps(method, runs):
    times_s = np.cumsum(np.repeat(*zip(*runs, strict=True)))
    assert_sound(method, replace(Traces.from_rgb(skin(len(times_s)), fps=1), times_s=times_s - times_s[0]))


@settings(SEEDED, max_examples=60)
@given(
    method=METHODS,
    header=st.permutations(["time", "r", "g", "b"]),
    frames=st.sampled_from([0, 1, 2, 90]),
    damage=st.lists(
        st.tuples(st.integers(0, 89), st.sampled_from([1, 90]), st.integers(0, 3), CELLS), max_size=3
    ),
    fps=st.sampled_from([None, 15]),
)
def test_any_table(tmp_path_factory, method, header, frames, damage, fps):
    columns = dict(zip("rgb", skin(frames).T, strict=True), time=np.arange(frames) / 15)
    cells = np.column_stack([columns[name] for name in header]).astype(object)
    for row, count, column, cell in damage:
        cells[row : row + count, column] = cell
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(";".join(map(str, row)) for row in [header, *cells]))
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=UserWarning):
        assert_sound(method, read_traces(path, method.face, fps=fps)[0])


def test_a_jump_of_the_clock_costs_nothing(face):
    traces = face(duration_s=24)
    paused = replace(traces, times_s=traces.times_s + 72_000 * (traces.times_s >= 12))
    estimate = pipeline.load("pos").estimate(paused)
    assert estimate.start_s == pytest.approx([0, 1, 2, 72_012, 72_013, 72_014])
    assert estimate.rate_bpm == pytest.approx(72, abs=1) and len(estimate.pulse) == len(traces) + 1
