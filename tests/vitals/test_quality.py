import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.classical.spectrum import spectrogram
from rppg_dl.config import load_method, method_names
from rppg_dl.synth.traces.sample import Sample
from rppg_dl.vitals import quality
from rppg_dl.vitals.calibrate import calibrate, corrected, judged_windows
from rppg_dl.vitals.colour import colour_features
from rppg_dl.vitals.features import window_features


def test_fit_recovers_a_known_logistic_model():
    rng = np.random.default_rng(0)
    features = rng.normal(2, 1.5, (60_000, len(quality.FEATURES)))
    truth = quality.Calibration(-1.0, {"share": 1.2, "nearby_step": -0.7})
    correct = rng.random(len(features)) < 1 / (1 + np.exp(1 - 1.2 * features[:, 0] + 0.7 * features[:, 11]))
    np.testing.assert_allclose(
        quality.fit(features, correct).quality(features), truth.quality(features), atol=0.08
    )


@pytest.mark.parametrize("correct", [True, False])
def test_fit_survives_one_class_and_windows_without_a_rate(correct):
    features = np.ones((200, len(quality.FEATURES)))
    features[0] = np.nan
    chance = quality.fit(features, np.full(200, correct)).quality(features[1:])
    np.testing.assert_allclose(chance, correct, atol=0.1)


@pytest.mark.parametrize("name", ["nearby_motion", "wall"])
def test_motion_and_a_lamp_never_count_in_a_rates_favour(name):
    features = np.random.default_rng(0).normal(size=(500, len(quality.FEATURES)))
    assert name not in quality.fit(features, features[:, quality.FEATURES.index(name)] > 0).weights


def test_a_calibration_holds_on_new_clips(face):
    def samples(seeds):
        for seed in seeds:
            traces = face(60 + 2 * (seed % 40), 20, strength=0.0003 * (seed % 5), noise=0.3, seed=seed)
            truth_bpm = np.full(len(traces), 60 + 2 * (seed % 40) if seed % 5 else np.nan)
            yield Sample(traces, np.zeros(len(traces)), truth_bpm)

    estimate = pipeline.load("green").estimate
    calibration = calibrate(estimate, samples(range(40)))
    features, correct = judged_windows(estimate, samples(range(40, 70)))
    chance = calibration.quality(features)
    assert chance.mean() == pytest.approx(correct.mean(), abs=0.1)
    assert correct[chance > 0.8].mean() > 0.85
    assert correct[chance < 0.3].mean() < 0.35


def test_features_keep_the_amplitude_and_see_motion_at_the_rate():
    wave, times_s = np.sin(2 * np.pi * 1.5 * np.arange(300) / 30), np.array([5.0])
    motion = np.column_stack([0 * wave, 0.02 * np.sqrt(2) * wave])
    evidence = spectrogram(3 * wave, times_s, fps=30)
    row = window_features(evidence, np.array([90.0]), motion, wave, fps=30)[0]
    features = dict(zip(quality.FEATURES, row, strict=True))
    assert features["power"] == pytest.approx(np.log(4.5), abs=0.01)
    assert features["motion"] == pytest.approx(np.log(10), abs=0.01)


def test_a_second_opinion_supports_only_the_rate_that_it_holds():
    def support(opinion_bpm):
        wave, opinion = np.sin(2 * np.pi * np.outer([90, opinion_bpm], np.arange(300)) / 1800)
        evidence = spectrogram(wave, np.array([5.0]), fps=30)
        row = window_features(evidence, np.array([90.0]), np.zeros((300, 2)), opinion, fps=30)[0]
        return row[[quality.FEATURES.index(name) for name in ("support", "lasting_support")]]

    assert support(90).min() > 2
    assert support(110).max() < -2


def test_every_classical_method_has_its_own_calibration():
    fitted = json.loads(quality.CALIBRATION_FILE.read_text())["calibrations"]
    configs = [config for config in map(load_method, method_names()) if config.extractor.name != "network"]
    keys = {
        quality.calibration_key([component.name for component in c.filters], c.extractor.name)
        for c in configs
    }
    assert keys | {"brightness"} == set(fitted)
    assert all(set(entry["weights"]) <= set(quality.FEATURES) for entry in fitted.values())


def test_a_correction_follows_many_people_and_hardly_one():
    rng, start = np.random.default_rng(0), quality.Calibration(0.0, {"share": 1.0})

    def person(windows):
        features = rng.normal(0, 2, (windows, len(quality.FEATURES)))
        return features, rng.random(windows) < quality.logistic(features[:, 0] + 2)

    assert corrected(start, [], prior_cases=8).correction == pytest.approx((1, 0), abs=0.01)
    assert 0 < corrected(start, [person(5000)], prior_cases=8).correction[1] < 0.4
    crowd = [person(50) for _ in range(400)]
    assert corrected(start, crowd, prior_cases=8).correction == pytest.approx((1, 2), abs=0.2)


@pytest.mark.parametrize(
    ("colour", "on_wall", "against"),
    [
        ((0.43, 1, 0.69), 0, set()),
        ((0.43, 1, 0.69), 1, {"wall"}),
        ((0.43, 1, 1.5), 0, {"off_colour", "tint"}),
        ((1, 1, 0.9), 0, {"redness", "paleness", "off_colour", "tint"}),
        ((4.3, 10, 6.9), 0, {"size"}),
    ],
)
def test_only_what_is_unlike_blood_counts_against_a_rate(colour, on_wall, against):
    wave = np.sin(2 * np.pi * 1.5 * np.arange(900) / 30)
    levels = 0.002 * np.outer(wave, [*colour, on_wall]) + np.random.default_rng(0).normal(0, 1e-4, (900, 4))
    found = colour_features(np.gradient(levels, axis=0), wave, np.arange(5.0, 26), np.full(21, 90.0), fps=30)
    assert {name for name, values in found.items() if values.min() > 0.1} == against


def test_each_kind_of_traces_gets_its_own_model_and_survives_storage(face):
    one, several = quality.Calibration(1.0, {}), quality.Calibration(2.0, {}, correction=(0.5, 1.0))
    video = quality.Calibration(0.0, {}, "me", {quality.ONE_REGION: one, quality.REGIONS: several})
    stored, table = quality.Calibration.from_stored(json.loads(json.dumps(asdict(video)))), face()
    assert stored.of(table.colours_only().on_grid((8, 8))) == one and stored.of(table) == several
    assert stored.of(replace(table, motion=table.motion + 1)) == video
