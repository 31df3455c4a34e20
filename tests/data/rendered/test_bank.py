import numpy as np
import pytest

from rppg_dl.config import load_method
from rppg_dl.data.rendered import bank
from rppg_dl.synth.video import Encoding, Scene
from rppg_dl.synth.video.variety import Shot

SCENE = Scene(person=1, size=(112, 80), face_size=0.65, duration_s=3, fps=15, pulse_strength=0.02, fidget=0.3)


@pytest.fixture
def recordings(tmp_path, monkeypatch):
    monkeypatch.setenv("RPPG_DL_CACHE", str(tmp_path))
    monkeypatch.setattr(bank, "random_shot", lambda *_, **__: Shot(SCENE, "still", (Encoding(crf=14),)))
    return lambda indices, **options: list(bank.recordings(indices, load_method("pos").face, **options))


def test_traces_line_up_with_their_truth_and_are_built_once(recordings, tmp_path, monkeypatch):
    (built,) = recordings([4])
    assert built.traces.valid.all() and built.rates_bpm == pytest.approx(np.full(45, 72))
    assert np.corrcoef(np.diff(built.traces.face_rgb()[:, 1]), np.diff(built.pulse))[0, 1] < -0.85
    assert built.about["index"] == 4 and built.about["encodings"][0]["crf"] == 14

    monkeypatch.delattr(bank, "render")
    (again,) = recordings([4])
    assert np.array_equal(again.traces.rgb, built.traces.rgb)

    next(tmp_path.rglob("truth.npz")).write_bytes(b"damaged")
    with pytest.raises(bank.cache.CacheError, match="run again"):
        recordings([4])
    assert np.array_equal(recordings([4])[0].pulse, built.pulse)
