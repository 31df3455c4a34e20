from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from rppg_dl.data.references.reference import Reference
from rppg_dl.models.spec import MapSettings
from rppg_dl.synth.traces import synrhythm
from rppg_dl.synth.traces.physical import generate
from rppg_dl.traces import NO_FACE, Traces
from rppg_dl.training.clips import ClipMaker, GeneratedClips, LabelledRecording, RecordedClips, key_for
from rppg_dl.training.settings import Settings
from tests.training.tiny import config

FPS = 30.0
KEY = key_for(0, "test")


def unchanged(traces, *, fps):
    """A map builder that lets a test read the traces back."""
    return traces.rgb.reshape(len(traces), -1, 3).T


MAKER = ClipMaker(MapSettings(f"{__name__}.unchanged", "face", (1, 2), FPS, 300), (), generate)


@pytest.fixture(scope="module")
def recipe():
    plain = {"stretch_share": 0, "flip": False, "synthetic_share": 0}
    finetune = Settings.from_config(config()).finetune
    return lambda **changes: finetune.model_copy(update=plain | changes)


def recording(rate_bpm=72.0, duration_s=40.0, change=lambda traces: traces):
    """A sine filmed at 25 frames/s. Red counts the seconds, and blue tells left from right."""
    times_s = np.arange(0, duration_s, 1 / 25)
    wave = np.sin(2 * np.pi * rate_bpm / 60 * times_s)
    rgb = np.stack(np.broadcast_arrays(times_s[:, None, None], wave[:, None, None], np.array([[0, 1]])), -1)
    traces = change(Traces.from_rgb(rgb, fps=25))
    return LabelledRecording.of(
        SimpleNamespace(traces=traces, reference=Reference("ppg", times_s, wave)), 10.0
    )


def peak_bpm(wave):
    return 60 * np.fft.rfftfreq(2**15, 1 / FPS)[np.abs(np.fft.rfft(wave - wave.mean(), 2**15)).argmax()]


def test_a_generated_clip_depends_on_its_key_and_index_alone():
    clips = GeneratedClips(MAKER, KEY)
    third = clips[3]["inputs"]
    assert not np.array_equal(clips[4]["inputs"], third)
    assert np.array_equal(GeneratedClips(MAKER, KEY)[3]["inputs"], third)
    for other in (key_for(1, "test"), key_for(0, "validation")):
        assert not np.array_equal(GeneratedClips(MAKER, other)[3]["inputs"], third)


@pytest.mark.parametrize("rate_bpm", [50.0, 150.0])
def test_stretching_changes_the_map_the_wave_and_the_label_alike(recipe, rate_bpm):
    clips = RecordedClips(MAKER, KEY, [recording(rate_bpm)], recipe(stretch_share=1, speeds=(0.5, 2.0)))
    drawn = [clips[index] for index in range(30)]
    for clip in drawn:
        assert peak_bpm(clip["inputs"][1, 0]) == pytest.approx(clip["rate_bpm"], rel=0.01)
        assert np.corrcoef(clip["inputs"][1, 0], clip["pulse"])[0, 1] > 0.95
        assert not clip["in_phase"]
    rates_bpm = [clip["rate_bpm"] for clip in drawn]
    assert 39.5 < min(rates_bpm) < 0.85 * rate_bpm and 1.5 * rate_bpm < max(rates_bpm) < 241


def test_a_short_recording_is_sped_up_no_further_than_it_lasts(recipe):
    clip = RecordedClips(MAKER, KEY, [recording(duration_s=12)], recipe(stretch_share=1, speeds=(2, 2)))[0]
    assert clip["rate_bpm"] == pytest.approx(72 * 1.2, rel=0.01)


def test_no_clip_crosses_a_gap_or_a_new_track(recipe):
    def broken(traces):
        times_s = traces.times_s
        return replace(
            traces, track=np.select([times_s < 12, times_s < 14, times_s < 27], [0, NO_FACE, 1], 2)
        )

    clips = RecordedClips(MAKER, KEY, [recording(change=broken)], recipe(stretch_share=0.5))
    spans = {tuple(np.digitize(clips[index]["inputs"][0, 0, [0, -1]], [12, 14, 27])) for index in range(60)}
    assert spans == {(0, 0), (2, 2), (3, 3)}


def test_flips_and_generated_clips_come_in_their_shares(recipe):
    clips = RecordedClips(MAKER, KEY, [recording()], recipe(flip=True, synthetic_share=0.3))
    drawn = [clips[index] for index in range(200)]
    flipped = [clip["inputs"][2, 0, 0] == 1 for clip in drawn if not clip["in_phase"]]
    assert len(flipped) / len(drawn) == pytest.approx(0.7, abs=0.08)
    assert np.mean(flipped) == pytest.approx(0.5, abs=0.1)


def test_each_epoch_is_the_same_clips_in_a_new_order(recipe):
    clips = RecordedClips(MAKER, KEY, [recording(60), recording(90)], recipe(clips_per_recording=5))
    drawn = [(round(float(clips[index]["rate_bpm"])), clips[index]["inputs"][0, 0, 0]) for index in range(20)]
    assert drawn[:10] != drawn[10:] and sorted(drawn[:10]) == sorted(drawn[10:])
    assert sorted(rate_bpm for rate_bpm, _ in set(drawn)) == [60] * 5 + [90] * 5


def test_filters_run_before_the_map_and_see_frames_around_the_clip():
    def delayed(traces, *, fps):
        return replace(traces, rgb=np.roll(traces.rgb, 30, axis=0))

    source = recording()
    middle = replace(source, places=source.places[len(source.places) // 2][None])
    plain, filtered = (
        RecordedClips(replace(MAKER, filters=filters), KEY, [middle])[0] for filters in ((), (delayed,))
    )
    np.testing.assert_allclose(filtered["inputs"][0], plain["inputs"][0] - 1, atol=1e-4)
    np.testing.assert_allclose(filtered["pulse"], plain["pulse"], atol=1e-4)


def test_clips_come_in_several_lengths_and_are_made_once_for_their_repeats():
    made = []

    def counted(rng, **options):
        made.append(options["frames"])
        return synrhythm.generate(rng, **options)

    maker = ClipMaker(MapSettings("rppg_dl.data.maps.chroma_map", "face", (1, 1), 10.0, 50), (), counted)
    clips = GeneratedClips(maker, (0,), batch_size=2, lengths_s=(3, 4), repeats=2)
    rates_bpm = [clips[index]["rate_bpm"] for index in range(360)]
    assert made[:6] == [30, 30, 40, 40, 30, 30] and len(made) == 240
    assert rates_bpm[:120] == rates_bpm[120:240] and not set(rates_bpm[:120]) & set(rates_bpm[240:])
