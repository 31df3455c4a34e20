import pytest

from rppg_dl.config import load_method
from rppg_dl.errors import InputError


def test_overrides_swap_components_and_set_their_options():
    config = load_method("pos", ["tracker=me", "method.filters=[df]", "stages.filter.df.frequency_hz=2"])
    assert config.tracker.name == "me"
    assert config.filters[0].options == {"frequency_hz": 2}
    assert load_method("pos", ["filters=df"]).filters[0].options == {"frequency_hz": 1.65}


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("tracker=best", "no such tracker; choose from .*amtc"),
        ("trakcer=me", "not a setting"),
        ("tracker", "KEY=VALUE"),
        ("filters=[df", "cannot be read"),
        ("grid=[0,8]", "1 to 32"),
        ("region=nose", "forehead or cheeks"),
        ("stages.tracker.best.step=1", "no such tracker"),
    ],
)
def test_a_bad_override_names_the_remedy(override, message):
    with pytest.raises(InputError, match=message):
        load_method("pos", [override])


def test_an_unknown_option_is_refused_when_the_component_is_built():
    with pytest.raises(InputError, match=r"me: .*'speed'"):
        load_method("pos", ["tracker=me", "stages.tracker.me.speed=2"]).tracker.build()


def test_a_users_method_file_builds_on_ours(tmp_path):
    tracker = "rppg_dl.classical.trackers.mine"
    (path := tmp_path / "mine.yaml").write_text(
        f"defaults: [fitness]\ntracker: {{_target_: {tracker}, width: 2}}"
    )
    method, fitness = load_method(str(path), ["region=face"]), load_method("fitness")
    assert (method.name, method.face.region) == ("mine", "face")
    assert (method.filters, method.extractor) == (fitness.filters, fitness.extractor)
    assert (method.tracker.target, method.tracker.options) == (tracker, {"width": 2})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not lines of KEY: VALUE"),
        ("tracker: me", "names no extractor"),
        ("extractor: pos\ntraker: me", "traker is not a method's setting"),
        ("defaults: [mine]", "no method mine"),
    ],
)
def test_a_bad_method_file_is_named(tmp_path, text, message):
    (path := tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"mine\.yaml: .*{message}"):
        load_method(str(path))
