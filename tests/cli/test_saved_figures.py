"""What `--save` holds of variability and breathing: the beats behind each figure, and its interval."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.conftest import BLOOD, SKIN

COMMAND = ("predict", "--method", "pos", "--save", "out")
EARLY_BEAT = 40
BREATHS_PER_MIN = 1.3 / (2 * np.pi) * 60 / 0.86
SAVED_BY_0_3 = Path(__file__).with_name("result_of_0_3.json")


def table(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_colours(path):
    """45 s of a heart that follows its breathing, with one premature beat."""
    intervals_s = 0.86 + 0.06 * np.sin(1.3 * np.arange(60))
    intervals_s[EARLY_BEAT : EARLY_BEAT + 2] = 0.61, 1.11
    times_s = np.arange(0, 45, 1 / 30)
    pulse = np.exp(-(((times_s[:, None] - intervals_s.cumsum()) / 0.15) ** 2)).sum(axis=1)
    noise = np.random.default_rng(0).normal(0, 0.01, (len(times_s), 3))
    rows = np.column_stack([times_s, SKIN * (1 - 0.02 * pulse[:, None] * BLOOD) + noise])
    np.savetxt(path, rows, "%.4f", ",", header="time_s,red,green,blue", comments="")
    return intervals_s.cumsum()


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr("rppg_dl.prediction.save.write_plot", lambda path, *_, **__: path.touch())


def test_neurokit_gets_a_ranges_variability_from_the_saved_beats(cli):
    neurokit2 = pytest.importorskip("neurokit2")
    write_colours("a.csv")
    cli(*COMMAND, "a.csv", "--start", 4, "--end", 42)
    (row,), beats = table("out/summary.csv"), table("out/a/beats.csv")
    assert float(row["accepted_share"]) < 1  # so that no difference may be taken across the premature beat
    ends_s, intervals_ms = np.array(
        [(each["time_s"], each["interval_ms"]) for each in beats if each["accepted"] == "true"], float
    ).T
    overlaps = (ends_s >= 4) & (ends_s - intervals_ms / 1000 < 42)
    theirs = neurokit2.hrv_time({"RRI": intervals_ms[overlaps], "RRI_Time": ends_s[overlaps]}).iloc[0]
    ours = [float(row[name]) for name in ("sdnn_ms", "rmssd_ms", "pnn50")]
    assert ours == theirs[["HRV_SDNN", "HRV_RMSSD", "HRV_pNN50"]].round(1).tolist()


def test_a_premature_beat_is_marked_and_every_output_has_the_intervals(cli):
    true_s = write_colours("a.csv")
    line = cli(*COMMAND, "a.csv").out
    early_s = [float(each["time_s"]) for each in table("out/a/beats.csv") if each["premature"] == "true"]
    assert early_s == pytest.approx([true_s[EARLY_BEAT]], abs=0.1)
    assert "premature beat" in Path("out/a/wave.svg").read_text("utf-8")

    (row,), (result,) = (
        table("out/summary.csv"),
        json.loads(Path("out/a/result.json").read_bytes())["results"],
    )
    for name in ("sdnn", "rmssd"):
        low, high = result["variability"][f"{name}_interval_ms"]
        assert float(row[f"{name}_ms_low"]) == low < float(row[f"{name}_ms"]) < high
        assert float(row[f"{name}_ms_high"]) == high and f"{low:.0f} to {high:.0f})" in line
        assert f"({low:.0f}\N{EN DASH}{high:.0f})" in Path("out/index.html").read_text("utf-8")
    low, high = result["breathing_interval_per_min"]
    assert [float(row[f"breathing_rate_per_min_{end}"]) for end in ("low", "high")] == [low, high]
    assert low < BREATHS_PER_MIN < high and row["breathing_source"] == "pulse"


def test_results_of_version_0_3_open_and_are_not_mixed_in_unnoticed(cli):
    write_colours("a.csv")
    cli(*COMMAND, "a.csv")
    shutil.copy(SAVED_BY_0_3, "out/a/result.json")
    cli(*COMMAND, "a.csv").assert_refused("rppg-dl 0.3.0", "--overwrite")

    shutil.copy("a.csv", "b.csv")
    assert "rows of rppg-dl 0.3.0 and" in cli(*COMMAND, "b.csv").err
    old, new = table("out/summary.csv")
    assert old["rmssd_ms"] and not old["rmssd_ms_low"] and new["rmssd_ms_low"]
    page = Path("out/index.html").read_text("utf-8")
    assert page.count("corrected for timing noise") == page.count("each got a 90% interval") == 1
