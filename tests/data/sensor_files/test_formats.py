"""Binary files, written here to their formats, and the formats that are not read."""

import struct
from datetime import date, time
from pathlib import Path

import edfio
import numpy as np
import pytest

from rppg_dl.data.sensor_files import recorders
from rppg_dl.data.sensor_files.exports import read_reference
from rppg_dl.errors import InputError
from tests.data.sensor_files.reading import read

REAL = Path(__file__).parents[4] / "shared/data"
needs_real = pytest.mark.skipif(not (REAL / "exports").is_dir(), reason="the devices' files are not here")


def channels(clip, *labels):
    """Skin conductance, an ECG of 66 bpm, a belt at 15 a minute and a pulse wave of 84 bpm, for 30 s."""
    signals = [np.sqrt, lambda s: clip.ecg(s, 66), lambda s: np.sin(np.pi * s / 2), lambda s: clip.ppg(s, 84)]
    return [
        (label, sample_hz, signal(np.arange(30 * sample_hz) / sample_hz))
        for label, sample_hz, signal in zip(labels, (50, 200, 25, 100), signals, strict=False)
    ]


def write_edf(path, signals, *, day=date(2025, 3, 4)):
    file, signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    file(
        [signal(values, sample_hz, label=label) for label, sample_hz, values in signals],
        recording=edfio.Recording(startdate=day),
        starttime=time(10, 0, 0),
        annotations=[],
    ).write(path)


