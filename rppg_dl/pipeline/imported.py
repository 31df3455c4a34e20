"""Calibrating a network that was trained elsewhere, in the few minutes that an import may take."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rppg_dl.config import load_method
from rppg_dl.models.model import Model
from rppg_dl.pipeline.method import Method
from rppg_dl.synth.traces import physical
from rppg_dl.vitals import quality
from rppg_dl.vitals.calibrate import corrected, judged_windows

RECORDINGS, MOST_S = 40, 180.0
_DURATION_S = 14.0
_PRIOR_RECORDINGS = 5


def calibrate_imported(model: Model, show_share: Callable[[float], None]) -> tuple[quality.Calibration, int]:
    """A calibration, and the number of generated recordings that it was fitted on within `MOST_S`.

    A network that reads pixels is too slow for the hundreds that all the weights need. So it takes those
    of POS, which trust no amplitude, with their log odds corrected by its own windows.
    """
    method, settings = Method(load_method(), model), model.spec.map
    frames, start_s, cases = round(_DURATION_S * settings.fps), time.monotonic(), []
    for number in range(RECORDINGS):
        sample = physical.generate(
            np.random.default_rng([0, number]), fps=settings.fps, frames=frames, grid=settings.grid
        )
        cases.append(judged_windows(method.estimate, [sample], excerpts=False))
        if (share := max(len(cases) / RECORDINGS, (time.monotonic() - start_s) / MOST_S)) >= 1:
            break
        show_share(share)
    start = replace(quality.classical_calibration([], "pos"), tracker=method.config.tracker.name, kinds={})
    return corrected(start, cases, prior_cases=_PRIOR_RECORDINGS), len(cases)
