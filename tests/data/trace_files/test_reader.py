"""Other people's files, written here in each way that they come, and read back to the known colours."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xlsxwriter

from rppg_dl.config import load_method
from rppg_dl.data.trace_files import archive
from rppg_dl.data.trace_files.kinds import is_trace_file, list_inputs, needs_fps
from rppg_dl.data.trace_files.reader import read_extraction, read_traces
from rppg_dl.errors import InputError
from rppg_dl.traces import Traces

FACE = load_method("pos").face
FRAMES = np.arange(100)
RGB = (np.array([180, 130, 110]) + np.random.default_rng(0).normal(0, 1, (100, 3))).round(2)
R, G, B = RGB.T


@pytest.fixture
def table(tmp_path):
    def write(header, *columns, name="colours.csv"):
        rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
        (tmp_path / name).write_text("\n".join([header, *rows]))
        return tmp_path / name

    return write


def read(source, **options):
    return read_traces(source, FACE, **options)[0]


@pytest.mark.parametrize("names", ["B,G,R", "Blue mean,Green mean,Red mean", "meanB,meanG,meanR", "b1,g1,r1"])
def test_colours_are_found_by_name(table, names):
    traces = read(table(f"Trial 3\n\n{names},r_std,g_std,b_std", B, G, R, R, R, R), fps=25)
    np.testing.assert_allclose(traces.rgb, RGB[:, None, None], rtol=1e-6)
    assert traces.fps == pytest.approx(25) and traces.missing == {"motion", "background"}


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("time", FRAMES / 25 + 7),
        ("Time", FRAMES * 40),
        ("t (ms)", FRAMES * 40),
        ("timestamp", 1_700_000_000_000_000_000 + FRAMES * 40_000_000),
        ("clock", [f"09:26:{frame / 25:06.3f}" for frame in FRAMES]),
        ("clock", [f"09:26:{frame // 25:02}" for frame in FRAMES]),
    ],
)
def test_times_come_in_any_unit(table, name, times):
    np.testing.assert_allclose(read(table(f"{name},R,G,B", times, R, G, B)).times_s, FRAMES / 25, atol=1e-5)


def test_regions_may_be_columns_or_rows_and_the_background_is_none(table):
    header = "r_cheek_b,r_cheek_g,r_cheek_r,l_cheek_r,l_cheek_g,l_cheek_b,bg_r,bg_g,bg_b"
    wide = read(table(header, B + 9, G + 9, R + 9, R, G, B, B, B, B), fps=25)
    rows = np.stack([RGB + 9, RGB], axis=1).reshape(-1, 3)
    long = read(table("time,roi,r,g,b", FRAMES.repeat(2) / 25, ["right", "left"] * 100, *rows.T))
    for traces in (wide, long):
        np.testing.assert_allclose(traces.rgb[:, :, 0], np.stack([RGB, RGB + 9], axis=1), rtol=1e-6)
    assert wide.missing == {"motion"} and wide.background[:, 0] == pytest.approx(B)


def test_a_workbook_is_read_from_the_sheet_that_has_the_colours(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "cheeks.xlsx") as book:
        book.add_worksheet().write(0, 0, "Notes")
        sheet = book.add_worksheet()
        for index, (name, values) in enumerate(
            {"Time": FRAMES * 40, "Blue": B, "Green": G, "Red": R}.items()
        ):
            sheet.write_column(0, index, [name, *values])
    np.testing.assert_allclose(read(tmp_path / "cheeks.xlsx").face_rgb(), RGB, rtol=1e-6)


@pytest.mark.parametrize("scale", [1 / 255, 1, 257])
@pytest.mark.parametrize("shape", [(3,), (5, 3), (2, 4, 3)])
def test_arrays_come_in_three_shapes_and_on_any_scale(tmp_path, shape, scale):
    colours = np.broadcast_to(RGB.reshape(100, *[1] * (len(shape) - 1), 3), (100, *shape))
    np.save(tmp_path / "colours.npy", scale * colours)
    np.testing.assert_allclose(read(tmp_path / "colours.npy", fps=25).face_rgb(), RGB, rtol=1e-5)


def test_a_lost_region_has_no_weight_and_a_lost_face_is_a_gap():
    colours = np.stack([RGB, RGB], axis=1)
    colours[10:20, 0], colours[40:50], colours[60:65] = np.nan, np.nan, 0
    traces = read(colours, fps=25)
    assert np.flatnonzero(~traces.valid).tolist() == [*range(40, 50), *range(60, 65)]
    assert traces.weight[15].ravel().tolist() == [0, 1] and np.abs(traces.rgb - RGB.mean(axis=0)).max() < 5


def test_a_given_frame_rate_numbers_the_frames_and_says_when_it_overrules_times(table):
    assert read(table("frame,r,g,b", FRAMES + 9 * (FRAMES > 50), R, G, B), fps=25).times_s[-1] == 108 / 25
    with pytest.warns(UserWarning, match="its times say 25"):
        assert read(table("time,r,g,b", FRAMES / 25, R, G, B), fps=50).fps == pytest.approx(50)


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        ("r,g,b", (R, G, B), "no column named time; .*--fps"),
        ("time,r,g,b", (FRAMES, R, G, B), "as frame numbers do"),
        ("time_s,r,g,b", (FRAMES * 40, R, G, B), "time_ms"),
        ("time,r,g,b", (FRAMES % 60 / 25, R, G, B), "line 62.*sort"),
        ("time,r,g,b", (FRAMES // 2 / 25, R, G, B), "column called region"),
        ("time,r,g,b", (FRAMES / 25, *(RGB - RGB.mean(axis=0)).T), "raw means"),
        ("time,r,g", (FRAMES / 25, R, G), "red, green and blue"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(table, header, columns, words):
    with pytest.raises(InputError, match=f"colours.csv.*{words}"):
        read(table(header, *columns))


def test_pickles_turned_arrays_and_pixel_networks_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}, {}]))
    with pytest.raises(InputError, match="never unpickled"):
        read(tmp_path / "objects.npy", fps=25)
    with pytest.raises(InputError, match="frames first"):
        read(RGB.T, fps=25)
    with pytest.raises(InputError, match="reads pixels"):
        read_traces(RGB, replace(FACE, crop_px=36), fps=25)


@pytest.fixture
def stored(tmp_path):
    faces = [Traces.from_rgb(RGB + shift, fps=25) for shift in (0, 9)]
    archive.write_archive(tmp_path / "ours.npz", archive.Extraction(faces, archive.described(FACE), True))
    return tmp_path / "ours.npz"


def test_our_file_keeps_each_face_and_says_if_the_method_wants_other_traces(stored):
    with warnings.catch_warnings(action="error"):
        first, second = read_extraction(stored, FACE, all_faces=True).faces
    assert np.allclose(second.rgb - first.rgb, 9) and second.missing == {"motion", "background"}
    with pytest.warns(UserWarning, match="registration=skin.*registration=brox"):
        read_traces(stored, load_method("fitness").face)


def test_our_file_is_refused_if_newer_or_damaged(stored):
    arrays, content = dict(np.load(stored)), stored.read_bytes()
    for change, words in [
        ({"rppg_dl_traces": json.dumps({"version": 2})}, "upgrade"),
        ({"face1/motion": np.zeros((7, 2))}, "damaged"),
        ({"face1/rgb": np.array([{}])}, "damaged"),
    ]:
        np.savez(stored, **arrays | change)
        with pytest.raises(InputError, match=words):
            read(stored)
    stored.write_bytes(content[:-200])
    with pytest.raises(InputError, match="damaged"):
        read(stored)


def test_a_folder_gives_its_traces_and_not_the_files_beside_them(tmp_path, table, stored):
    timed, untimed = table("time,r,g,b", FRAMES / 25, R, G, B), table("r,g,b", R, G, B, name="finger.csv")
    sensor = table("time,ppg", FRAMES, R, name="ppg.csv")
    np.savez(tmp_path / "other.npz", RGB)
    assert list_inputs(tmp_path) == [timed, untimed, stored] and not is_trace_file(sensor)
    assert [needs_fps(path) for path in (timed, untimed, stored)] == [False, True, False]
    (video := tmp_path / "ours.mp4").touch()
    assert list_inputs(tmp_path) == [video, timed, untimed]
