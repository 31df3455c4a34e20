"""What shows only once a reference lies beside its video, and which recordings a name means."""

import pytest

from rppg_dl.data.dataset import open_dataset
from rppg_dl.data.settings import DataSettings
from rppg_dl.errors import InputError


@pytest.fixture(scope="module")
def video(tmp_path_factory, clip):
    return clip.write(tmp_path_factory.mktemp("labels") / "a.avi")


@pytest.mark.parametrize(
    ("header", "times", "cells", "failure", "warning"),
    [
        ("time_s", range(7), ",", "", ""),
        ("time_s", range(0, 6001, 1000), ",", "likely holds milliseconds", ""),
        ("time_s", range(0, 6001, 33), ",", "likely holds milliseconds", ""),
        ("time_s", range(180), ",", "likely holds frame numbers", ""),
        ("time_s", range(0, 180, 30), ",", "likely holds frame numbers", ""),
        ("time_s", range(140), ",", "", "if it holds frame numbers"),
        ("elapsed_s", range(180), ",", "", ""),
        ("time_s", range(600), ",-300", "", ""),
        ("time_s", range(10**9, 10**9 + 9), "2001-09-09 03:46:40,", "its time zone", ""),
        ("time_s", range(10**9, 10**9 + 9), "2001-09-09 03:46:40+02:00,", "", ""),
    ],
)
def test_times_must_fit_the_video(tmp_path, video, face, header, times, cells, failure, warning):
    (tmp_path / "a.csv").write_text(
        "\n".join([f"{header},heart_rate_bpm", *(f"{time},90" for time in times)])
    )
    (tmp_path / "manifest.csv").write_text(
        f"video,subject,reference,video_start,offset_s\n{video},1,a.csv,{cells}"
    )
    settings = DataSettings.of({"name": "manifest", "root": tmp_path, "workers": 0})
    for dataset in (open_dataset(settings, face), open_dataset(settings, face)):  # the second remembers
        if failure:
            assert failure in dataset.failures[0].reason
        else:
            warnings = dataset.items[0].label_warnings
            assert warning in warnings[0] if warning else not warnings


@pytest.mark.parametrize(
    ("subjects", "choice", "left"),
    [
        ("001 01 1", {"exclude": ["001"]}, "01 1"),
        ("001 01 1", {"exclude": [1]}, "001 01"),
        ("001 01 1", {"where": {"subject": ["01"]}}, "01"),
        ("001 002", {"exclude": [1]}, "002"),
        ("Ann Bob", {"exclude": ["ann"]}, "Bob"),
        ("001 01 2", {"exclude": [1]}, InputError("could be 001 or 01")),
        ("1 2", {"exclude": ["001"]}, InputError("is named 001")),
    ],
)
def test_a_name_means_one_subject(tmp_path, subjects, choice, left):
    rows = (f"v{subject}.avi,{subject},70" for subject in subjects.split())
    (tmp_path / "manifest.csv").write_text("\n".join(["video,subject,heart_rate_bpm", *rows]))
    settings = DataSettings.of({"name": "manifest", "root": tmp_path} | choice)
    if isinstance(left, InputError):
        with pytest.raises(InputError, match=str(left)):
            settings.recordings()
    else:
        assert sorted(each.subject for each in settings.recordings()) == left.split()
