"""Signals whose spectrum is known."""

import numpy as np


def tones(*parts, seconds=20):
    times_s = np.arange(30 * seconds) / 30
    return sum(size * np.sin(2 * np.pi * bpm / 60 * times_s) for bpm, size in parts), times_s
