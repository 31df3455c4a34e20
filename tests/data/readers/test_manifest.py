import unicodedata

import numpy as np
import pytest

from rppg_dl.data.readers.manifest import list_recordings, read_reference
from rppg_dl.errors import InputError

CLEAN = "video,subject,heart_rate_bpm,skin_type\nclips/café 1.avi,Zoë,72.5,III\nclips/b.avi,s2,101,V\n"
GERMAN = CLEAN.replace(",", ";").replace("72.5", "72,5")
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "semicolons and decimal commas": f"sep=;\n{GERMAN}".encode(),
    "quoted decimal comma": CLEAN.replace("72.5", '"72,5"').encode(),
    "title and empty rows": f'"Study 4, spring",,,\n\n{CLEAN},,,\n\n'.encode(),
    "typed header": CLEAN.replace(
        "video,subject,heart_rate_bpm", " Video ,SUBJECT,Heart rate (BPM)"
    ).encode(),
    "Windows paths": CLEAN.replace("clips/", ".\\Clips\\").encode(),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN).encode(),
    "units row": CLEAN.replace("skin_type\n", "skin_type\n,,(bpm),\n").encode(),
    "NUL padding": CLEAN.replace("Zoë", "Zoë\0").encode(),
    "padding": CLEAN.replace(",", " ,\u00a0").replace("\n", ",,\n").encode(),
}


def listed(folder, content, **options):
    (folder / "manifest.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return list_recordings(folder / "manifest.csv", **options)


def reference(folder, text):
    (folder / "reference.csv").write_text(text, encoding="utf-8")
    return read_reference(folder / "reference.csv")


@pytest.mark.parametrize("form", SAVED)
def test_a_manifest_reads_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "clips").mkdir()
    videos = [tmp_path / "clips/café 1.avi", tmp_path / "clips/b.avi"]
    for video in videos:
        video.touch()

    recordings = listed(tmp_path, SAVED[form])

    assert [each.video.path for each in recordings] == videos
    assert [(each.name, each.subject, each.attributes, each.problem) for each in recordings] == [
        ("clips/café 1", "Zoë", {"skin_type": "III"}, None),
        ("clips/b", "s2", {"skin_type": "V"}, None),
    ]
    assert [each.labels.reference().rates_bpm(0, 10) for each in recordings] == [72.5, 101]


@pytest.mark.parametrize(("name", "code_page"), [("запись", "cp1251"), ("録画", "cp932"), ("łąka", "cp1250")])
def test_the_files_on_disk_settle_the_code_page(tmp_path, name, code_page):
    (tmp_path / f"{name}.avi").touch()
    (recording,) = listed(tmp_path, f"video,subject,heart_rate_bpm\n{name}.avi,{name},70".encode(code_page))
    assert recording.name == recording.subject == name


def test_a_code_page_that_nothing_settles_is_named_and_can_be_set(tmp_path, capsys):
    content = "video,subject,heart_rate_bpm\na.avi,łąka,70".encode("cp1250")
    listed(tmp_path, content)
    assert "data.encoding" in capsys.readouterr().err
    assert listed(tmp_path, content, encoding="cp1250")[0].subject == "łąka"


def test_a_row_or_a_whole_manifest_may_have_no_label(tmp_path):
    labelled, unlabelled = listed(tmp_path, "video,subject,heart_rate_bpm\na.avi,s1,70\nb.avi,s2,")
    assert labelled.labels and unlabelled.labels is None and unlabelled.problem is None
    assert [each.labels for each in listed(tmp_path, "video,subject\na.avi,s1")] == [None]


def test_one_subject_in_two_spellings_stays_one_subject(tmp_path):
    recordings = listed(tmp_path, "video,subject,heart_rate_bpm\na.avi,S1,70\na.mp4,s1 ,71")
    assert [(each.name, each.subject) for each in recordings] == [("a.avi", "S1"), ("a.mp4", "S1")]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b.avi,s2,fast", "line 3: heart_rate_bpm 'fast' is not a number"),
        ("b.avi,s2,1.2", "line 3: heart_rate_bpm 1.2 is no heart rate"),
        ("b.avi,,70", "line 3: no subject"),
        (",s2,70", "line 3: no video"),
        ("a.avi,s2,70", "line 3: the video of line 2 again"),
    ],
)
def test_a_bad_row_fails_alone(tmp_path, row, message):
    good, bad = listed(tmp_path, f"video,subject,heart_rate_bpm\na.avi,s1,70\n{row}\n")
    assert good.problem is None and message in bad.problem and bad.name != good.name


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("video,person,heart_rate_bpm\na,b,70", r"no column named subject \(it has video, person"),
        ("video,subject,heart_rate_bpm\na.avi,s1,72,5", "line 2: more cells"),
        ('video,subject,heart_rate_bpm\n"a.avi,s1,72\nb.avi,s2,70', "line 2: a quotation mark"),
        ("video,subject,Subject,heart_rate_bpm\na,b,c,70", "two columns"),
        ("video,subject,heart_rate_bpm\n", "no rows"),
        ("", "no column named video"),
        (CLEAN.encode() + b"c.avi,Ren\xe9,70", "line 4: a character in another encoding"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_broken_manifest_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        listed(tmp_path, content)


@pytest.mark.parametrize(("column", "sample_hz"), [("ppg", 12), ("PPG", 500), ("ecg", 130)])
def test_a_reference_wave_may_have_any_sampling_rate(tmp_path, clip, column, sample_hz):
    times_s = np.arange(12 * sample_hz) / sample_hz
    values = getattr(clip, column.lower())(times_s, 84)
    # Two decimals, as a spreadsheet shows them, repeat the times of a fast sensor.
    rows = "".join(f"{time_s:.2f};{value:.3f}\n" for time_s, value in zip(times_s, values, strict=True))
    read = reference(tmp_path, f"Sensor export\nTime (s);{column}\n{rows.replace('.', ',')}")
    assert (read.kind, read.rates_bpm(1, 11)) == (column.lower(), pytest.approx(84, abs=0.6))


@pytest.mark.parametrize(
    "rows",
    [
        "time_s,ppg\n0,987\n0.125,1234\n0.25,-5\n",
        'time_s,ppg\n0,987\n0.125,"1,234"\n0.25,-5\n',
        "time_s;ppg\n0;987\n0,125;1.234\n0,25;-5\n",
        "time_s;ppg\n0;987,0\n0,125;1.234,0\n0,25;-5,0\n",
        "time_s;ppg\n0;987\n0,125;1\u202f234\n0,2;#N/A\n0,25;\u22125\n",
    ],
)
def test_thousands_are_told_from_decimals(tmp_path, rows):
    read = reference(tmp_path, rows)
    assert (read.times_s.tolist(), read.values.tolist()) == ([0, 0.125, 0.25], [987, 1234, -5])
