"""Finding faces, telling them apart and recording them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from skimage import data

from rppg_dl.config import Component, load_method
from rppg_dl.errors import InputError
from rppg_dl.face.components import Detection, Registration
from rppg_dl.face.detectors.viola_jones import ViolaJones
from rppg_dl.face.extract import FaceFollower, extract_all_faces, extract_traces
from rppg_dl.face.registration.skin import Skin
from rppg_dl.face.search import detect_all
from rppg_dl.video import Frame
from rppg_dl.video.reader import read_video
from tests.face.pictures import film, head, middles, picture, wall

SETTINGS = load_method("pos").face
CLIPS = Path(__file__).parents[3] / "shared/data/clips"
needs_clips = pytest.mark.skipif(not CLIPS.is_dir(), reason="the real clips are not here")


def with_components(**components):
    """Settings with classes in place of the named components."""

    class Given(Component):
        def build(self):
            return components[self.name]

    return replace(SETTINGS, **{name: Given(name, "") for name in components})


def test_a_change_far_below_one_level_is_kept():
    gains = 1 + 0.0005 * np.sin(np.arange(15))
    frames = (Frame(7 + index / 15, picture(head(gain=gain))) for index, gain in enumerate(gains))

    traces = extract_traces(frames, SETTINGS)

    assert traces.times_s == pytest.approx(np.arange(15) / 15)
    green = traces.face_rgb()[:, 1]
    assert np.diff(green) / green[0] == pytest.approx(np.diff(gains), abs=1e-4)
    assert np.ptp(traces.background, axis=0).max() < 1e-3


class Fixed(Registration):
    """Holds every crop back until the end."""

    def __init__(self, frame, face, detect):
        super().__init__(frame, face, detect)
        self.held = []

    def follow(self, frame):
        return Detection((50, 20, 200, 200)).pose

    def refine(self, crop):
        self.held.append(crop)
        return []

    def flush(self):
        return self.held


@pytest.mark.parametrize(
    ("region", "grid", "bounds"),
    [("face", (8, 8), (0.14, 0.02, 0.86, 0.92)), ("cheeks", (10, 20), (0.16, 0.47, 0.84, 0.72))],
)
def test_cells_are_the_means_of_their_places(region, grid, bounds):
    y, x = np.indices((240, 300)) + 0.5
    ramps = np.dstack([x * 0.8, y, np.full_like(x, 9)])
    settings = with_components(
        detector=lambda: lambda view: [Detection((20, 20, 60, 60))],
        registration=Fixed,
    )

    traces = extract_traces(
        film(lambda _: ramps, 0.2), replace(settings, region=region, grid=grid, crop_px=16)
    )

    left, top, right, bottom = np.array(bounds) * 200 + (50, 20, 50, 20)
    across = left + (np.arange(grid[1]) + 0.5) / grid[1] * (right - left)
    down = top + (np.arange(grid[0]) + 0.5) / grid[0] * (bottom - top)
    assert traces.valid.all()
    assert traces.rgb[-1, 0, :, 0] == pytest.approx(across * 0.8, abs=0.05)
    assert traces.rgb[-1, :, 0, 1] == pytest.approx(down, abs=0.05)
    assert traces.crops.shape == (3, 16, 16, 3)
    assert region == "face" or traces.thumbnail.shape == (100, 200, 3)


@pytest.mark.parametrize(
    ("face", "size", "light"),
    [
        (head(900, 300, 60), (1920, 1080), 1),
        (head(roll_deg=40), (320, 240), 1),
        (head(roll_deg=-40), (320, 240), 1),
        (head(roll_deg=90), (320, 240), 1),
        (head(roll_deg=-90), (320, 240), 1),
        (head(roll_deg=180), (320, 240), 1),
        (head(gain=0.25), (320, 240), 1),
        (head(), (320, 240), 0.12),
        (head(64, 64, 100), (128, 128), 1),
    ],
    ids=[
        "small",
        "tilted",
        "tilted back",
        "on its side",
        "on the other",
        "upside down",
        "backlit",
        "dim",
        "filling the frame",
    ],
)
def test_hard_faces_are_found_in_the_first_frame(face, size, light):
    traces = extract_traces([Frame(0, picture(face, size=size) * light)], SETTINGS)

    assert traces.valid.all()
    assert middles(traces)[0] == pytest.approx(face[:2], abs=0.1 * face[2])


@pytest.mark.parametrize("pixels", [data.coffee()[::2, ::2], data.brick()[:240, :320], np.zeros((24, 24, 3))])
def test_no_face_is_no_error(pixels):
    traces = extract_traces(film(lambda _: pixels, 0.2), SETTINGS)

    assert traces.rgb.shape == (3, 8, 8, 3)
    assert not traces.valid.any()


def test_no_frames_are_no_error():
    assert len(extract_traces([], SETTINGS)) == 0
    assert extract_all_faces([], SETTINGS) == []


def test_an_empty_room_is_seldom_searched():
    views = []
    extract_traces(
        film(lambda _: wall(), 60), with_components(detector=lambda: lambda view: views.append(1) or [])
    )
    assert len(views) < 35


def test_a_face_arrives_late_leaves_and_returns_elsewhere():
    def draw(time_s):
        return picture(*[head(90)] * (1 <= time_s < 3), *[head(230, 130, 70)] * (time_s >= 4))

    traces = extract_traces(film(draw, 6), SETTINGS)

    times_s = traces.times_s
    assert not traces.valid[(times_s < 1) | ((times_s >= 3) & (times_s < 4))].any()
    first, second = traces.segments()
    assert first.times_s[0] < 1.6 and second.times_s[0] < 4.6
    assert middles(first).mean(axis=0) == pytest.approx((90, 120), abs=6)
    assert middles(second).mean(axis=0) == pytest.approx((230, 130), abs=6)


@pytest.mark.parametrize("gap_s", [0.8, 1.2, 1.5, 1.9])
def test_a_face_that_is_hidden_for_a_second_or_two_keeps_its_track(gap_s):
    traces = extract_traces(film(lambda t: picture(*[head()] * (not 1 <= t < 1 + gap_s)), 4), SETTINGS)

    (stretch,) = traces.segments()
    assert np.diff(stretch.times_s).max() == pytest.approx(gap_s, abs=0.15)


def test_a_face_is_not_made_up_beyond_the_edge():
    traces = extract_traces(film(lambda t: picture(head(220 + 60 * t)), 3), SETTINGS)

    assert not traces.valid[220 + 60 * traces.times_s > 330].any()
    assert traces.weight[0].all()
    assert not traces.weight[traces.valid][-1, :, -1].any()


def test_a_cut_ends_the_track_even_where_the_face_stays():
    traces = extract_traces(film(lambda t: picture(head(), seed=int(t >= 1.5)), 3), SETTINGS)
    assert (traces.track == (traces.times_s >= 1.5)).all()


def test_a_change_of_size_ends_the_track():
    traces = extract_traces(film(lambda t: picture(head(), size=(320, 240 if t < 1 else 200)), 2), SETTINGS)
    assert (traces.track == (traces.times_s >= 1)).all()


def test_someone_else_in_the_same_place_is_not_joined_on():
    first, second = extract_all_faces(film(lambda t: picture(head(stranger=t >= 3)), 5.5), SETTINGS)

    assert (first.valid == (first.times_s < 3)).all()
    assert second.valid[-1] and not (first.valid & second.valid).any()


def twins(time_s):
    """The larger of two identical faces is away from 2.5 to 5 s."""
    return picture(head(240, width=66), *[head(80, width=84)] * (not 2.5 <= time_s < 5))


def test_the_main_face_is_never_swapped_for_its_neighbour():
    traces = extract_traces(film(twins, 7, 10), SETTINGS)

    assert len(traces.segments()) == 2
    assert np.abs(middles(traces)[traces.valid] - (80, 120)).max() < 6


def test_all_faces_get_their_own_traces():
    left, right = sorted(
        extract_all_faces(film(twins, 7, 10), SETTINGS), key=lambda traces: traces.boxes[0, 0]
    )

    assert len(left.segments()) == 2 and right.valid.all()
    assert np.abs(middles(left)[left.valid] - (80, 120)).max() < 6
    assert np.abs(middles(right) - (240, 120)).max() < 6


def test_a_picture_on_the_wall_gives_way_to_the_person():
    stills = picture(head(50, 60, 50)), picture(head(50, 60, 50), head(200, 130, 110))
    traces = extract_traces(film(lambda t: stills[int(t > 1)], 12, 10), SETTINGS)
    assert np.abs(middles(traces)[traces.valid] - (200, 130)).max() < 10


def test_live_traces_hold_only_the_latest_seconds():
    follower, still = FaceFollower(SETTINGS, keep_s=2), picture(head())
    for frame in film(lambda _: still, 8):
        follower.push(frame)
        follower.push(frame)
        [traces] = follower.traces()

    assert 2 <= traces.times_s[-1] - traces.times_s[0] <= 3.1
    assert np.diff(traces.times_s) == pytest.approx(1 / 15)
    assert traces.valid.all() and traces.times_s[-1] == pytest.approx(8 - 1 / 15)
    assert follower.outlines()[0].mean(axis=0) == pytest.approx((160, 120), abs=8)


def test_bad_frames_and_cascades_are_named(tmp_path):
    with pytest.raises(InputError, match="no picture"):
        Frame(0, np.zeros((3, 20, 20)))
    with pytest.raises(InputError, match="time nan"):
        FaceFollower(SETTINGS).push(Frame(np.nan, wall()))
    (tmp_path / "cascade.xml").write_text("no cascade")
    with pytest.raises(InputError, match=r"cascade\.xml: not a cascade"):
        ViolaJones(str(tmp_path / "cascade.xml"))


@needs_clips
def test_real_people_before_one_wall_are_not_blended():
    first, second = (next(read_video(CLIPS.parent / f"ubfc/subject{n}/vid.mp4")) for n in (10, 4))
    before, after = (detect_all(ViolaJones(), frame)[0].pose for frame in (first, second))
    in_place = second.warp(after @ np.linalg.inv(before), first.size)

    traces = extract_traces(film(lambda t: first.rgb if t < 2 else in_place, 3.5), SETTINGS)

    assert (traces.valid == (traces.times_s < 2)).all()


@needs_clips
def test_real_cartoon_is_no_face():
    traces = extract_traces(read_video(CLIPS / "face_leaves.mov"), SETTINGS)
    assert traces.valid[:72].all() and not traces.valid[72:].any()


@needs_clips
def test_real_hand_does_not_take_the_track():
    traces = extract_traces(read_video(CLIPS / "hands_over_face.mkv"), SETTINGS)
    assert np.ptp(middles(traces)[traces.valid], axis=0).max() < 0.25 * traces.boxes[0, 2]


@needs_clips
def test_real_tilting_heads_are_each_followed_throughout():
    faces = extract_all_faces(read_video(CLIPS / "two_faces_turning.gif"), SETTINGS)

    assert [len(np.unique(traces.track)) for traces in faces] == [1, 1]
    assert {tuple(np.unique(middles(traces)[:, 0] > 240)) for traces in faces} == {(False,), (True,)}


def test_skin_counts_and_eyes_and_hair_do_not():
    weight = extract_traces([Frame(0, picture(head()))], replace(SETTINGS, grid=(16, 16))).weight[0]
    cheeks, eyes = weight[9:11, [3, 4, 11, 12]], weight[6, 2:4]
    assert cheeks.mean() > 0.85 and eyes.mean() < 0.6 and weight[:2].mean() < 0.25


def test_two_cheeks_leave_out_the_nose():
    settings = load_method("pos", ["registration=fixed_box", "region=two_cheeks"]).face
    traces = extract_traces(film(lambda t: picture(head(160 + 20 * t)), 0.3), settings)
    assert (
        traces.weight[0, 0].tolist() == [1, 1, 0, 0, 0, 0, 1, 1] and np.ptp(traces.boxes, axis=0).max() == 0
    )


@pytest.mark.parametrize(("speed_px_s", "least", "most"), [(1, 30, 45), (30, 90, 90)])
def test_only_a_slow_face_is_matched_less_often_and_no_frame_is_lost(speed_px_s, least, most, monkeypatch):
    matched, follow = [], Skin.follow
    monkeypatch.setattr(Skin, "follow", lambda self, frame: matched.append(frame) or follow(self, frame))

    traces = extract_traces(film(lambda t: picture(head(110 + speed_px_s * t)), 3, 30), SETTINGS)

    assert least <= len(matched) <= most and traces.valid.all()
    moved_px = middles(traces)[:, 0] - middles(traces)[0, 0]
    assert moved_px == pytest.approx(speed_px_s * traces.times_s, abs=0.3)


def test_a_source_may_draw_every_frame_in_one_array():
    pixels, gains = picture(head()).astype(np.float32), 1 + 0.01 * np.sin(np.arange(45))

    def frames():
        for index, gain in enumerate(gains):
            pixels[:] = picture(head(gain=gain))
            yield Frame(index / 30, pixels)

    assert np.corrcoef(extract_traces(frames(), SETTINGS).face_rgb()[:, 1], gains)[0, 1] > 0.98
