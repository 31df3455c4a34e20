from dataclasses import replace
from itertools import islice

import cv2
import numpy as np
import pytest

from rppg_dl.config import load_method
from rppg_dl.errors import InputError
from rppg_dl.face import geometry
from rppg_dl.face.components import Crop, Detection
from rppg_dl.face.detectors.viola_jones import ViolaJones
from rppg_dl.face.extract import extract_traces
from rppg_dl.face.registration.active_contour import ContourBackground, segment
from rppg_dl.face.registration.dense import DenseFlow
from rppg_dl.face.registration.per_frame import SkinDetection
from rppg_dl.face.registration.point_tracking import KltWithoutRecovery, KltWithRecovery
from rppg_dl.synth.video.rendering import Scene, render
from rppg_dl.video import Frame

FLOWS = ["lucas_kanade", "horn_schunck", "farneback", "brox"]
NAMES = ["fd", "fsd", "gtc", "klt_no_recovery", "klt_recovery", *FLOWS]
SCENE = Scene(duration_s=3.4, fps=10, pulse_strength=0.02, light=0.9)
FACE = Detection((50, 30, 60, 60))
PATH_PX = 5 * np.column_stack([np.sin(2 * SCENE.times_s), np.cos(3 * SCENE.times_s) - 1])


def shifted(frame, shift_px):
    matrix = np.column_stack([np.eye(2), shift_px])
    return Frame(frame.time_s, cv2.warpAffine(frame.rgb, matrix, frame.size, borderMode=cv2.BORDER_REPLICATE))


def traces_of(frames, name, *overrides):
    return extract_traces(frames, load_method("pos", [f"registration={name}", *overrides]).face)


@pytest.fixture(scope="module")
def moving():
    return [shifted(frame, shift_px) for frame, shift_px in zip(render(SCENE), PATH_PX, strict=True)]


@pytest.mark.parametrize("name", NAMES)
def test_each_registration_follows_a_known_path_and_keeps_the_pulse(moving, name):
    traces = traces_of(moving, name)
    assert traces.valid.all()
    by_detection = name in ("fd", "fsd")
    slip_px = traces.boxes[:, :2] + traces.boxes[:, 2:] / 2 - PATH_PX
    assert slip_px.std(axis=0).max() < (1.5 if by_detection else 0.35)
    cheeks = traces.rgb[:, 4:6, 2:6, 1].mean(axis=(1, 2))
    assert np.corrcoef(cheeks, SCENE.pulse(SCENE.times_s))[0, 1] < (-0.6 if by_detection else -0.95)


@pytest.mark.parametrize("name", ["fsd", "klt_recovery", "brox"])
def test_grey_video_with_a_blackout_gives_a_gap_and_finite_traces(moving, name):
    frames = [Frame(frame.time_s, frame.gray * (not 0.6 <= frame.time_s < 1.4)) for frame in moving[:22]]
    traces = traces_of(frames, name, "region=cheeks")
    assert traces.valid[:6].all() and not traces.valid[6:14].any() and traces.valid[-1]
    assert np.isfinite(traces.rgb).all() and np.isfinite(traces.background).all()


def test_flow_segments_join_without_a_step():
    frames = list(render(replace(SCENE, rate_bpm=None, noise=0, duration_s=1.4)))
    registration = DenseFlow(frames[0], FACE, lambda _: [], "brox", segment_s=0.4)
    window, rng = geometry.window(0.1, 0.1, 0.9, 0.9, (16, 16)), np.random.default_rng(0)
    rough, batches = [], []
    for frame in frames:
        registration.follow(frame)
        pose = Detection((*rng.uniform(-2, 2, 2) + FACE.box[:2], 60, 60)).pose
        rough.append(frame.warp(pose @ window, (16, 16)))
        batches.append(registration.refine(Crop(frame.time_s, rough[-1], pose, np.zeros(3), window)))
    batches.append(registration.flush())
    crops = [crop for batch in batches for crop in batch]
    assert [len(batch) for batch in batches if batch] == [5, 4, 4, 1]
    assert [crop.time_s for crop in crops] == [frame.time_s for frame in frames]
    steps = np.abs(np.diff([crop.rgb for crop in crops], axis=0)).mean(axis=(1, 2, 3))
    assert steps.max() < 0.1 * np.abs(np.diff(rough, axis=0)).mean()


