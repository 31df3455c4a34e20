"""A run of release 1, resumed when the defaults are others. Nothing is trained here."""

import shutil

import pytest
import yaml

from rppg_dl.errors import InputError
from rppg_dl.training.resume import Command, runs_to_gather, settle
from tests.release_1.common import STORED

THEN = yaml.safe_load((STORED / "interrupted/config.yaml").read_bytes())


@pytest.fixture
def today(tmp_path):
    """What a later release might compose for the same command."""
    shutil.copy(STORED / "interrupted/config.yaml", tmp_path)
    return THEN | {
        "output_dir": str(tmp_path),
        "resume": True,
        "method": THEN["method"] | {"registration": "newer", "filters": "auto"},
        "map": THEN["map"] | {"builder": "newer.map", "scales": [1, 2]},
        "synth": THEN["synth"] | {"pulseless_share": 0.3, "bank": "shipped"},
        "pretrain": THEN["pretrain"] | {"added": 1},
        "trainer": THEN["trainer"] | {"workers": 3},
    }


def test_new_defaults_give_way_and_new_keys_are_filled_in(today):
    config, note = settle(today, Command(["model=waveform", "method.filters=auto", "trainer.workers=3"]))
    assert [config[group] for group in ("method", "map", "synth")] == [
        THEN[group] for group in ("method", "map", "synth")
    ]
    assert (config["pretrain"]["added"], config["trainer"]["workers"], config["resume"]) == (1, 3, True)
    assert "synth.pulseless_share=0.15 (now 0.3)" in note


@pytest.mark.parametrize(
    ("override", "named"),
    [("method.registration=newer", "method.registration=klt"), ("map=newer", "map.builder=")],
)
def test_what_the_user_asks_for_must_agree(today, override, named):
    with pytest.raises(InputError, match=named):
        settle(today, Command([override]))


def test_a_users_own_config_file_must_agree(today, tmp_path):
    (own := tmp_path / "mine.yaml").write_text("# @package _global_\nsynth: {pulseless_share: 0.3}\n")
    with pytest.raises(InputError, match=r"synth\.pulseless_share=0\.15"):
        settle(today, Command([], (("experiment", own),)))


def test_a_sweep_is_gathered_with_its_own_settings(today, tmp_path):
    (tmp_path / "0").mkdir()
    shutil.move(tmp_path / "config.yaml", tmp_path / "0")
    config, _ = settle(today | {"resume": False, "gather": str(tmp_path)}, Command([]))
    assert config["method"] == THEN["method"] and runs_to_gather(str(tmp_path), config) == [tmp_path / "0"]


@pytest.mark.parametrize(("submission", "resumes"), [("first", True), ("second", False)])
def test_only_the_job_that_began_a_run_resumes_it_unasked(today, tmp_path, submission, resumes):
    today |= {"resume": False, "overwrite": True}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(settle(today, Command([], (), "first"))[0]))
    config, _ = settle(today, Command([], (), submission))
    assert (config["resume"], config["overwrite"]) == (resumes, not resumes)


@pytest.mark.parametrize("text", ["", "seed: [", "method: pos"])
def test_a_damaged_config_is_named(today, tmp_path, text):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(InputError, match=r"config\.yaml: damaged"):
        settle(today, Command([]))
