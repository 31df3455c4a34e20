"""What must hold between an earlier release and this one. Anything may be added, and nothing taken away."""

import inspect
import pkgutil
from pathlib import Path

import pytest

from rppg_dl.evaluation.paired import paired_differences
from tests.release_common.commands import config_keys, keys, read, rows


def assert_has(thing, *names):
    assert [name for name in names if not hasattr(thing, name)] == []


def assert_same_arguments(names):
    for name, then in names.items():
        thing = pkgutil.resolve_name(name)
        if positional := then["positional"].split():
            assert list(inspect.signature(thing).parameters)[: len(positional)] == positional, name
        if named := [*positional, *then["keyword"].split()]:
            inspect.signature(thing).bind(**dict.fromkeys(named))


def assert_same_keys(configs):
    for command, then in configs.items():
        assert set(then.split()) - config_keys(*command.split()) == set(), command


def predictions(folder):
    return {
        (row["recording"], row["subject"], row["fold"], row["method"], float(row["start_s"])): float(
            row["predicted_bpm"]
        )
        for row in rows(Path(folder, "predictions.csv"))
    }


def assert_same_predictions(folder, stored_run, *, within_bpm):
    then, now = predictions(stored_run), predictions(folder)
    assert {key: now.get(key) for key in then} == pytest.approx(then, abs=within_bpm)


def assert_same_fields(folder, stored_run):
    for name in ("metrics.json", "training.json", "config.yaml"):
        if (stored_run / name).exists():
            assert keys(read(stored_run / name)) - keys(read(Path(folder, name))) == set(), name
    then, now = (list(rows(Path(each, "predictions.csv"))[0]) for each in (stored_run, folder))
    assert set(then) <= set(now)
    assert Path(folder, "report.html").is_file()


def assert_same_differences(runs, differences):
    now = {(each.method, each.against, each.level): each for each in paired_differences(runs)}
    for then in differences:
        difference = now[then["method"], then["against"], then["level"]]
        for name in ("recordings", "mae_bpm", "against_mae_bpm", "guess_mae_bpm"):
            assert getattr(difference, name) == pytest.approx(then[name])
        assert difference.interval_bpm == pytest.approx(then["interval_bpm"], abs=0.2)
        assert difference.difference_bpm == pytest.approx(then["mae_bpm"] - then["against_mae_bpm"])


def assert_went_on(folder, stored_run, rows_of_stages):
    """Times are never the same twice, so curves that begin alike were taken over and not made again."""
    for stage, count in rows_of_stages.items():
        then, now = (rows(Path(run, "stages", stage, "metrics.csv"))[:count] for run in (stored_run, folder))
        assert len(then) == count
        assert all(old.items() <= new.items() for old, new in zip(then, now, strict=True))
    then, now = read(stored_run / "config.yaml"), read(Path(folder, "config.yaml"))
    for group in ("method", "pretrain", "finetune", "calibration"):
        assert then[group].items() <= now[group].items()
