import pytest

from rppg_dl.config import load_method
from rppg_dl.errors import InputError


def test_overrides_swap_stages_and_set_their_options():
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
        ("region=nose", "face or cheeks"),
        ("stages.tracker.best.step=1", "no such tracker"),
    ],
)
def test_a_bad_override_names_the_remedy(override, message):
    with pytest.raises(InputError, match=message):
        load_method("pos", [override])


def test_an_unknown_option_is_refused_when_the_stage_is_built():
    with pytest.raises(InputError, match=r"me: .*'speed'"):
        load_method("pos", ["tracker=me", "stages.tracker.me.speed=2"]).tracker.build()
