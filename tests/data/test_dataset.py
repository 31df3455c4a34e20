import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace

import numpy as np
import pytest
from hydra import compose, initialize_config_dir

from rppg_dl.config import CONF_DIR
from rppg_dl.data import cache, extraction
from rppg_dl.data.dataset import load_dataset
from rppg_dl.data.settings import DataSettings
from rppg_dl.errors import InputError

READER = """
import os
from functools import partial

from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.sources import Video


class Crashing(Video):
    def frames(self):
        os._exit(1)


def list_recordings(root, *, crash):
    labels = Labels(None, partial(Reference.constant, 90))
    videos = ((Crashing if path.stem == crash else Video)(path) for path in root.glob("*.avi"))
    return [Recording(video.path.stem, video.path.stem, video, labels) for video in videos]
"""


@pytest.fixture
def data(tmp_path, clip, own_cache):
    """A manifest of two very short videos."""
    clip.write(tmp_path / "a.avi", 20)
    clip.write(tmp_path / "b.avi", 21)
    (tmp_path / "manifest.csv").write_text("video,subject,heart_rate_bpm\na.avi,1,90\nb.avi,2,90\n")
    return {"name": "manifest", "root": tmp_path, "workers": 0}


@pytest.fixture
def extracted(monkeypatch):
    """The names of the videos that have been decoded."""
    names, extract = [], extraction._extract

    def counted(video, *arguments):
        names.append(video.path.stem)
        extract(video, *arguments)

    monkeypatch.setattr(extraction, "_extract", counted)
    return names


def assert_same(first, second):
    for field in fields(first):
        np.testing.assert_array_equal(getattr(first, field.name), getattr(second, field.name))


def test_the_cache_follows_content_and_face_settings(tmp_path, clip, data, face, extracted):
    load_dataset(data, face)
    (tmp_path / "a.avi").rename(tmp_path / "moved.avi")
    (tmp_path / "manifest.csv").write_text("video,subject,heart_rate_bpm\nmoved.avi,3,60\nb.avi,2,90\n")
    load_dataset(data, face)
    assert extracted == ["a", "b"]

    before = (tmp_path / "b.avi").stat()
    clip.write(tmp_path / "b.avi", frames=clip.frames(21)[::-1].copy())
    os.utime(tmp_path / "b.avi", ns=(before.st_atime_ns, before.st_mtime_ns))
    load_dataset(data, face)
    assert extracted[2:] == ["b"]

    assert load_dataset(data, replace(face, grid=(2, 3))).items[0].traces.rgb.shape == (21, 2, 3, 3)
    assert extracted[3:] == ["b", "moved"]


def test_a_cached_dataset_opens_without_reading_videos_or_traces(data, face, monkeypatch):
    load_dataset(data, face)
    monkeypatch.delattr("hashlib.file_digest")
    monkeypatch.delattr("numpy.load")
    dataset = load_dataset(data, face)
    assert [item.duration_s for item in dataset.items] == pytest.approx([20 / 30, 21 / 30])


def test_only_the_traces_used_last_stay_in_memory(data, face, monkeypatch):
    first, second = load_dataset(data, face).items
    monkeypatch.setattr(cache, "MEMORY_BYTES", second.entry.path.stat().st_size // 100)
    held = first.traces
    assert first.traces is held
    assert second.traces is not held and first.traces is not held


def test_crops_stay_on_disk(data, face):
    item = load_dataset(data, replace(face, crop_px=16)).items[0]
    assert isinstance(item.traces.crops.base, np.memmap)
    with np.load(item.entry.path) as stored:
        np.testing.assert_array_equal(item.traces.crops, stored["crops"])


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[:-100], lambda old: old[:3000] + b"\xff" * 8 + old[3008:]],
    ids=["emptied", "cut short", "overwritten"],
)
def test_a_damaged_entry_is_rebuilt(data, face, extracted, damage):
    item = load_dataset(data, face).items[0]
    traces = item.traces
    item.entry.path.write_bytes(damage(item.entry.path.read_bytes()))
    assert_same(load_dataset(data, face).items[0].traces, traces)
    assert extracted == ["a", "b", "a"]


