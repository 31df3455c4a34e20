"""The generators that play the bank's recordings."""

from dataclasses import replace

import numpy as np
import pytest

from rppg_dl.data.rendered import bank, face_crops, mixed_clips, playback
from rppg_dl.traces import Traces

TIMES_S = np.arange(400) / 20


@pytest.fixture(autouse=True)
def small_bank(monkeypatch):
    """Recording `index` has a pulse of 60 + `index` bpm and a background of `index`."""

    def recordings(indices, face, clear, shared):
        for index in indices:
            pulse = 2**0.5 * np.sin(2 * np.pi * (60 + index) / 60 * TIMES_S)
            noise = np.random.default_rng(index).normal(0, 0.05, (400, *face.grid, 3))
            traces = Traces.from_rgb(150 - pulse[:, None, None, None] + noise, fps=20)
            crops = np.rint(100 - 20 * pulse).astype(np.uint8)[:, None, None, None].repeat(3, axis=3)
            traces = replace(
                traces, background=np.full((400, 3), index), crops=crops if face.crop_px else None
            )
            yield bank.Banked(traces, pulse, np.full(400, 60.0 + index), np.empty(0), 0 * pulse, {})

    monkeypatch.setattr(bank, "recordings", recordings)
    playback.load_takes.cache_clear()
    yield
    playback.load_takes.cache_clear()


@pytest.mark.parametrize("share", [0, 0.5])
def test_a_remixed_clip_shows_the_pulse_that_it_is_labelled_with(share):
    rng = np.random.default_rng(0)
    others = {"shared_recordings": 14, "shared_share": share, "uneven_share": share, "faint_share": share}
    for _ in range(20):
        sample = mixed_clips.generate(
            rng, fps=30, frames=700, grid=(4, 4), recordings=14, filmed_share=1, pulseless_share=0, **others
        )
        assert np.corrcoef(sample.traces.face_rgb()[:, 1], sample.pulse)[0, 1] < -0.4


def test_a_take_without_its_pulse_is_its_noise():
    noise = playback.load_takes(14, (2, 2))[0][0].noise
    assert noise.traces.rgb.std() == pytest.approx(0.05, rel=0.1) and np.isnan(noise.rate_bpm).all()


def test_pictures_follow_their_label_and_held_out_ones_are_never_trained_on():
    rng, drawn = np.random.default_rng(0), {False: set(), True: set()}
    for held_out in [False, True] * 30:
        sample = face_crops.generate(
            rng, fps=30, frames=150, grid=(1, 1), crop_px=1, recordings=14, held_out=held_out
        )
        assert np.corrcoef(sample.traces.crops[:, 0, 0, 0], sample.pulse)[0, 1] < -0.99
        crossings = np.count_nonzero(np.diff(sample.pulse > 0))
        assert crossings / 2 * 12 == pytest.approx(sample.rate_bpm.mean(), abs=7)
        drawn[held_out].add(round(sample.traces.background[0, 0]))
    assert drawn[True] == {0, 7} and len(drawn[False]) > 8 and not drawn[True] & drawn[False]
