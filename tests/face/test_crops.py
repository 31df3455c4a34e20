import tracemalloc
from dataclasses import replace

import cv2
import numpy as np
import pytest

from rppg_dl import on_disk
from rppg_dl.config import load_method
from rppg_dl.data import cache
from rppg_dl.face import buffers
from rppg_dl.face.components import Crop, Detection
from rppg_dl.face.crops import Cropper, enlarged_box
from rppg_dl.face.person import Person
from rppg_dl.video import Frame

FACE = load_method("pos").face


@pytest.mark.parametrize(
    ("face", "expected"),
    [
        ((100, 80, 42, 42), (89, 69, 63, 63)),
        ((4, 0, 40, 40), (0, 0, 60, 60)),
        ((270, 195, 40, 40), (260, 185, 60, 55)),
    ],
)
def test_the_box_slides_at_the_top_and_left_and_is_cut_elsewhere(face, expected):
    assert enlarged_box(face, (320, 240)) == expected


@pytest.mark.parametrize(("crop", "lefts"), [("box", [30, 30, 30, 90]), ("moving_box", [30, 30, 38, 90])])
def test_a_box_is_held_until_it_is_due_or_the_face_has_left_it(crop, lefts):
    pixels = np.random.default_rng(0).integers(256, size=(100, 160, 3), dtype=np.uint8)
    cropper = Cropper(replace(FACE, crop_px=16, crop=crop))
    for time_s, x, left in zip([0, 0.5, 1, 1.1], [40, 44, 48, 100], lefts, strict=True):
        pose = Detection((x, 30, 40, 40)).pose
        cropper.follow(Frame(time_s, pixels), pose)
        expected = cv2.resize(pixels[20:80, left : left + 60], (16, 16), interpolation=cv2.INTER_AREA)
        assert np.abs(cropper.picture(Crop(time_s, None, pose, None, None)) - expected.astype(int)).max() <= 1


def person_with(crops, frames):
    person = Person(replace(FACE, grid=(1, 1), crop_px=crops.shape[1]))
    row = {name: np.zeros(rows.view().shape[1:]) for name, rows in person._buffers.items()}
    for frame in frames:
        person.add(frame / 25, **row | {"crops": crops[frame]})
    return person


def test_a_long_videos_crops_stay_on_disk_and_read_the_same(monkeypatch, tmp_path):
    crops = np.random.default_rng(0).integers(256, size=(400, 64, 64, 3), dtype=np.uint8)

    def traces():
        person = person_with(crops, [*range(3, 100), *range(104, 250)])
        person.absorb(person_with(crops, range(250, 400)))
        return person.traces(np.arange(400) / 25, copy=False)

    expected = traces().segments()[0].resampled(30).crops
    monkeypatch.setattr(buffers, "SPOOL_BYTES", 2**16)
    monkeypatch.setattr(on_disk, "_RUN_BYTES", 2**16)
    tracemalloc.start()
    spooled = traces()
    cache.save(tmp_path / "traces.npz", spooled)
    for each in (spooled, cache.find(tmp_path / "traces.npz").load()):
        clip = each.segments()[0].resampled(30)[110:130]
        assert np.array_equal(clip.crops, expected[110:130])
        assert np.array_equal(each.crops[104], crops[104])
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 0.7 * crops.nbytes  # most of it is the zip's buffers


def test_a_live_column_stays_in_memory(monkeypatch):
    monkeypatch.setattr(buffers, "SPOOL_BYTES", 24)
    column = buffers.CropBuffer(2)
    for level in range(9):
        column.append(np.full((2, 2, 3), level))
        if level == 4:
            column.drop(3)
    assert column.view()[:, 0, 0, 0].tolist() == [3, 4, 5, 6, 7, 8] and not on_disk.is_on_disk(column.view())
