"""Each reader on a miniature in its dataset's formats: face and sensor must both give the known rate."""

import json

import cv2
import edfio
import h5py
import numpy as np
import pytest
from scipy.io import savemat

from rppg_dl.data.dataset import load_dataset
from rppg_dl.data.settings import DataSettings
from rppg_dl.errors import InputError


@pytest.fixture
def load(tmp_path, face):
    return lambda name, **keys: load_dataset({"name": name, "root": tmp_path, "workers": 0, **keys}, face)


@pytest.fixture
def recovers(pos):
    def check(item, rate_bpm, kind="ppg"):
        traces = item.traces
        assert item.reference.kind == kind
        assert item.reference.rates_bpm(0, traces.end_s) == pytest.approx(rate_bpm, abs=1)
        assert pos.estimate(traces).mean_bpm == pytest.approx(rate_bpm, abs=2)

    return check


def write(path, lines, end="\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("".join(f"{line}{end}" for line in lines).encode())


def write_images(folder, names, frames):
    folder.mkdir(parents=True)
    for name, rgb in zip(names, frames, strict=True):
        cv2.imwrite(str(folder / name), rgb[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 98] * name.endswith("jpg"))


def write_ubfc_labels(folder, ppg, times_s):
    rows = (ppg, np.ones(len(ppg)), times_s)  # the rate line is junk, as for four real subjects
    write(folder / "ground_truth.txt", ("".join(f"{value:16.7e}" for value in row) for row in rows), "\r\n")


def reasons(dataset):
    return {failure.name: failure.reason for failure in dataset.failures}


def belt(times_s, per_min):
    return np.sin(2 * np.pi * per_min / 60 * times_s)


def test_ubfc_takes_the_clock_from_the_labels_and_both_layouts_at_once(tmp_path, clip, load, recovers):
    times_s = np.arange(180) / 23.3
    logged_s = times_s + 12.5
    logged_s[50] = logged_s[49]
    write_ubfc_labels(tmp_path / "DATASET_2/subject27", clip.ppg(times_s, 69.9), logged_s)
    clip.write(tmp_path / "DATASET_2/subject27/vid.avi", fps=30)
    times_ms = np.arange(0, 6300, 16)
    rows = (f"{ms},74,98,{60 + 30 * clip.ppg(ms / 1000, 86.1):.0f}" for ms in times_ms)
    write(tmp_path / "DATASET_1/5-gt/gtdump.xmp", rows)
    clip.write(tmp_path / "DATASET_1/5-gt/vid-001.avi", fps=28.7)
    (tmp_path / "DATASET_1/5-gt/._vid-001.avi").write_bytes(b"left by macOS")
    write(tmp_path / "DATASET_1/6-gt/gtdump.xmp", ["16,74,98,57"])
    clip.write(tmp_path / "DATASET_2/subject3/vid.avi", 5)

    dataset = load("ubfc")

    assert [item.name for item in dataset.items] == ["5-gt", "subject27"]
    recovers(dataset.items[0], 86.1)
    recovers(dataset.items[1], 69.9)
    assert "no video" in reasons(dataset)["6-gt"] and "no label file" in reasons(dataset)["subject3"]
    assert [item.traces.thumbnail is None for item in dataset.items] == [False, True]


def test_a_ubfc_copy_at_another_frame_rate_keeps_its_own_clock(tmp_path, clip, load, recovers):
    for name, count in (("subject1", 180), ("subject2", 100)):
        times_s = np.arange(360) / 30
        write_ubfc_labels(tmp_path / name, clip.ppg(times_s, 45), times_s)
        clip.write(tmp_path / name / "vid.avi", count, fps=15)

    dataset = load("ubfc")

    recovers(dataset.items[0], 45)
    assert "100 frames" in reasons(dataset)["subject2"]  # cut short as well: neither clock can be trusted


def test_pure_aligns_on_nanosecond_timestamps(tmp_path, clip, load, recovers):
    start_ns = 1_392_643_993_642_815_000
    frames_ns = start_ns + np.rint(np.arange(180) / 29.85 * 1e9).astype(np.int64)
    write_images(tmp_path / "07-02/07-02", [f"Image{ns}.png" for ns in frames_ns], clip.frames(180))
    samples = [
        {"Timestamp": start_ns + round(s * 1e9), "Value": {"waveform": round(50 + 30 * clip.ppg(s, 89.55))}}
        for s in np.arange(-0.2, 6.1, 1 / 57.7)
    ]
    content = json.dumps({"/Image": [{"Timestamp": int(ns)} for ns in frames_ns], "/FullPackage": samples})
    write(tmp_path / "07-02/07-02.json", [content])
    write(tmp_path / "08-01.json", [content])
    (tmp_path / "06-02").mkdir()
    (tmp_path / f"07-02/07-02/Image{frames_ns[9]}.png").write_bytes(b"")

    dataset = load("pure")

    (item,) = dataset.items
    recovers(item, 89.55)
    assert (item.subject, item.attributes) == ("07", {"activity": "talking"})
    times_s = item.traces.times_s
    assert times_s == pytest.approx(np.delete(frames_ns - start_ns, 9) / 1e9)
    assert "damaged" in item.entry.warnings[0]
    assert np.corrcoef(item.reference.wave(times_s), clip.ppg(times_s, 89.55))[0, 1] > 0.95
    assert list(reasons(dataset)) == ["08-01"]


def test_mahnob_cuts_the_padding_and_takes_frames_306_to_2135(tmp_path, clip, load, recovers):
    folder = tmp_path / "Sessions/10"
    frames = clip.frames(2160).copy()
    frames[:306] = frames[2136:] = 0
    clip.write(folder / "P3-Rec1-2009.07.09.17.53.46_C1 trigger _C_Section_10.avi", fps=61, frames=frames)
    (folder / "P3-Rec1-2009.07.09.17.53.46_BW1_C_Section_10.avi").write_bytes(b"another view")
    write(folder / "session.xml", ['<session vidRate="60.9708" vidBeginSmp="0" vidEndSmp="2160"/>'])
    times_s = np.arange(96 * 256) / 256 - 30
    ecg = np.where((times_s > 5) & (times_s < 35.1), clip.ecg(times_s, 182.9), clip.ecg(times_s, 70))
    status = np.isin(times_s, (0, 35.5)) * 16.0
    signals = [
        edfio.BdfSignal(np.sin(times_s), 256, label="EXG1"),
        edfio.BdfSignal(-900 * ecg, 256, label="EXG2"),
    ]
    signals.append(edfio.BdfSignal(belt(times_s, np.where(times_s > 0, 18, 9)), 256, label="Resp"))
    signals.append(edfio.BdfSignal(status, 256, label="Status", physical_range=(-(2**23), 2**23 - 1)))
    edfio.Bdf(signals).write(folder / "Part_3_S_Trial5_emotion.bdf")
    write(tmp_path / "Sessions/11/Part_3_N_Trial6_emotion.bdf", ["a neutral clip"])

    dataset = load("mahnob")

    (item,) = dataset.items
    assert (item.subject, len(item.traces), dataset.failures) == ("3", 1830, [])
    assert item.traces.valid.all()
    recovers(item, 182.9, "ecg")
    assert item.reference.rates_bpm([0, 25], [5, 30]) == pytest.approx(182.9, abs=1)
    assert item.reference.breathing_rate_per_min(0, 30) == pytest.approx(18, abs=0.3)
    with pytest.raises(InputError, match=r"data\.frames"):
        load("mahnob", frames=[10])


def test_mmse_joins_its_trees_and_survives_a_lost_frame(tmp_path, clip, load, recovers):
    kept = np.delete(np.arange(180), [40, 41, 42])
    write_images(
        tmp_path / "first 10 subjects 2D/F005/T10", [f"{n}.jpg" for n in kept], clip.frames(180)[kept]
    )
    labels = tmp_path / "first 10 subjects Phydata released/Phydata/F005/T10"
    write(labels / "BP_MMHG.txt", (f"{95 + 20 * p:.4f}" for p in clip.ppg(np.arange(7200) / 1000, 75)))
    write(labels / "Pulse Rate_BPM.txt", ["140.0"] * 7200)
    write(labels / "Resp_Volts.txt", (f"{volts:.4f}" for volts in belt(np.arange(12_000) / 1000, 20)))
    write_images(tmp_path / "T10_T11_30Subjects/M010/T11", ["0001.jpg"], clip.frames(1))

    dataset = load("mmse")

    (item,) = dataset.items
    recovers(item, 75, "blood_pressure")
    assert (item.subject, item.duration_s) == ("F005", pytest.approx(7.2, abs=0.01))
    assert item.reference.breathing_rate_per_min(0, 12) == pytest.approx(20, abs=1)
    assert "BP_mmHg.txt" in reasons(dataset)["M010-T11"]


def test_ecg_fitness_spreads_packets_and_starts_with_the_video(tmp_path, clip, load, recovers):
    folder, start_ms = tmp_path / "03/02", 1_500_000_000_000
    clip.write(folder / "c920-1.avi")
    write(
        folder / "c920.csv", (f"{start_ms + 21_000 + n * 100 // 3},{2625 + n // 6 * 25}" for n in range(180))
    )
    times_s = np.arange(30 * 125) / 125
    ecg = [f"{2e7 * value:.0f}" for value in clip.ecg(times_s, np.where(times_s < 20, 60, 90))]
    ecg[-200:] = ["NaN"] * 200
    rows = (f"{start_ms + n // 5 * 40},{value},-106,-56,-1,-1,0" for n, value in enumerate(ecg))
    write(folder / "viatom-raw.csv", ["milliseconds, ECG, ECG HR, PPG, PPG HR, SpO2, PI", *rows], "\r\n")
    write(tmp_path / "bbox/03/02/c920-1.face", ["0 1 2 3 4"])

    dataset = load("ecg_fitness")

    (item,) = dataset.items
    recovers(item, 90, "ecg")
    assert np.diff(item.reference.times_s) == pytest.approx(0.008, abs=1e-4)
    assert item.attributes == {"activity": "rowing", "camera": "tripod"}
    assert "c920-2.avi" in reasons(dataset)["03-02-2"]


def test_vipl_ignores_the_frame_rate_of_its_files(tmp_path, clip, load, recovers):
    for name, rate_bpm in (("v1-2/source1", 84), ("v8/source2", 90)):
        folder = tmp_path / "data/p12" / name
        clip.write(folder / "video.avi", fps=25, codec="mjpeg")
        wave = clip.ppg(np.arange(390) / 60, rate_bpm)
        write(folder / "wave.csv", ["Wave", *(f"{50 + 30 * value:.0f}" for value in wave)])
    write(tmp_path / "data/p12/v1-2/source1/time.txt", (round(n * 1000 / 28) for n in range(180)))
    (tmp_path / "fold").mkdir()
    savemat(tmp_path / "fold/fold4.mat", {"anything": np.array([[3, 12]])})

    webcam, phone = load("vipl").items

    recovers(webcam, 84)
    recovers(phone, 90)
    assert (phone.subject, phone.attributes) == ("p12", {"scenario": "phone", "camera": "phone", "fold": "4"})


def test_cohface_reads_the_avi_and_keeps_the_birth_date_private(tmp_path, clip, load, recovers):
    clip.write(tmp_path / "7/2/data.avi", fps=20, codec="mpeg4")
    write(tmp_path / "7/2/data.mkv", ["never read"])
    write(tmp_path / "protocols/all/train.txt", ["7/2/data"])
    with h5py.File(tmp_path / "7/2/data.hdf5", "w") as stored:
        stored["time"] = np.arange(9 * 256) / 256
        stored["pulse"] = 40 + clip.ppg(stored["time"], 60)
        stored["respiration"] = np.repeat(belt(stored["time"][::8], 24), 8)
        stored.attrs.update({"sample-rate-hz": [256], "birth-date": [b"1990-01-01"]})

    (item,) = load("cohface").items

    recovers(item, 60)
    assert item.reference.breathing_rate_per_min(0, 9) == pytest.approx(24, abs=1)
    assert (item.subject, item.attributes) == ("7", {"light": "natural"})


def test_mmpd_turns_a_transposed_video_upright(tmp_path, clip, load, recovers):
    video = clip.frames(180).astype(np.float32) / 255
    labels = {"GT_ppg": clip.ppg(np.arange(180) / 30, 90)[None], "skin_color": [[4]], "glasser": "False"}
    (tmp_path / "subject2").mkdir()
    savemat(tmp_path / "subject2/p2_0.mat", {"video": video, "motion": "Watching Videos", **labels})
    savemat(tmp_path / "subject2/p2_1.mat", {"video": video.swapaxes(1, 2), "motion": "Talking", **labels})
    (tmp_path / "subject2/p2_2.mat").write_bytes(b"a failed download")

    dataset = load("mmpd")

    upright, transposed = dataset.items
    recovers(upright, 90)
    np.testing.assert_array_equal(transposed.traces.rgb, upright.traces.rgb)
    assert upright.attributes == {"motion": "Walking", "skin_color": "4", "glasser": "False"}
    assert list(reasons(dataset)) == ["p2_2"]
    easy = load("mmpd", where={"skin_color": 4, "glasser": False, "motion": ["Talking"]})
    assert [item.name for item in easy.items] == ["p2_1"]


def test_ubfc_phys_names_a_missing_video(tmp_path, clip, load, recovers):
    clip.write(tmp_path / "s40/vid_s40_T2.avi", 210, fps=35.138, codec="mjpeg")
    for task in (2, 3):
        write(
            tmp_path / f"s40/bvp_s40_T{task}.csv",
            (f"{30 * p:.2f}" for p in clip.ppg(np.arange(384) / 64, 105.4)),
        )

    dataset = load("ubfc_phys")

    recovers(dataset.items[0], 105.4)
    assert "vid_s40_T3.avi" in reasons(dataset)["s40_T3"]


def test_the_toolbox_subset_of_ubfc_phys_has_101_videos(tmp_path):
    for subject in range(1, 57):
        for task in (1, 2, 3):
            (tmp_path / f"vid_s{subject}_T{task}.avi").touch()

    settings = DataSettings.of({"name": "ubfc_phys", "root": tmp_path, "toolbox_subset": True})

    assert len(settings.recordings()) == 101


def test_lgi_aligns_the_ends(tmp_path, clip, load, recovers):
    folder = tmp_path / "id1/name/name_gym"
    clip.write(folder / "cv_camera_sensor_stream_handler.avi", fps=30)
    timer = (f"<row><value1>{5000 + n * 40.0}</value1></row>" for n in range(180))
    write(folder / "cv_camera_sensor_timer_stream_handler.xml", ["<a>", *timer, "</a>"])
    times_s = np.arange(15 * 60) / 60
    ppg = 50 + 30 * clip.ppg(times_s, np.where(times_s < 7.5, 110, 75))
    samples = (f"<s><value1>70</value1><value2>{value:.0f}</value2></s>" for value in ppg)
    write(folder / "cms50_stream_handler.xml", ["<b><s><value2>\n</value2></s>", *samples, "</b>"])

    (item,) = load("lgi").items

    recovers(item, 75)
    assert (item.subject, item.attributes) == ("name", {"activity": "gym"})
    assert load("lgi", align="start").items[0].reference.rates_bpm(0, 7) == pytest.approx(110, abs=1)


def test_scamps_reverses_the_axes_of_matlab(tmp_path, clip, load, recovers):
    with h5py.File(tmp_path / "P000001.mat", "w", userblock_size=512) as stored:
        stored["RawFrames"] = clip.frames(180).T / np.float32(255)
        stored["d_ppg"] = clip.ppg(np.arange(180) / 30, 90)[None]
        stored["d_br"] = belt(np.arange(600) / 30, 12)[None]

    (item,) = load("scamps").items

    recovers(item, 90)
    assert item.traces.rgb.mean() > 50
    assert item.reference.breathing_rate_per_min(0, 20) == pytest.approx(12, abs=0.5)