def write_acq(path, signals):
    """AcqKnowledge 3.7 for Windows: headers for the graph and each channel, then the samples by time."""
    graph = struct.pack("<hiihhhd", 0, 38, 1894, len(signals), 0, 0, 1000 / 200).ljust(1894, b"\0")
    headers, samples = b"", []
    for index, (label, sample_hz, values) in enumerate(signals):
        header = struct.pack("<ih40s22x20siddh", 252, index, label.encode(), b"V", len(values), 1, 0, index)
        headers += header.ljust(250, b"\0") + struct.pack("<h", 200 // sample_hz)
        samples += [(count * 200 // sample_hz, index, value) for count, value in enumerate(values)]
    types = struct.pack("<hh", 4, 0) + struct.pack("<hh", 8, 1) * len(signals)
    path.write_bytes(
        graph + headers + types + np.array(sorted(samples))[:, 2].astype("<f8").tobytes() + bytes(8)
    )


WRITERS = {"sensor.edf": write_edf, "sensor.bdf": write_edf, "sensor.acq": write_acq}


@pytest.mark.parametrize("name", WRITERS)
def test_channels_are_found_by_their_labels_or_picked(tmp_path, clip, name):
    WRITERS[name](tmp_path / name, channels(clip, "EDA", "EKG - ECG100C", "RSP100C", "Analog 4"))
    reference = read(tmp_path, None, reference=name, offset_s=-2)
    assert (reference.kind, reference.times_s[0], reference.warnings) == ("ecg", -2, ())
    assert reference.rates_bpm(0, 20) == pytest.approx(66, abs=0.2)
    assert reference.breathing_rate_per_min(0, 28) == pytest.approx(15, abs=0.3)

    WRITERS[name](tmp_path / name, channels(clip, "A", "B", "C", "C"))
    with pytest.raises(InputError, match=r"it has a, b, c, c_4\); name the channel"):
        read(tmp_path, None, reference=name)
    for picked, kind, rate_bpm in (("b", "ecg", 66), (4, "ppg", 84)):
        reference = read(tmp_path, None, reference=name, reference_channel=picked, breathing_channel="C")
        assert (reference.kind, reference.rates_bpm(0, 20)) == (kind, pytest.approx(rate_bpm, abs=0.5))
        assert reference.breathing_rate_per_min(0, 30) == pytest.approx(15, abs=0.3)


@pytest.mark.parametrize("day", [date(2025, 3, 4), None])
def test_an_edf_is_aligned_by_its_clock_and_its_wave_wins_over_its_rate(tmp_path, clip, day):
    signals = [("HR", 1, np.arange(60.0, 90.0)), *channels(clip, "EDA", "ECG II")]
    write_edf(tmp_path / "a.edf", signals, day=day)
    reference = read(tmp_path, None, reference="a.edf", video_start="2025-03-04 10:00:03")
    assert (reference.kind, reference.times_s[0], reference.warnings) == ("ecg", -3, ())
    assert read(tmp_path, None, reference="a.edf", reference_channel="HR").rates_bpm(5, 15) == pytest.approx(
        70, 1e-3
    )


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_or_huge_recording_gets_one_line(tmp_path, clip, name, monkeypatch, capfd):
    path = tmp_path / name
    WRITERS[name](path, channels(clip, "EDA", "ECG"))
    whole = path.read_bytes()
    with monkeypatch.context() as patch, pytest.raises(InputError, match="over 1,000 samples, the limit"):
        patch.setattr(recorders, "MAX_SAMPLES", 1000)
        read_reference(path)
    path.write_bytes(whole[:300])
    with pytest.raises(InputError, match="damaged or cut off"):
        read_reference(path)
    path.write_bytes(whole[: len(whole) // 2 + 1])
    try:
        assert "cut off after" in read_reference(path).warnings[0]
    except InputError as error:
        assert "cut off" in str(error) and name.endswith("acq")
    assert capfd.readouterr().err == ""


def test_an_edf_with_pauses_is_refused(tmp_path, clip):
    write_edf(path := tmp_path / "a.edf", channels(clip, "EDA", "ECG"))
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+29\x14\x14", b"+59\x14\x14"))
    with pytest.raises(InputError, match="with pauses"):
        read_reference(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run.tcx", b'<?xml version="1.0"?>\n<TrainingCenterDatabase xmlns="x">', "a TCX file.*as CSV"),
        ("run.xml", '<?xml version="1.0"?><gpx version="1.1">'.encode("utf-16"), "a GPX file.*as CSV"),
        ("run.bin", b"\x0e\x10\x6c\x08\x00\x01\x00\x00.FIT\x00\x00", "a FIT file.*as CSV"),
        ("run.txt", b"[Params]\nInterval=238\n[HRData]\n" + b"800\n" * 50, r"a Polar \.hrm file.*as CSV"),
        ("run.json", b'[{"time": 0, "hr": 70}]', "a JSON file.*as CSV"),
        ("run.mat", b"MATLAB 5.0 MAT-file", "a MATLAB file.*as CSV"),
        ("run.adicht", b"anything", "a LabChart file.*as text"),
        ("run.dat", bytes(range(256)), "a binary file.*as CSV or EDF"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("run") else "",
)
def test_a_format_that_is_not_read_is_named_with_the_way_out(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path, None, reference=name)


@needs_real
def test_files_from_real_devices():
    import neurokit2

    biopac = read_reference(REAL / "exports/biopac.acq")
    peaks = neurokit2.ecg_peaks(neurokit2.ecg_clean(biopac.values, 1000), 1000)[1]["ECG_R_Peaks"]
    assert np.nanmedian(biopac.beats(0, 62).intervals_ms) == pytest.approx(np.median(np.diff(peaks)), abs=10)
    assert biopac.breathing.times_s[-1] == pytest.approx(61.44)

    faros = read_reference(REAL / "exports/faros.edf")
    assert (faros.kind, len(faros.values)) == ("ecg", 78 * 500)
    assert read_reference(REAL / "exports/polar_ppi.txt").missing_share == 21 / 442
    shimmer = read_reference(REAL / "exports/shimmer.csv", channel="Int_Exp_A12")
    assert (len(shimmer.values), shimmer.times_s[1]) == (90, pytest.approx(0.023, abs=1e-5))

    marked, wave = (read_reference(REAL / "traces/face2/ppg.csv", channel=each) for each in ("", "Signal"))
    assert (marked.kind, len(marked.values), wave.kind) == ("rr", 379, "ppg")
    assert marked.rates_bpm(10, 300) == pytest.approx(wave.rates_bpm(10, 300), abs=0.5)
