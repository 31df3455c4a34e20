import json
from dataclasses import replace
from pathlib import Path

import pytest

from rppg_dl import config, pipeline
from rppg_dl.config import Component, load_method
from rppg_dl.errors import InputError
from rppg_dl.models.model import Model
from rppg_dl.models.spec import MapSettings, ModelSpec

DF = Component("df", "rppg_dl.classical.filters.derivative", {"frequency_hz": 2.5})
SPEC = ModelSpec("none", {}, MapSettings("rppg_dl.data.maps.chroma_map", "face", (2, 2), 25.0, 250), "wave")


def filters_used(stored, *overrides):
    model = Model(ModelSpec.from_json(stored, Path("model.ckpt")), lambda maps: maps)
    components = pipeline.Method(load_method("network", overrides), model).config.filters
    return [(component.name, component.options) for component in components]


def trained_with(*filters):
    return replace(SPEC, filters=filters).to_json()


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ([], [("df", {"frequency_hz": 2.5})]),
        (["stages.filter.df.frequency_hz=2"], [("df", {"frequency_hz": 2})]),
        (["filters=[df]"], [("df", {"frequency_hz": 1.65})]),
        (["filters=[motion_regression]"], [("motion_regression", {"taps": 9, "window_s": 30.0})]),
        (["filters=[]"], []),
    ],
)
def test_a_model_runs_behind_its_own_filters_unless_the_user_sets_others(overrides, expected):
    assert filters_used(trained_with(DF), *overrides) == expected


def test_a_version_1_model_keeps_its_filter_whatever_the_default(monkeypatch):
    monkeypatch.setattr(config, "DEFAULT_FILTERS", ("df",))
    stored = json.loads(SPEC.to_json()) | {"version": 1}
    del stored["filters"]
    assert filters_used(json.dumps(stored)) == [("motion_regression", {"taps": 9, "window_s": 30.0})]
    assert filters_used(SPEC.to_json()) == [("df", {"frequency_hz": 1.65})]
    assert filters_used(trained_with()) == []


@pytest.mark.parametrize(
    ("target", "words"), [("unseen.f", "RPPG_DL_TRUST=unseen"), ("json.dumps", "not a func")]
)
def test_a_model_cannot_name_just_any_code_as_its_filter(target, words):
    stored = trained_with(Component("own", target))
    with pytest.raises(InputError, match=f"the model's filter own: .*{words}"):
        filters_used(stored)
    assert filters_used(stored, "filters=[]") == []