@pytest.mark.parametrize("tone", [1, 5])
def test_skin_detection_keeps_the_cheeks_and_drops_the_wall(tone):
    frame = next(render(replace(SCENE, skin_tone=tone)))
    crop = Crop(0, frame.rgb.astype(np.float32), FACE.pose, np.zeros(3), np.eye(3))
    (masked,) = SkinDetection(frame, FACE, lambda _: []).refine(crop)
    assert masked.skin[62:68, 64:96].mean() > 0.95
    assert masked.skin[:, :30].mean() < 0.01


def test_points_lost_to_an_occlusion_are_recovered_only_with_recovery():
    frames = list(render(replace(SCENE, duration_s=4.5, occlusion_s=(0.5, 1.5), occlusion=0.5)))
    detect, counts, left = ViolaJones(), {}, {}
    for kind in (KltWithoutRecovery, KltWithRecovery):
        registration = kind(frames[0], FACE, detect)
        counts[kind] = []
        for frame in frames:
            pose = registration.follow(frame)
            counts[kind].append(len(registration.points))
        left[kind] = np.mean(registration.points[:, 0] < 80)
    full = counts[KltWithRecovery][0]
    assert counts[KltWithRecovery][8] < 0.6 * full
    assert counts[KltWithoutRecovery][-1] < 0.6 * full and left[KltWithoutRecovery] < 0.1
    assert counts[KltWithRecovery][-1] > 0.9 * full and left[KltWithRecovery] > 0.35
    assert geometry.distance(pose, FACE.pose) < 0.1


def test_points_lost_in_a_turn_are_recovered_only_with_recovery():
    scene = Scene(duration_s=10, fps=10, person=8, turn_deg=45, seed=2, size=(176, 144), face_size=0.5)
    frames, detect, shares = list(islice(render(scene), 66)), ViolaJones(), {}
    for kind in (KltWithoutRecovery, KltWithRecovery):
        registration = kind(frames[0], detect(frames[0])[0], detect)
        full = len(registration.points)
        for frame in frames:
            registration.follow(frame)
        shares[kind] = len(registration.points) / full
    assert shares[KltWithoutRecovery] < 0.65 and shares[KltWithRecovery] > 0.9


def test_recovery_waits_half_a_second_and_stops_at_the_minimum():
    frames = list(render(replace(SCENE, duration_s=6, occlusion_s=(0.5, 1.4), occlusion=0.5)))
    detect, asked_s = ViolaJones(), []

    def watched(view):
        asked_s.append(view.time_s)
        return detect(view)

    registration = KltWithRecovery(frames[0], FACE, watched)
    for frame in frames:
        registration.follow(frame)
    assert 3 <= len(asked_s) <= 7
    assert asked_s == pytest.approx(1 + 0.5 * np.arange(len(asked_s)))


def test_the_contour_finds_an_object_that_no_global_threshold_could():
    rows, columns = np.indices((48, 64))
    disc = np.hypot(rows - 24, columns - 32) < 15
    picture = np.dstack([2.5 * columns + 50 * disc] * 3).astype(np.float32)
    start = (abs(rows - 25) < 13) & (abs(columns - 30) < 13)
    assert np.sum(start != disc) > 140
    assert np.sum(segment(picture, start, steps=12) != disc) < 20


def test_the_background_follows_the_light_and_not_the_person():
    scene = replace(SCENE, light_change=0.04, light_hz=0.7, stride_hz=1.3, shading=0.1)
    background = ContourBackground()
    green = np.array([background.measure(frame, FACE.pose)[1] for frame in render(scene)])
    assert green / green[0] - 1 == pytest.approx(0.04 * np.sin(1.4 * np.pi * scene.times_s), abs=0.003)


@pytest.mark.parametrize(
    "option",
    ["brox.eta=1", "brox.rough=none", "brox.segment_s=0", "farneback.alpha=3", "klt_recovery.threshold=60"],
)
def test_a_bad_option_is_named(moving, option):
    name, key = option.split("=")[0].split(".")
    with pytest.raises(InputError, match=key):
        traces_of(moving[:1], name, f"stages.registration.{option}")
