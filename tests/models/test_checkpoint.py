import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

from rppg_dl.errors import InputError
from rppg_dl.models import checkpoint
from rppg_dl.models.model import load_model
from rppg_dl.models.spec import SPEC_KEY, MapSettings
from rppg_dl.vitals.quality import Calibration
from tests.models.cases import steady_pulse, tiny, tiny_map

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def path(tmp_path):
    checkpoint.save(tmp_path / "model.ckpt", *tiny("physnet"))
    return tmp_path / "model.ckpt"


def edit_spec(path, **changes):
    stored = torch.load(path)
    torch.save(stored | {SPEC_KEY: json.dumps(json.loads(stored[SPEC_KEY]) | changes)}, path)


def refusal(path):
    with pytest.raises(InputError) as caught:
        load_model(path)
    message = str(caught.value)
    assert message.startswith(f"{path}: ") and "\n" not in message
    return message


def test_a_version_1_checkpoint_still_predicts_the_same():
    """The file is a tiny CVD trained on generated clips. Never replace it: users have files like it."""
    model = load_model(STORED / "version_1.ckpt")
    expected = np.loadtxt(STORED / "version_1_pulse.txt")
    np.testing.assert_allclose(model.pulse(steady_pulse(len(expected))), expected, atol=2e-3)
    assert model.spec.calibration == Calibration(-0.5, {"share": 1.5})
    assert (model.spec.stages, model.spec.subjects) == (("pretrain",), {})


def test_calibration_and_training_record_are_kept(path):
    network, spec = checkpoint.load(path)
    spec = spec.after("pretrain").after("finetune", dataset="lab", subjects=["b", "a"])
    spec = spec.after("finetune", dataset="lab", subjects=["c", "a"])
    checkpoint.save(path, network, replace(spec, calibration=Calibration(0.1, {"power": 2.0})))
    loaded = checkpoint.load(path)[1]
    assert loaded.stages == ("pretrain", "finetune", "finetune")
    assert loaded.subjects == {"lab": ("a", "b", "c")}
    assert loaded.calibration == Calibration(0.1, {"power": 2.0})


def test_opening_leaves_the_random_state_alone(path):
    state = torch.get_rng_state()
    checkpoint.load(path)
    assert torch.equal(torch.get_rng_state(), state)


def flip_a_weight(path):
    weight = torch.load(path)["weights"]["readout.weight"].numpy().tobytes()
    path.write_bytes(path.read_bytes().replace(weight, weight[::-1]))


def diverge(path):
    stored = torch.load(path)
    stored["weights"]["readout.weight"][:] = torch.nan
    torch.save(stored, path)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (Path.unlink, "No such file"),
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-500]), "damaged"),
        (flip_a_weight, "damaged"),
        (diverge, "not finite"),
        (lambda path: torch.save({"state_dict": {}}, path), "not an rppg-dl checkpoint"),
        (lambda path: edit_spec(path, version=4, map="anything"), "upgrade rppg-dl"),
        (lambda path: edit_spec(path, filters=["df"]), "settings are damaged"),
        (lambda path: edit_spec(path, map={}), "settings are damaged"),
        (lambda path: edit_spec(path, arguments={"width": 12}), "do not fit"),
        (lambda path: edit_spec(path, network="pathlib.Path"), "not a network"),
        (
            lambda path: edit_spec(path, map=tiny_map("crops") | {"builder": "json.dumps"}),
            "not a map builder",
        ),
    ],
)
def test_a_bad_file_gets_one_line(path, spoil, cause):
    spoil(path)
    assert cause in refusal(path)


def test_pickled_objects_are_not_run(path, tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return Path.mkdir, (tmp_path / "ran",)

    torch.save(torch.load(path) | {"extra": MakesAFolder()}, path)
    assert "not an rppg-dl checkpoint" in refusal(path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("part", ["network", "builder"])
def test_outside_code_is_imported_only_once_the_user_names_it(path, tmp_path, monkeypatch, part):
    module = f"own_{part}"
    source = "from rppg_dl.data.crops import crops_map\nfrom rppg_dl.models.physnet import PhysNet\n"
    (tmp_path / f"{module}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    if part == "network":
        edit_spec(path, network=f"{module}.PhysNet")
    else:
        edit_spec(path, map=tiny_map("crops") | {"builder": f"{module}.crops_map"})

    monkeypatch.setenv("RPPG_DL_TRUST", "own")
    assert f"RPPG_DL_TRUST=own,{module}" in refusal(path)
    assert module not in sys.modules
    monkeypatch.setenv("RPPG_DL_TRUST", f"own, {module}")
    load_model(path)
    monkeypatch.delenv("RPPG_DL_TRUST")
    assert load_model(path).spec.output == "wave"  # it is imported now


@pytest.mark.parametrize("change", [{"fps": 0}, {"frames": 30.5}, {"grid": [0, 8]}, {"region": "nose"}])
def test_a_bad_map_setting_is_named(change):
    with pytest.raises(InputError, match=f"{next(iter(change))}="):
        MapSettings.from_config(tiny_map("chroma") | change)
