"""The synthetic rhythms of SynRhythm.

X. Niu, H. Han, S. Shan and X. Chen, "SynRhythm: Learning a Deep Heart Rate Estimator from General
to Specific", ICPR 2018, section III-B.
"""

from collections.abc import Sequence

import numpy as np

from rppg_dl.synth.traces.sample import Sample
from rppg_dl.traces import Array, Traces

HEART_HZ = (0.7, 4.0)
BREATH_HZ = (5 / 60, 20 / 60)


def generate(
    rng: np.random.Generator,
    *,
    fps: float,
    frames: int,
    grid: Sequence[int],
    step_probability: float = 0.5,
    noise_sd: float = 0.1,
) -> Sample:
    """Draw the paper's signal for every region and colour.

        S = M1 sin(w1 t + phi) + 0.5 M1 sin(2 w1 t + phi) + M2 sin(w2 t + theta)
            + P1 Step(t - t1) + P2 Step(t - t2) + N(t)

    The paper leaves open the Bernoulli probability, the noise's deviation and what rows share.
    Here they share the two rhythms' frequencies and phases, and each draws its own magnitudes,
    steps and noise. S is added to mid-grey, which the paper's min-max scaling removes again.
    """
    times_s = np.arange(frames) / fps
    heart_hz, breath_hz = rng.uniform(*HEART_HZ), rng.uniform(*BREATH_HZ)
    phi, theta = rng.uniform(0, 2 * np.pi, 2)
    angle = 2 * np.pi * heart_hz * times_s
    heart = np.sin(angle + phi) + 0.5 * np.sin(2 * angle + phi)
    breath = np.sin(2 * np.pi * breath_hz * times_s + theta)

    rows = (*grid, 3)

    def step() -> Array:
        present = rng.random(rows) < step_probability
        return present & np.greater_equal.outer(times_s, rng.uniform(0, frames / fps, rows))

    signal = np.multiply.outer(heart, rng.random(rows)) + np.multiply.outer(breath, rng.random(rows))
    signal += step()
    signal += step()
    signal += noise_sd * rng.standard_normal(signal.shape, np.float32)
    # More blood darkens skin, so blood volume is the opposite of the colour's rhythm.
    return Sample(
        Traces.from_rgb(128 + signal, fps=fps), -heart / heart.std(), np.full(frames, 60 * heart_hz)
    )
