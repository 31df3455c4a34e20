import json

import numpy as np
import pytest

from rppg_dl.errors import InputError
from rppg_dl.vitals.fit_intervals import fit_errors
from rppg_dl.vitals.intervals import ErrorModel


@pytest.fixture(scope="module")
def model():
    """Fitted to normal errors with a mean of 0.1 * bias - 0.2 and a spread of 0.05 * exp(noise)."""
    rng = np.random.default_rng(0)
    bias, noise = rng.uniform(0, 4, 4000), rng.uniform(-1, 2, 4000)
    errors = rng.normal(0.1 * bias - 0.2, 0.05 * np.exp(noise))
    cases = [{"bias": b, "noise": n} for b, n in zip(bias, noise, strict=True)]
    return fit_errors(cases, errors, location=["bias"], scale=["noise", "bias"])


@pytest.mark.parametrize(("bias", "noise"), [(0.5, -0.5), (3.0, 0.0), (2.0, 1.5)])
def test_the_bounds_are_the_quantiles_of_the_errors(model, bias, noise):
    mean, reach = 0.1 * bias - 0.2, 1.645 * 0.05 * np.exp(noise)
    features = {"bias": bias, "noise": noise}
    assert model.bounds(features) == pytest.approx((mean - reach, mean + reach), abs=0.12 * reach)
    assert model.around(20, features) == pytest.approx(20 * np.exp(model.bounds(features)))


def test_a_model_survives_json_and_a_newer_one_is_refused(model):
    stored = json.loads(json.dumps(model.stored()))
    assert ErrorModel.from_stored(stored) == model
    with pytest.raises(InputError, match="newer release"):
        ErrorModel.from_stored({**stored, "format_version": 2})
