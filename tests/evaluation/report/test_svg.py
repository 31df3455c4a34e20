import re

import numpy as np

from rppg_dl.evaluation.report.svg import Axis, Chart

NAN = np.nan


def test_a_chart_stays_small_and_keeps_its_outlier():
    values = np.random.default_rng(0).normal(50, 10, (2, 100_000)).clip(10, 90)
    values[1, 777] = 100
    chart = Chart("", Axis("", 0, 100), Axis("", 0, 100))
    chart.dots(*values, "")
    chart.line(np.linspace(0, 100, values.shape[1]), values[1], "")
    for _, path in chart.paths:
        assert len(path) < 15_000
        assert np.array(re.findall(r"[\d.]+", path.replace("h0", " ")), float)[1::2].min() == chart.box[1]
