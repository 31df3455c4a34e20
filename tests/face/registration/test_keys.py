"""The registrations by key pictures, against movement that is known exactly."""

import cv2
import numpy as np
import pytest

from rppg_dl.config import load_method
from rppg_dl.face.extract import extract_traces
from tests.face.pictures import film, head, middles, picture


@pytest.fixture(params=["skin", "klt"])
def settings(request):
    return load_method("pos", [f"registration={request.param}"]).face


def path_error_px(traces, path):
    """How far the head motion is from the true path, whatever point of the face it follows."""
    error = traces.motion * traces.boxes[0, 2] - np.array([path(time_s) for time_s in traces.times_s])
    return np.abs(error - error.mean(axis=0)).max()


@pytest.mark.parametrize(
    ("stride_hz", "amplitude_px", "fps"), [(1, 0.4, 30), (2, 8, 30), (3, 16, 30), (3, 24, 12)]
)
def test_bouncing_is_measured_to_a_fraction_of_a_pixel(stride_hz, amplitude_px, fps, settings):
    def path(time_s):
        angle = 2 * np.pi * stride_hz * time_s
        return 160 + amplitude_px / 2 * np.sin(angle / 2), 120 + amplitude_px * np.sin(angle)

    traces = extract_traces(film(lambda time_s: picture(head(*path(time_s))), 1.5, fps), settings)

    assert (traces.track == 0).all()
    assert path_error_px(traces, path) < 0.15


def test_light_does_not_move_the_face(settings):
    traces = extract_traces(film(lambda t: picture(head()) * (0.7 + 0.3 * np.cos(9 * t)), 2), settings)

    assert (traces.track == 0).all()
    assert path_error_px(traces, lambda _: (160, 120)) < 0.1


def test_a_face_that_tilts_and_comes_closer_keeps_its_colours(settings):
    traces = extract_traces(film(lambda t: picture(head(width=60 + 25 * t, roll_deg=20 * t)), 3), settings)

    assert (traces.track == 0).all()
    assert traces.boxes[-1, 2] / traces.boxes[0, 2] == pytest.approx(
        1 + 25 / 60 * traces.times_s[-1], rel=0.02
    )
    assert np.abs(traces.rgb[-1] - traces.rgb[0]).mean() < 2


def turned(angle):
    """The head as a cylinder, turned by an angle in radians."""
    y, x = np.indices((240, 320), np.float32)
    across = np.clip((x - 160) / 56, -1, 1)
    source = 160 + 56 * np.sin(np.clip(np.arcsin(across) - angle, -np.pi / 2, np.pi / 2))
    return cv2.remap(
        picture(head()), np.where(abs(across) < 1, source, x).astype(np.float32), y, cv2.INTER_LINEAR
    )


def test_turning_leaves_neither_steps_nor_drift(settings):
    cycle = [turned(0.7 * np.sin(2 * np.pi * step / 60)) for step in range(60)]
    traces = extract_traces(film(lambda t: cycle[round(t * 15) % 60 if t < 40 else 0], 50), settings)

    assert (traces.track == 0).all()
    assert np.abs(np.diff(middles(traces)[:600], 2, axis=0)).max() < 1.5
    assert np.abs(traces.boxes[-1] - traces.boxes[0]).max() < 1


def test_the_track_does_not_stay_with_a_hand(settings):
    grain = cv2.resize(np.random.default_rng(0).uniform(0.6, 1.1, (20, 14)).astype(np.float32), (90, 130))

    def draw(time_s):
        image, left = picture(head()), round(10 + 40 * min(time_s, 5))
        image[55:185, left : left + 90] = grain[..., None] * (220, 170, 140)
        return image

    traces = extract_traces(film(draw, 7), settings)

    covered = abs(10 + 40 * traces.times_s + 45 - 160) < 15
    on_face = np.abs(middles(traces) - (160, 120)).max(axis=1) < 8
    assert traces.valid[0] and on_face[traces.times_s > 5.5].all()
    if settings.registration.name == "klt":  # the other takes a hand of the skin's colour for a turning head
        assert not traces.valid[covered].any() and on_face[traces.valid].all()
