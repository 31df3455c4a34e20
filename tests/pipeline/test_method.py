import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from rppg_dl import pipeline
from rppg_dl.classical import filters
from rppg_dl.config import component_catalogue, load_method, method_names
from rppg_dl.errors import InputError
from rppg_dl.models.model import Model
from rppg_dl.models.rates import RATES_BPM
from rppg_dl.models.spec import MapSettings, ModelSpec
from rppg_dl.traces import NO_FACE
from rppg_dl.vitals.quality import Calibration

CLASSICAL = [name for name in method_names() if name != "network"]
SWAPS = [
    *(f"filters=[{name}]" for name in component_catalogue()["filter"]),
    *(f"tracker={name}" for name in component_catalogue()["tracker"]),
    "motion_filter=nlms",
]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def pos():
    return pipeline.load("pos")


def stand_in(output, crop_px=0, **spec):
    """A model that gives the mean luma as its wave, or always says 90 bpm."""
    bell = np.exp(-0.5 * ((RATES_BPM - 90) / 3) ** 2)
    forwards = {
        "wave": lambda maps: -maps[:, 0].mean(axis=1),
        "distribution": lambda maps: np.tile(bell / bell.sum(), (len(maps), 1)),
        "scalar": lambda maps: np.full(len(maps), 90.0),
    }
    settings = MapSettings("rppg_dl.data.maps.chroma_map", "cheeks", (2, 2), 25.0, 250, crop_px)
    return Model(ModelSpec("none", {}, settings, output, **spec), forwards[output])


def spoiled(traces):
    """The same face as faulty cameras give it."""
    rgb, frames = traces.rgb, len(traces)
    gaps = np.where(np.arange(frames) % 100 < 8, NO_FACE, 0)
    gaps[160:180] = NO_FACE
    return {
        "grey": replace(traces, rgb=rgb[..., [1, 1, 1]]),
        "frozen": replace(traces, rgb=rgb[[0] * frames]),
        "half frozen": replace(traces, rgb=rgb[np.minimum(np.arange(frames), 40)]),
        "white": replace(traces, rgb=np.full_like(rgb, 255)),
        "black": replace(traces, rgb=np.zeros_like(rgb)),
        "red saturated": replace(traces, rgb=np.minimum(rgb * [2, 1, 1], 255).astype(np.float32)),
        "no blue": replace(traces, rgb=(rgb * [1, 1, 0]).astype(np.float32)),
        "no skin": replace(traces, weight=0 * traces.weight, background=0 * traces.background),
        "gaps": replace(traces, track=gaps),
    }


def assert_result_or_reason(method, traces):
    for fault, bad in spoiled(traces).items():
        result = method.estimate(bad)
        assert (result.heart_rate_bpm is None) == bool(result.reason), fault
        assert result.reason or result.heart_rate_bpm == pytest.approx(72, abs=5), fault
        assert ((result.quality >= 0) & (result.quality <= 1)).all(), fault
        assert np.isfinite(result.rate_bpm[result.reliable]).all(), fault
        if fault in ("frozen", "white", "black"):
            assert "does not change" in result.reason


@pytest.mark.parametrize("name", CLASSICAL)
def test_every_method_reads_a_pulse_and_none_in_a_photograph(name, face):
    method = pipeline.load(name)
    swinging = face(lambda times_s: 87.3 + 2 * np.cos(2 * np.pi * times_s / 5), fps=25, noise=0.05)
    assert method.estimate(swinging).heart_rate_bpm == pytest.approx(87.3, abs=0.5)
    for seed, duration_s in enumerate([5, 10, 25]):
        assert "no clear pulse" in method.estimate(face(duration_s=duration_s, strength=0, seed=seed)).reason


@pytest.mark.parametrize("name", CLASSICAL)
def test_faulty_traces_give_a_result_or_a_reason_through_every_method(name, face):
    assert_result_or_reason(pipeline.load(name), face(duration_s=12))


@pytest.mark.parametrize("swap", SWAPS)
def test_every_component_works_around_a_network(swap, face):
    method = pipeline.Method(load_method("network", [swap]), stand_in("wave"))
    assert method.estimate(face(noise=0.05)).mean_bpm == pytest.approx(72, abs=1)
    assert_result_or_reason(method, face(duration_s=12))


def test_grey_video_is_refused_by_colour_methods_and_read_by_green(pos, face):
    grey = spoiled(face())["grey"]
    assert "grey" in pos.estimate(grey).reason
    assert pipeline.load("green").estimate(grey).heart_rate_bpm == pytest.approx(72, abs=0.3)


@pytest.mark.parametrize("rate_bpm", [40, 42, 110, 150, 180, 220, 240])
def test_the_whole_range_is_read_as_itself(rate_bpm, pos, face):
    assert pos.estimate(face(rate_bpm, harmonic=0.6)).heart_rate_bpm == pytest.approx(rate_bpm, abs=0.5)