def as_version_1(item, traces, warnings=()):
    """Replace an item's entry by one where releases 1 and 2 kept it."""
    path = cache.folder() / "traces-v1" / item.entry.path.parent.name / "traces.npz"
    cache.save(path, traces, warnings)
    shutil.rmtree(item.entry.path.parent)
    return path


def test_an_earlier_entry_is_used_unless_it_lacks_a_chest_that_is_needed(data, face, own_cache):
    first, second = load_dataset(data, face).items
    with_chest = as_version_1(first, first.traces)
    without = as_version_1(second, replace(second.traces, chest=None))

    assert [item.entry.path for item in load_dataset(data, face).items] == [with_chest, without]
    assert cache.entry_path(first.recording.video, face, needs_chest=lambda: True) == with_chest
    assert cache.entry_path(second.recording.video, face, needs_chest=lambda: True) == second.entry.path


def test_release_1s_warnings_stay_only_where_they_were_right(tmp_path, data, face, extracted, own_cache):
    cut = tmp_path / "b.avi"
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size // 3])
    for item in load_dataset(data, face).items:
        as_version_1(item, item.traces, ["x.avi: cut off or damaged; only what could be read was used"])

    for _ in range(2):
        sound, short = load_dataset(data, face).items
        assert not sound.entry.warnings and "b.avi: cut off after" in short.entry.warnings[0]
    assert extracted == ["a", "b"] * 2


def test_damaged_notes_are_worked_out_again(data, face, extracted, own_cache):
    load_dataset(data, face)
    for note in own_cache.rglob("*.json"):
        note.write_text('["wrong", "seal"]')
    assert len(load_dataset(data, face).items) == len(extracted) == 2


def test_an_entry_with_a_pickle_is_not_unpickled(tmp_path, data, face):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    path = load_dataset(data, face).items[0].entry.path
    np.savez(path, format_version=cache.FORMAT_VERSION, warnings=np.array([Trap()]))
    assert len(load_dataset(data, face).items[0].traces) == 20
    assert not (tmp_path / "ran").exists()


