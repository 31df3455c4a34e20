"""Pictures of any size give traces or a one-line refusal, at a cost that follows their pixels."""

from dataclasses import replace

import av
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rppg_dl import InputError
from rppg_dl.config import load_method
from rppg_dl.face.components import Detection
from rppg_dl.face.extract import extract_traces
from rppg_dl.video import Frame
from rppg_dl.video.decoded import Orientation, from_decoder

REGISTRATIONS = ("skin", "klt", "fixed_box", "fd", "fsd", "gtc", "klt_recovery", "lucas_kanade", "farneback")
FACES = {name: load_method("pos", [f"registration={name}"]).face for name in REGISTRATIONS}
SIDES = st.integers(1, 130) | st.sampled_from([640, 1921])
SIZES = st.tuples(SIDES, SIDES).filter(lambda size: min(size) <= 130)
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=40)


class Credulous:
    """Sees a face in the middle of every view, so that every registration runs on any picture."""

    views = ()

    def __call__(self, frame):
        Credulous.views += (frame.size,)
        (width, height), side = frame.size, 0.6 * min(frame.size)
        return [Detection(((width - side) / 2, (height - side) / 2, side, side))]


class Blind(Credulous):
    def __call__(self, frame):
        return super().__call__(frame)[:0]


def detecting(face, detector):
    Credulous.views = ()
    return replace(
        face, detector=replace(face.detector, target=f"{__name__}.{detector.__name__}", options={})
    )


def frames(size, form="rgb24", upright=Orientation(), count=3):  # noqa: B008
    rgb = np.random.default_rng(0).integers(0, 256, (size[1], size[0], 3), np.uint8)
    picture = av.VideoFrame.from_ndarray(rgb, format="rgb24").reformat(format=form)
    return [from_decoder(index / 30, picture, upright) for index in range(count)]


@pytest.mark.parametrize("size", [(1920, 8), (640, 2), (1920, 32), (32, 1920), (8, 8), (8192, 48)])
def test_a_picture_too_small_for_a_face_is_refused_before_any_search(size):
    with pytest.raises(InputError, match="{}x{} is too small for a face".format(*size)):
        extract_traces(frames(size), detecting(FACES["skin"], Blind))
    assert not Credulous.views


@SEEDED
@given(
    size=SIZES,
    name=st.sampled_from([*REGISTRATIONS, "full"]),
    form=st.sampled_from(["rgb24", "yuv420p", "yuv422p", "yuv444p", "yuv420p10le"]),
    upright=st.builds(Orientation, st.booleans(), st.sampled_from([1, -1]), st.sampled_from([1, -1])),
)
@example(size=(24, 24), name="skin", form="yuv420p", upright=Orientation())
@example(size=(1, 1), name="full", form="rgb24", upright=Orientation())
def test_any_size_gives_finite_traces_or_is_too_small(size, name, form, upright):
    face = replace(FACES["skin"], region="full") if name == "full" else detecting(FACES[name], Credulous)
    try:
        traces = extract_traces(frames(size, form, upright), face)
    except InputError as error:
        assert "too small for a face" in str(error) and min(size) < 50 and name != "full"
    else:
        assert len(traces) == 3
        assert np.isfinite(traces.rgb).all() and np.isfinite(traces.background).all()


@SEEDED
@given(size=st.tuples(st.integers(1, 8192), st.integers(1, 300)), is_tall=st.booleans())
def test_no_view_is_far_larger_than_the_picture_even_if_its_size_changes(size, is_tall):
    size = size[::-1] if is_tall else size
    pictures = [Frame(0, np.zeros((48, 64), np.uint8)), Frame(5, np.zeros(size[::-1], np.uint8))]

    assert len(extract_traces(pictures, detecting(FACES["skin"], Blind))) == 2
    assert max(width * height for width, height in Credulous.views) <= max(size[0] * size[1], 700 * 700)
