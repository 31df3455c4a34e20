import numpy as np
import pytest
from scipy import signal

from rppg_dl.classical import spectrum
from rppg_dl.classical.segments import by_segments, moving_mean
from rppg_dl.vitals import windows


def test_spectrogram_agrees_with_scipys_periodogram():
    pulse = np.random.default_rng(0).normal(size=450) + np.linspace(0, 9, 450)
    ours = spectrum.spectrogram(pulse, np.array([7.0]), fps=30)
    hz, power = signal.periodogram(
        pulse[60:360], 30, signal.windows.tukey(300, 0.5), 1800, "linear", scaling="spectrum"
    )
    np.testing.assert_allclose(ours.power[0], np.interp(ours.rates_bpm, 60 * hz, power), rtol=1e-4)


def test_band_limiting_has_butterworth_gain_and_no_delay():
    times_s = np.arange(1800) / 30
    for hz, gain in [(0.1, 0.0), (0.6, 0.707), (1.6, 1.0), (4.4, 0.707), (12, 0.018)]:
        wave = np.sin(2 * np.pi * hz * times_s)
        np.testing.assert_allclose(
            spectrum.band_limited(5 + wave, fps=30)[300:-300], gain * wave[300:-300], atol=0.003
        )


@pytest.mark.parametrize("length", [7, 48, 500])
def test_unchanged_segments_add_up_to_the_signal(length):
    values = np.random.default_rng(0).normal(size=(101, 2))
    np.testing.assert_allclose(by_segments(lambda segments: segments, values, length), values)


def test_moving_mean_shrinks_at_the_ends():
    np.testing.assert_allclose(moving_mean(np.array([0.0, 3, 6, 0]), 3), [1.5, 3, 3, 3])


@pytest.mark.parametrize(
    ("end_s", "expected"),
    [
        (4.9, []),
        (5.0, [[0, 5]]),
        (10.0, [[0, 10]]),
        (12.0, [[0, 10], [1, 11], [2, 12]]),
        (11.4, [[0, 10], [1, 11], [1.4, 11.4]]),
    ],
)
def test_the_last_window_ends_with_the_video(end_s, expected):
    np.testing.assert_allclose(windows.window_grid(0, end_s), np.reshape(expected, (-1, 2)))


def test_every_span_gets_windows_that_lie_in_it_in_order():
    rng = np.random.default_rng(0)
    for _ in range(200):
        edges_s = (
            np.cumsum(np.column_stack([rng.choice([0, 1, 7], 4), rng.uniform(5, 13, 4)])).reshape(4, 2) + 1
        )
        bounds_s, owner = windows.place_windows(0, edges_s[-1, 1] + 2, [tuple(span) for span in edges_s])
        assert (np.diff(bounds_s, axis=0) > 0).all()
        for (first_s, last_s), rows in zip(edges_s, windows.rows_by_span(owner), strict=True):
            assert first_s - 0.03 <= bounds_s[rows].min() < bounds_s[rows].max() <= last_s + 0.03