def test_an_interrupted_extraction_picks_up(data, face, extracted, monkeypatch):
    save = cache.save

    def interrupted(path, *arguments):
        if extracted[-1] == "b":
            raise KeyboardInterrupt
        save(path, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(cache, "save", interrupted)
        load_dataset(data, face)
    assert len(load_dataset(data, face).items) == 2
    assert extracted == ["a", "b", "b"]


def test_runs_that_start_together_extract_each_video_once(data, face, extracted):
    with ThreadPoolExecutor(3) as pool:
        datasets = list(pool.map(lambda _: load_dataset(data, face), range(3)))
    assert [len(dataset.items) for dataset in datasets] == [2, 2, 2]
    assert sorted(extracted) == ["a", "b"]


def test_damaged_recordings_are_named_and_the_rest_go_on(tmp_path, clip, data, face, capsys):
    (tmp_path / "text.avi").write_text("no video")
    clip.write(tmp_path / "wall.avi", frames=np.full((5, 72, 96, 3), 90, np.uint8))
    shutil.copy(tmp_path / "b.avi", tmp_path / "late.avi")
    (tmp_path / "late.csv").write_text("time_s,heart_rate_bpm\n50.5,70\n51.5,72")
    rows = "a.avi,1,90\ntext.avi,2,90\nwall.avi,3,90\ngone.avi,4,90\nb.avi,5,,gone.csv\nlate.avi,6,,late.csv"
    (tmp_path / "manifest.csv").write_text(f"video,subject,heart_rate_bpm,reference\n{rows}")

    dataset = load_dataset(data, face)

    assert [item.name for item in dataset.items] == ["a"]
    causes = {"b": "gone.csv", "gone": "gone.avi", "late": "from 50", "text": "text.avi", "wall": "no face"}
    assert [failure.name for failure in dataset.failures] == list(causes)
    assert all(causes[failure.name] in failure.reason for failure in dataset.failures)
    assert capsys.readouterr().err.count("Failed: ") == 5
    with pytest.raises(InputError, match="no recording of 5 is usable"):
        load_dataset(data | {"exclude": ["a"]}, face)


def test_workers_give_the_same_traces_and_outlive_a_crash(tmp_path, clip, data, face, own_cache, monkeypatch):
    expected = [item.traces for item in load_dataset(data, face).items]
    shutil.rmtree(own_cache)
    clip.write(tmp_path / "0.avi", 2)
    (tmp_path / "own_reader.py").write_text(READER)
    monkeypatch.syspath_prepend(tmp_path)

    config = {"_target_": "own_reader.list_recordings", "root": tmp_path, "crash": "0", "workers": 2}
    dataset = load_dataset(config, face)

    (failure,) = dataset.failures
    assert failure.name == "0" and "crashed" in failure.reason
    for item, traces in zip(dataset.items, expected, strict=True):
        assert_same(item.traces, traces)


def test_an_unwritable_cache_stops_the_run(tmp_path, data, face, monkeypatch):
    monkeypatch.setenv("RPPG_DL_CACHE", str(tmp_path / "a.avi"))
    with pytest.raises(InputError, match=r"^\S+: cannot write the cache .* RPPG_DL_CACHE"):
        load_dataset(data, face)


def test_simulated_motion_is_labelled_and_cached_apart(data, face):
    still, moved = load_dataset(data, face), load_dataset(data | {"exercise": {"shading": 0.005}}, face)
    assert moved.name == "manifest with simulated motion"
    assert np.ptp(moved.items[0].traces.motion[:, 1]) > 5 * np.ptp(still.items[0].traces.motion[:, 1])


def test_strides_are_seeded_and_spread_over_their_range():
    def strides_hz(seed):
        config = {"name": "generated", "subjects": 8, "exercise": {"shading": 0.02, "seed": seed}}
        return [each.video.fingerprint()[1]["stride_hz"] for each in DataSettings.of(config).recordings()]

    assert strides_hz(0) == strides_hz(0) != strides_hz(1)
    for seed in range(5):
        gaps_hz = np.diff([1, *sorted(strides_hz(seed)), 3])
        assert gaps_hz.min() >= 0 and gaps_hz.max() < 0.3


def test_segments_keep_their_subject_and_their_part_of_the_reference(face, pos):
    config = {"name": "generated", "subjects": 1}
    (whole,) = load_dataset(config, face).items
    first, second = load_dataset(config | {"segment_s": 6}, face).items
    assert (second.name, second.subject, second.duration_s) == ("subject1#2", "subject1", pytest.approx(6.5))
    np.testing.assert_array_equal(np.concatenate([first.traces.rgb, second.traces.rgb]), whole.traces.rgb)
    later_s = whole.traces.times_s[len(first.traces) :]
    assert second.reference.wave(second.traces.times_s) == pytest.approx(
        whole.reference.wave(later_s), abs=0.02
    )
    assert pos.estimate(second.traces).mean_bpm == pytest.approx(second.reference.rates_bpm(0, 6.5), abs=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": "none"}, "no dataset is chosen"),
        ({"name": "ubcf"}, "choose from .*ubfc"),
        ({"name": "pure"}, "holds no pure recordings"),
        ({"root": None}, "add data.root"),
        ({"root": "nowhere"}, "nowhere: No such file"),
        ({"workers": -1}, "data.workers"),
        ({"exclude": ["c"]}, "named c"),
        ({"where": {"subject": 9}}, "choose from 1, 2"),
        ({"exercise": {"shading": 5}}, "such as 0.005"),
        ({"colour": "red"}, "colour"),
        ({"_target_": "absent.reader"}, "absent"),
    ],
)
def test_bad_settings_are_refused(data, face, change, message):
    with pytest.raises(InputError, match=message):
        load_dataset(data | change, face)


def test_every_dataset_config_names_a_reader_that_takes_its_keys(tmp_path):
    names = {path.stem for path in (CONF_DIR / "data").glob("*.yaml")} - {
        "base",
        "none",
        "custom",
        "generated",
        "smoke",
    }
    with initialize_config_dir(str(CONF_DIR), version_base="1.3"):
        for name in names - {"manifest"}:
            config = compose(overrides=[f"+data={name}", f"data.root='{tmp_path}'"]).data
            with pytest.raises(
                InputError, match="holds no " + ("video" if name == "folder" else f"{name} recordings")
            ):
                DataSettings.of(config).recordings()
