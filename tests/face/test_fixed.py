"""Traces of a fixed part of the picture."""

import numpy as np
import pytest

from rppg_dl.config import load_method
from rppg_dl.errors import InputError
from rppg_dl.face.extract import extract_traces, follower_for
from rppg_dl.video import Frame


def settings(region):
    return load_method("pos", [f"region={region}"]).face


def frames(count):
    """A patch at 20,10 of 32x16 pixels whose green rises by a tenth of a level a frame, on grey."""
    for index in range(count):
        pixels = np.full((48, 96, 3), 50, np.float32)
        pixels[10:26, 20:52] = 180, 130 + index / 10, 110
        yield Frame(3 + index / 10, pixels)


@pytest.mark.parametrize("region", ["20,10,32,16", "[20, 10, 32, 16]"])
def test_a_rectangle_holds_its_own_pixels_and_no_others(region):
    traces = extract_traces(frames(5), settings(region))
    assert traces.valid.all() and traces.times_s == pytest.approx(np.arange(5) / 10)
    assert traces.face_rgb() == pytest.approx(np.array([[180, 130 + i / 10, 110] for i in range(5)]))
    assert (traces.background == 50).all() and (traces.boxes == (20, 10, 32, 16)).all()


def test_the_full_picture_keeps_only_its_latest_seconds():
    follower = follower_for(settings("full"), keep_s=0.95)
    for frame in frames(30):
        follower.push(frame)
        [traces] = follower.traces()
    assert len(traces) == 10 and traces.face_rgb()[0, 0] == pytest.approx(50 + 130 / 9)


@pytest.mark.parametrize("region", ["nose", "1,2,3", "0,0,4,40", "-1,0,20,20", "0,0,9.5,20", "80,0,20,20"])
def test_a_region_that_is_none_or_beyond_the_picture_is_refused(region):
    with pytest.raises(InputError, match=f"region={region}"):
        extract_traces(frames(1), settings(region))