@pytest.mark.parametrize("fps", [7, 12, 61, 120])
def test_any_frame_rate_gives_the_same_rate(fps, pos, face):
    result = pos.estimate(face(100, fps=fps))
    assert result.heart_rate_bpm == pytest.approx(100, abs=0.5)
    assert result.end_s[-1] == pytest.approx(14)
    assert not result.spectrogram.power[:, result.spectrogram.rates_bpm >= 30 * fps + 1].any()


@pytest.mark.parametrize("padded_to", [None, 25, 30])
@pytest.mark.parametrize(("fps", "rate_bpm"), [(6, 190), (6, 130), (7, 225), (7.5, 235)])
def test_a_rate_with_an_alias_is_withheld_and_a_slower_one_read(fps, rate_bpm, padded_to, pos, face):
    def filmed(bpm):
        traces = face(bpm, fps=fps, harmonic=0.2)
        if not padded_to:
            return traces
        times_s = np.arange(14 * padded_to) / padded_to
        return replace(traces[(times_s * fps + 1e-6).astype(int)], times_s=times_s)

    assert f"frame rate too low: at {fps:.1f} new" in pos.estimate(filmed(rate_bpm)).reason
    assert pos.estimate(filmed(110)).heart_rate_bpm == pytest.approx(110, abs=1)


def test_a_second_opinion_is_formed_only_for_a_calibration_that_weighs_it(face, monkeypatch):
    asked = []
    monkeypatch.setattr("rppg_dl.pipeline.segment.second_opinion", lambda block, fps: asked.append(fps) or 0)
    method = pipeline.Method(load_method(), stand_in("wave", calibration=Calibration(0.0, {"share": 1.0})))
    method.estimate(face())
    assert not asked
    method.estimate(face(), every_feature=True)
    assert asked


def test_reasons_state_the_minimum(pos, face):
    traces = face()
    brief = np.where(traces.times_s < 4, 0, NO_FACE)
    for unusable, words in [
        (face(duration_s=2.4), "lasts 2.4 s.*at least 5 s"),
        (traces[:1], "lasts 0.0 s.*at least 5 s"),
        (traces[:0], "no face"),
        (replace(traces, track=np.full(len(traces), NO_FACE)), "no face.*at least 5 s"),
        (replace(traces, track=brief), "seen for 4.0 s.*at least 5 s"),
        (face(fps=4), "4.0 a second.*needs 6"),
        (face(fps=1), "1.0 a second.*needs 6"),
        (face(fps=0.4, duration_s=15), "0.4 a second.*needs 6"),
    ]:
        result = pos.estimate(unusable)
        assert result.heart_rate_bpm is result.mean_bpm is None
        assert re.search(words, result.reason)


def test_a_face_seen_for_seven_seconds_is_one_window(pos, face):
    traces = face(duration_s=30)
    result = pos.estimate(replace(traces, track=np.where(np.abs(traces.times_s - 15) < 3.49, 0, NO_FACE)))
    (row,) = np.flatnonzero(np.isfinite(result.rate_bpm))
    assert (result.start_s[row], result.end_s[row]) == pytest.approx((11.5, 18.5), abs=0.05)
    assert result.heart_rate_bpm == pytest.approx(72, abs=0.5)


@pytest.mark.parametrize("gap_s", [0, 3])
def test_nothing_is_joined_across_a_gap_or_a_cut(gap_s, pos, face):
    traces = face(lambda times_s: np.where(times_s < 12, 60, 170), 27)
    track = np.select([traces.times_s < 12, traces.times_s < 12 + gap_s], [0, NO_FACE], 1)
    result = pos.estimate(replace(traces, track=track))
    expected = np.select([result.end_s <= 12, result.start_s >= 12 + gap_s], [60, 170], np.nan)
    np.testing.assert_allclose(result.rate_bpm, expected, atol=0.5)
    assert not result.quality[np.isnan(expected)].any()
    assert (np.diff(result.pulse_times_s) > 0).all()
    missing_s = result.pulse_times_s[np.isnan(result.pulse)]
    assert (missing_s[0], missing_s[-1]) == pytest.approx((12, 12 + gap_s), abs=0.07)


def test_a_long_video_has_no_seams_and_survives_a_frozen_part(pos, face):
    traces = face(lambda times_s: 60 + times_s / 20, 640)
    traces.rgb[30 * 430 :] = traces.rgb[30 * 430]
    result = pos.estimate(traces)
    live = result.end_s <= 430
    np.testing.assert_allclose(result.rate_bpm[live], 60 + (result.start_s[live] + 5) / 20, atol=0.6)
    assert result.reliable[live].all()
    assert np.isnan(result.rate_bpm[result.start_s >= 430]).all()


def test_a_recent_buffer_keeps_its_clock(pos, face):
    result = pos.estimate(face(duration_s=40)[700:1100])
    assert (result.start_s[0], result.end_s[-1]) == pytest.approx((700 / 30, 1100 / 30))
    assert result.rate_bpm[-1] == pytest.approx(72, abs=0.5)


