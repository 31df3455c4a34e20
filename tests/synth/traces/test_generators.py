import numpy as np
import pytest
from scipy import signal

from rppg_dl.errors import InputError
from rppg_dl.synth.traces import physical, synrhythm
from rppg_dl.synth.traces.noise import coloured
from rppg_dl.synth.traces.pulse import beat_phase, heart_rate_bpm, pulse_wave
from rppg_dl.synth.traces.rhythm import uneven_heart

FPS = 30.0


def draw(generator, seed, *, frames=300, grid=(4, 4), **options):
    return generator.generate(np.random.default_rng(seed), fps=FPS, frames=frames, grid=grid, **options)


def strongest_bpm(wave):
    frequencies_hz, power = signal.periodogram(wave, FPS, "hann", nfft=8192)
    return 60 * frequencies_hz[np.argmax(power * (frequencies_hz > 0.6))]


@pytest.mark.parametrize("generator", [physical, synrhythm])
def test_a_seed_decides_the_clip(generator):
    first, again, other = (draw(generator, seed).traces.rgb for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("seed", range(5))
def test_synrhythm_follows_the_papers_formula(seed):
    sample = draw(synrhythm, seed, frames=900, step_probability=0, noise_sd=0)
    times_s, rows = sample.traces.times_s, sample.traces.rgb.reshape(900, -1) - 128.0
    angle = 2 * np.pi * sample.rate_bpm[0] / 60 * times_s

    def fit(breath_hz):
        angles = np.column_stack([angle, 2 * angle, 2 * np.pi * breath_hz * times_s])
        weights, residual, *_ = np.linalg.lstsq(np.hstack([np.sin(angles), np.cos(angles)]), rows)
        return residual.max() / len(rows), weights[:3] + 1j * weights[3:]

    error, (heart, harmonic, breath) = min(map(fit, np.linspace(5, 20, 301) / 60), key=lambda found: found[0])
    assert error < 1e-3
    assert 42 <= sample.rate_bpm[0] <= 240
    assert harmonic == pytest.approx(0.5 * heart, abs=0.01)  # half the size, at the same phase
    assert max(np.abs(heart).max(), np.abs(breath).max()) <= 1.01


def test_synrhythm_adds_two_unit_steps_and_gaussian_noise():
    def rows(**options):
        return draw(synrhythm, 0, **options).traces.rgb

    plain = rows(step_probability=0, noise_sd=0)
    steps = rows(step_probability=1, noise_sd=0) - plain
    assert set(steps.round(3).ravel()) == {0, 1, 2}
    assert np.diff(steps.round(3), axis=0).min() == 0
    assert (rows(step_probability=0, noise_sd=0.3) - plain).std() == pytest.approx(0.3, rel=0.03)


def test_rates_cover_the_whole_range():
    rng = np.random.default_rng(0)
    means_bpm = [heart_rate_bpm(rng, np.arange(100) / 10).mean() for _ in range(1000)]
    assert np.histogram(means_bpm, np.arange(40, 241, 20))[0].min() >= 10


@pytest.mark.parametrize("rate_bpm", [42, 75, 150, 235])
def test_the_wave_beats_at_its_rate(rate_bpm):
    rng = np.random.default_rng(rate_bpm)
    wave = pulse_wave(rng, beat_phase(rng, np.full(1800, rate_bpm), fps=FPS), rate_bpm=rate_bpm)
    assert strongest_bpm(wave) == pytest.approx(rate_bpm, abs=0.5)
    assert wave.std() == pytest.approx(1, abs=0.05)


def test_coloured_noise_has_its_slope_and_unit_power_in_the_pulse_band():
    white = np.random.default_rng(0).standard_normal((1, 200, 900))
    noise = coloured(white, fps=FPS, slopes=np.array([1.0]), corners_hz=np.array([0.1]))[0]
    frequencies_hz, power = signal.periodogram(noise, FPS)
    band = (frequencies_hz >= 0.6) & (frequencies_hz <= 4)
    power = power.mean(axis=0)[band]
    assert power.sum() * frequencies_hz[1] == pytest.approx(1, rel=0.05)
    assert np.polyfit(np.log(frequencies_hz[band]), np.log(power), 1)[0] == pytest.approx(-2, abs=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_a_clean_face_darkens_with_the_labelled_pulse_and_most_in_green(seed):
    sample = draw(physical, seed, grid=(8, 8), pulseless_share=0, without=physical.PARTS)
    rgb = sample.traces.face_rgb()
    red, green, blue = sample.pulse @ (rgb / rgb.mean(axis=0) - 1)
    assert green < min(red, blue) < 0
    assert strongest_bpm(rgb[:, 1]) == pytest.approx(sample.rate_bpm.mean(), abs=1)


def test_a_clip_without_a_pulse_is_labelled_so():
    sample = draw(physical, 0, pulseless_share=1)
    assert np.isnan(sample.rate_bpm).all()
    assert not sample.pulse.any()


@pytest.mark.parametrize(("frames", "grid"), [(64, (1, 1)), (300, (3, 5)), (150, (10, 20))])
def test_every_clip_is_even_finite_and_in_range(frames, grid):
    for seed in range(40):
        traces = draw(physical, seed, frames=frames, grid=grid).traces
        assert traces.rgb.shape == (frames, *grid, 3)
        assert np.allclose(traces.times_s, np.arange(frames) / FPS)
        assert 0 <= traces.rgb.min() <= traces.rgb.max() <= 255.001
        assert np.isfinite(traces.motion).all()


def test_an_unknown_part_is_refused():
    with pytest.raises(InputError, match="no part named blinks"):
        draw(physical, 0, without=["blinks"])


def test_a_clip_names_what_was_done_to_it():
    def drawn(without):
        rngs = map(np.random.default_rng, range(25))
        return [physical.generate(rng, fps=30, frames=60, grid=(3, 3), without=without) for rng in rngs]

    samples = drawn([])
    assert {"weak pulse", "flicker", "exercise"} <= {name for each in samples for name in each.conditions}
    for sample in samples:
        assert ("no colour" in sample.conditions) == (np.ptp(sample.traces.rgb, axis=-1).max() == 0)
        assert ("face lost" in sample.conditions) == (sample.traces.weight.max(axis=(1, 2)).min() == 0)
    assert {sample.conditions for sample in drawn(physical.PARTS)} == {()}


def test_an_uneven_heart_beats_at_the_intervals_that_it_names():
    times_s, rmssds_ms, with_premature = np.arange(0, 30, 1 / 200), [], 0
    for seed in range(30):
        rate_bpm, pulse, normal_ms = uneven_heart(np.random.default_rng(seed), times_s)
        slope = np.gradient(pulse)
        rises = signal.find_peaks(slope, distance=0.5 * 200 * 60 / rate_bpm.mean(), height=0.3 * slope.max())[
            0
        ]
        assert np.median(5 * np.diff(rises)) == pytest.approx(np.nanmedian(normal_ms), rel=0.06)
        rmssds_ms.append(np.sqrt(np.nanmean(np.diff(normal_ms) ** 2)))
        with_premature += np.isnan(normal_ms).any()
    assert min(rmssds_ms) < 12 and max(rmssds_ms) > 130 and 2 <= with_premature <= 12
