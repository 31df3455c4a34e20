"""Whatever a sensor's file holds, it gives a reference that can be used, or one line that names it."""

import warnings

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rppg_dl.errors import InputError
from tests.data.sensor_files.reading import read

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=120,
    suppress_health_check=list(HealthCheck),
)

TIMES = ["time_s", "Time (ms)", "time", "timestamp", "Phone timestamp", "date", "X_Timestamp_CAL", "Zeit"]
SIGNALS = [
    "ppg",
    "ecg",
    "hr",
    "Pulse",
    "rr_ms",
    "ibi",
    "signal",
    "Peaks",
    "blocker",
    "SpO2",
    "resp",
    "bp",
    "",
]
ODD_CELLS = st.one_of(
    st.sampled_from(
        [
            *(
                "",
                "nan",
                "inf",
                "-inf",
                "1e308",
                "-1e308",
                "1e-320",
                "0",
                "-1",
                "127",
                "#N/A",
                "ms",
                "x",
                '"',
            ),
            *("144000", "1,234", "1741082400", "10:00:00", "25:61", "2025-03-04 10:00:00+01:00", "9" * 400),
        ]
    ),
    st.text(st.characters(codec="utf-8"), max_size=4),
)
CLOCKS = [
    "{:.3f}".format,
    lambda s: f"{1000 * s:.0f}",
    lambda s: f"{1_741_082_400 + s:.3f}",
    lambda s: str(np.datetime64("2025-03-04T23:59:55") + np.timedelta64(round(1000 * s), "ms")),
    lambda s: f"10:{s // 60 % 60:02.0f}:{s % 60 // 1:02.0f}",
]
DEVICES = [
    *(("ppg", 0, 1, 0.04), ("signal", 0.8, 0.1, 0.04), ("hr", 800, 50, 0.04), ("ecg", 0, 0, 0.04)),
    *(("Pulse", 70, 5, 1), ("rr_ms", 800, 50, 0.8), ("ibi", 0.8, 0.1, 0.8), ("Peaks", -0.8, 1, 0.04)),
]
"""A column's name, level and swing, and the seconds between its rows."""
PLACES = st.sampled_from(
    [{}, {}, {"offset_s": -1}, {"video_start": "2025-03-04 10:00:01"}, {"reference_channel": 2}]
)


@st.composite
def tables(draw):
    """A sound table of some device, with a few of its cells or rows spoilt."""
    name, level, swing, step_s = draw(st.sampled_from(DEVICES))
    step_s = draw(st.sampled_from([step_s] * 8 + [0.001, 0, -step_s, 3000]))
    times_s = step_s * np.arange(draw(st.sampled_from([150, 150, 150, 12, 3, 2, 1])))
    names = [
        draw(st.just(name) | st.sampled_from(SIGNALS)),
        *draw(st.lists(st.sampled_from(SIGNALS), max_size=2)),
    ]
    cells = [f"{value:.4g}" for value in level + swing * np.sin(8 * times_s)]
    columns = [list(map(draw(st.sampled_from(CLOCKS)), times_s.tolist())), *[cells] * len(names)]
    header = [draw(st.sampled_from(TIMES)), *names]
    rows = [header, *map(list, zip(*columns, strict=True))]
    for row, column, cell in draw(
        st.lists(st.tuples(st.integers(0, 200), st.integers(0, 3), ODD_CELLS), max_size=3)
    ):
        for spoilt in rows[1:] if row > 180 else [rows[row % len(rows)]]:
            spoilt[column % len(header)] = cell
    above = draw(
        st.sampled_from([[], [], [], [["Session 3"]], [["1741082400"], ["64"]], [["1741082400", "IBI"]]])
    )
    first_row, first_column = draw(st.sampled_from([(0, 0), (0, 0), (0, 0), (1, 0), (0, 1), (1, 1)]))
    between = draw(st.sampled_from(",;\t"))
    return "\n".join(between.join(row) for row in above + [row[first_column:] for row in rows[first_row:]])


def assert_usable_or_refused(folder, content, **columns):
    with warnings.catch_warnings(action="error"):
        try:
            reference = read(folder, content, **columns)
        except InputError as error:
            assert "sensor.csv" in str(error) and "\n" not in str(error)
            return
        first_s, last_s = reference.times_s[[0, -1]]
        assert np.isfinite([reference.times_s, reference.values]).all() and 0 <= reference.missing_share < 1
        last_s = min(last_s, first_s + 60)
        rates_bpm = reference.known_rates_bpm(first_s, last_s + 1)
        assert ((rates_bpm > 20) & (rates_bpm < 280)).all()
        wave = reference.wave(np.linspace(first_s, last_s, 50))
        assert wave is None or np.isfinite(wave).all()
        reference.variability(first_s, last_s + 1), reference.breathing_rate_per_min(first_s, last_s + 1)


@seeded
@given(content=tables(), columns=PLACES)
def test_a_spoilt_table(tmp_path, content, columns):
    assert_usable_or_refused(tmp_path, content, **columns)


@seeded
@given(rows=st.lists(st.lists(ODD_CELLS | st.sampled_from(TIMES + SIGNALS), max_size=3), max_size=5))
def test_any_cells(tmp_path, rows):
    assert_usable_or_refused(tmp_path, "\n".join(map(",".join, rows)))


@seeded
@given(start=st.sampled_from([b"", b"0       ", b"\xffBIOSEMI", b"PK\3\4", b"\xff\xfe"]), rest=st.binary())
def test_any_bytes(tmp_path, start, rest):
    (tmp_path / "sensor.csv").write_bytes(start + 40 * rest)
    assert_usable_or_refused(tmp_path, None)