def test_the_mean_counts_unreliable_windows_by_their_quality_unless_they_stray(pos, face):
    rate_bpm, chance = np.array([70.0, 76, 150, 80, 88]), np.array([0.9, 0.1, 0.1, 0.9, 0.1])
    result = replace(pos.estimate(face()), rate_bpm=rate_bpm, quality=chance)
    doubted_bpm = [0.1 * 76 + 0.9 * (70 + 10 / 3), 70 + 20 / 3, 0.1 * 88 + 0.9 * 80]
    assert result.heart_rate_bpm == pytest.approx(np.mean([70, 80, *doubted_bpm]))
    doubtful = replace(result, quality=np.array([0.9, 0.1, 0.1, 0.1, 0.1]))
    assert (doubtful.heart_rate_bpm, doubtful.mean_bpm) == (None, rate_bpm.mean())


@pytest.mark.parametrize("output", ["distribution", "scalar"])
@pytest.mark.parametrize("tracker", ["amtc", "amtc_online", "me", "particle_filter", "yaapt"])
def test_trackers_run_over_a_regressors_rates(output, tracker, face):
    config = load_method("network", [f"tracker={tracker}", "filters=[df]"])
    result = pipeline.Method(config, stand_in(output)).estimate(face(duration_s=20)[90:])
    np.testing.assert_allclose(result.rate_bpm, 90, atol=1)
    assert result.pulse is None


def test_a_model_brings_its_face_settings_calibration_and_clip_mean(face):
    model = stand_in("scalar", calibration=Calibration(-1.0, {}), random_clips=3)
    method = pipeline.Method(load_method("network"), model)
    result = method.estimate(face())
    assert (method.face.region, method.face.grid, method.fps) == ("cheeks", (2, 2), 25)
    np.testing.assert_allclose(result.quality, 1 / (1 + np.e))
    assert result.clips_mean_bpm == result.mean_bpm == 90


def test_a_rate_network_never_has_a_long_video_filtered_at_once(face, monkeypatch):
    lengths = []
    monkeypatch.setattr(filters, "detrend", lambda traces, **_: lengths.append(len(traces)) or traces)
    method = pipeline.Method(
        load_method("network", ["filters=[detrend]"]), stand_in("scalar", random_clips=20)
    )
    result = method.estimate(face(duration_s=260))
    np.testing.assert_allclose([*result.rate_bpm, result.clips_mean_bpm], 90, atol=1)
    assert 60 < max(lengths) / method.fps <= 110


def test_a_pixel_network_skips_the_default_filters_and_refuses_others():
    assert pipeline.Method(load_method("network"), stand_in("wave", crop_px=8)).config.filters == ()
    with pytest.raises(InputError, match="reads pixels"):
        pipeline.Method(load_method("network", ["filters=[df]"]), stand_in("wave", crop_px=8))


@pytest.mark.parametrize(
    ("name", "overrides", "output", "words"),
    [
        ("network", ["motion_filter=nlms"], "scalar", "gives rates"),
        ("network", ["tracker=beats"], "distribution", "tracker=beats: it needs a pulse wave"),
        ("network", ["tracker=amtc_zhu"], "scalar", "needs a pulse wave"),
        ("pos", [], "wave", "uses no network"),
        ("pos_df", ["stages.filter.df.frequency_hz=-1"], None, "filter=df: frequency_hz=-1"),
        ("pos", ["stages.extractor.pos.window_s=long"], None, "window_s=long"),
        ("pos", ["stages.tracker.amtc.cost_per_bpm=.nan"], None, "cost_per_bpm=nan"),
        ("fitness", ["stages.motion_filter.nlms.step=5"], None, "step=5"),
        ("green_wavelet", ["stages.filter.wavelet.wavelet=morl"], None, "wavelet=morl"),
        ("pos", ["filters=[bandpass]", "stages.filter.bandpass.low_hz=5"], None, "not below"),
    ],
)
def test_nonsense_is_refused_before_any_video(name, overrides, output, words):
    with pytest.raises(InputError, match=words):
        pipeline.Method(load_method(name, overrides), output and stand_in(output))


def test_the_default_components_import_nothing_heavy():
    code = (
        "import sys; from rppg_dl import pipeline; pipeline.load('pos', ['filters=[motion_regression]']);"
        "print(*{'scipy', 'numba', 'sklearn', 'torch', 'pywt'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split() == []


def test_another_tracker_than_the_calibrations_is_said():
    model = stand_in("wave", calibration=Calibration(0.0, {}, tracker="me"))
    with pytest.warns(UserWarning, match="tracker=amtc: .* calibrated with tracker=me"):
        pipeline.Method(load_method(), model)


def test_a_network_of_rates_has_no_short_windows():
    with pytest.raises(InputError, match=r"window_s=5: .* gives rates"):
        pipeline.Method(load_method("network", ["window_s=5"]), stand_in("scalar"))
