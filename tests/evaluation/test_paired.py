import numpy as np
import pytest

from rppg_dl.errors import InputError
from rppg_dl.evaluation.paired import compare, paired_differences
from rppg_dl.evaluation.report.comparison import print_findings
from rppg_dl.evaluation.run_files import write_results

NAN = np.nan


def test_pairing_finds_a_gain_far_smaller_than_the_spread_between_subjects(tmp_path, make_result, capsys):
    errors = np.linspace(2, 30, 8)
    for run, gain in (("old", 0), ("new", 1)):
        results = [
            make_result(f"s{i}", [70, 72], np.array([70, 72]) + error - gain)
            for i, error in enumerate(errors)
        ]
        write_results(
            tmp_path / run, results[::-1] if gain else [*results, make_result("extra", [70], [150])]
        )
    for difference in paired_differences([tmp_path / "old", tmp_path / "new"]):
        assert (difference.recordings, difference.against_mae_bpm) == (8, pytest.approx(16))
        assert difference.difference_bpm == pytest.approx(-1)
        assert difference.interval_bpm == pytest.approx((-1, -1))
    print_findings(compare([tmp_path / "old", tmp_path / "new"]))
    assert "only one side scored" in capsys.readouterr().out


def test_declining_a_window_gains_nothing_in_a_comparison(tmp_path, make_result):
    bold = make_result("a", [60, 100], [60, 110], method="bold")
    write_results(tmp_path, [bold, make_result("a", [60, 100], [60, NAN], method="shy")])
    window = paired_differences([tmp_path])[0]
    assert (window.method, window.difference_bpm, window.interval_bpm) == ("shy", 5, None)


def test_runs_that_cannot_be_compared_are_refused(tmp_path, make_result):
    for name in "ab":
        write_results(tmp_path / name, [make_result(name, [60], [61])])
    for runs, cause in (("a", "nothing to compare"), ("ab", "in common"), ("ac", "finished run")):
        with pytest.raises(InputError, match=cause):
            compare([tmp_path / name for name in runs])
