import shutil

import cv2
import numpy as np

from rppg_dl.cli.hydra_app import launch
from rppg_dl.data.references.reference import Reference
from rppg_dl.evaluation.disagreement import disagreement
from rppg_dl.traces import Traces


def check(folder, rows):
    (folder / "manifest.csv").write_text("\n".join(["video,subject,reference,light", *rows]))
    overrides = ["data=manifest", f"data.root={folder}", "data.workers=0", f"output_dir={folder / 'out'}"]
    return launch("check", overrides)


def write_ppg(path, clip, duration_s):
    times_s = np.arange(0, duration_s, 1 / 50)
    np.savetxt(path, np.c_[times_s, clip.ppg(times_s, 90)], delimiter=",", header="time_s,ppg", comments="")


def test_check_lists_a_sound_dataset_and_then_every_problem(tmp_path, clip, capsys):
    clip.write(tmp_path / "a.avi")
    write_ppg(tmp_path / "a.csv", clip, 6)

    assert check(tmp_path, ["a.avi,[red]s1,a.csv,lamp"]) == 0

    out = capsys.readouterr().out
    assert out.splitlines()[2].split() == ["a", "[red]s1", "ppg", "6.0", "30.0", "100%", "90.0", "90-90"]
    assert "light: lamp (1)" in out and "No problems." in out
    blue, _, red = cv2.imread(str(tmp_path / "out/contact_sheet.png"))[40:110, 40:110].mean(axis=(0, 1))
    assert red > blue + 20  # skin

    for name in ("b.avi", "b.csv"):
        shutil.copy(tmp_path / name.replace("b", "a"), tmp_path / name)
    clip.write(tmp_path / "c.avi", frames=np.concatenate([clip.frames(30), 0 * clip.frames(30)]))
    write_ppg(tmp_path / "c.csv", clip, 20)

    assert check(tmp_path, ["a.avi,1,a.csv", "b.avi,2,b.csv", "c.avi,3,c.csv", "d.avi,4,c.csv"]) == 1

    out = capsys.readouterr().out
    assert "3 usable recordings of 3 subjects" in out and "1 failed" in out and "6 problems" in out
    for problem in ("b: the same video as a", "b: the same labels as a", "c: lengths differ", "d: failed"):
        assert problem in out
    assert "c: only 2.0 s long" in out and "c: the face is seen in only" in out


def test_swapped_labels_are_a_problem_and_one_missing_sample_is_a_note(tmp_path, clip, capsys):
    for name, fps in (("a", 20), ("b", 30)):
        clip.write(tmp_path / f"{name}.avi", 12 * fps, fps)
        times_s = np.arange(600) / 50
        cells = [
            f"{time_s},{value}" for time_s, value in zip(times_s, clip.ppg(times_s, 3 * fps), strict=True)
        ]
        cells[300] = "6,#N/A"
        (tmp_path / f"{name}.csv").write_text("\n".join(["time_s,ppg", *cells]))

    assert check(tmp_path, ["a.avi,1,a.csv", "b.avi,2,b.csv"]) == 0
    out = capsys.readouterr().out
    assert "2 notes:\n  a: a.csv: 1 of its 600 samples is missing" in out and "No problems." in out

    assert check(tmp_path, ["a.avi,1,b.csv", "b.avi,2,a.csv"]) == 1
    out = capsys.readouterr().out
    assert "a: the reference (90 bpm) disagrees with a reliable reading of the video (60 bpm)" in out
    assert "swapped with those of b" in out and "swapped with those of a" in out and "2 problems" in out


def test_only_a_reliable_reading_contradicts_a_rate(pos, clip):
    times_s = np.arange(600) / 30
    noise = np.random.default_rng(0).normal(0, 0.1, (600, 2, 2, 3))
    blood = 0.005 * np.outer(clip.ppg(times_s, 72), [0.38, 0.8, 0.52])[:, None, None]
    clear, blank = (
        pos.estimate(Traces.from_rgb([180, 130, 110] * (1 - each) + noise, fps=30)) for each in (blood, 0)
    )
    for rate_bpm, is_wrong in ((75, False), (82, True)):
        for reference in (
            Reference.constant(rate_bpm),
            Reference.sampled("rate", [rate_bpm] * 20, sample_hz=1),
        ):
            assert bool(disagreement(clear, reference)) == is_wrong and not disagreement(blank, reference)
