from rppg_dl.models import checkpoint
from rppg_dl.vitals import quality
from tests.training.test_run import read
from tests.training.tiny import FOLDS


def calibration(folder, stage):
    return checkpoint.load(folder / f"stages/{stage}/model.ckpt")[1].calibration


def test_a_model_is_calibrated_for_its_tracker_and_the_final_one_corrected_as_its_folds(unbroken):
    first, second, final = (calibration(unbroken, stage) for stage in ("fold-0", "fold-1", "final"))
    assert final.tracker == "amtc" and calibration(unbroken, "pretrain").correction == (1, 0)
    assert first.correction != (1, 0)
    assert final.correction[1] == (first.correction[1] + second.correction[1]) / 2


def test_only_validation_people_correct_a_fold(train, tmp_path, monkeypatch):
    used = []
    monkeypatch.setattr(
        "rppg_dl.training.calibration.with_people",
        lambda fitted, _, items, plan: used.extend(items) or fitted,
    )
    fold = read(train(tmp_path, *FOLDS, "fold=1", "synth=physical"), "splits.json")["folds"][1]
    assert [item.name for item in used] == fold["validation"] != []
    assert set(calibration(tmp_path, "fold-1").kinds) == {quality.ONE_REGION, quality.REGIONS}
