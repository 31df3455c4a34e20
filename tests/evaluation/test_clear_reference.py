import numpy as np
import pytest

from rppg_dl.data.references.reference import Reference
from rppg_dl.evaluation.clear_reference import reference_windows
from rppg_dl.evaluation.run_files import write_results

NAN = np.nan
TIMES_S, START_S = np.arange(0, 20.5, 1 / 60), np.arange(11.0)


def sine(rate_bpm):
    return np.sin(2 * np.pi * rate_bpm / 60 * TIMES_S)


def windows_of(reference):
    return reference_windows(reference, START_S, START_S + 10)


@pytest.mark.parametrize("rate_bpm", [42, 90, 200])
def test_a_steady_pulse_is_clear_throughout(rate_bpm):
    for reference in (Reference("ppg", TIMES_S, sine(rate_bpm)), Reference.constant(rate_bpm)):
        assert windows_of(reference)["clear_reference_bpm"] == pytest.approx([rate_bpm] * 11, abs=0.6)


def test_a_window_whose_peak_and_beats_disagree_has_a_reference_that_is_not_clear():
    two_peaks_a_beat = sine(60) + 0.95 * np.roll(sine(120), 7)
    found = windows_of(Reference("ppg", TIMES_S, two_peaks_a_beat))
    assert found["reference_bpm"] == pytest.approx([60] * 11, abs=0.6)
    assert np.isnan(found["clear_reference_bpm"]).all()


def test_both_kinds_of_window_are_reported(tmp_path, make_result, capsys):
    clear_bpm = np.array([60, NAN, 60])
    result = make_result("a", [60, 60, 60], [62, 90, NAN], clear_reference_bpm=clear_bpm, withheld=True)
    summary = write_results(tmp_path, [result])["methods"]["pos"]
    every, clear = summary["window"], summary["clear_reference"]
    assert (every["mae_bpm"], every["reliable_gross_errors_percent"]) == (16, 50)
    assert (clear["count"], clear["mae_bpm"], clear["reliable_gross_errors_percent"]) == (2, 11, 0)
    assert (summary["recording"]["mae_bpm"], clear["recording_mae_bpm"]) == (16, 20)
    assert "2 of 3" in capsys.readouterr().out
    assert "clear reference" in (tmp_path / "report.html").read_text(encoding="utf-8")
