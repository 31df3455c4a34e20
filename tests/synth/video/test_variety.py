from collections import Counter

import pytest

from rppg_dl.synth.video.variety import ACTIVITIES, random_shot


def test_shots_can_all_be_encoded_and_come_in_the_stated_shares():
    shots = [random_shot(3, index) for index in range(400)]
    for shot in shots:
        for encoding in shot.encodings:
            encoding.check(shot.scene.size, encoding.suffix)
    shares = {name: count / 400 for name, count in Counter(shot.activity for shot in shots).items()}
    assert shares == pytest.approx(ACTIVITIES, abs=0.06)
    assert {shot.scene.skin_tone for shot in shots} == set(range(1, 7))
    assert all(shot.scene.rate_bpm is None for shot in shots if shot.activity == "photograph")


def test_a_shot_depends_on_its_seed_and_index_alone():
    assert random_shot(3, 7) == random_shot(3, 7) != random_shot(4, 7)
