"""Warnings that a reader of a run's figures must see, above all of test subjects that were learnt from."""

from collections.abc import Sequence

from rppg_dl.data.dataset import Dataset
from rppg_dl.data.names import listed
from rppg_dl.data.splits import Fold, leaked_subjects
from rppg_dl.training.initial_model import Weighted
from rppg_dl.training.settings import Settings


def of_split(label: str, kind: str, folds: Sequence[Fold], data: Dataset) -> list[str]:
    """Whether the folds of one variant share subjects between training and test."""
    if leaked := leaked_subjects(folds, data.items):
        return [
            f"The split of “{label}” leaks subjects ({listed(leaked)}) from training into the test, "
            "so its figures do not hold for new people."
        ]
    if kind == "random":
        return [f"The random split of “{label}” leaks subjects who have several recordings. Here none does."]
    return []


def of_checkpoint(given: Weighted | None, settings: Settings, tested: Dataset) -> list[str]:
    """A warning and not a refusal, since two manifests may give different people the same name."""
    name = (settings.test_data if settings.has_test_data else settings.data)["name"]
    known = given[1].subjects if given else {}
    seen = *known.get(name, ()), *known.get("folder", ())  # a folder may hold any dataset
    if again := sorted({item.subject for item in tested.items} & set(seen)):
        return [
            f"The checkpoint leaks subjects: it was trained on {listed(again)} of {name}, who are tested "
            "here. Start from a model that has not seen them."
        ]
    return []


def of_training_data(settings: Settings, data: Dataset, test_data: Dataset | None) -> list[str]:
    """What the scores would not show of recordings that are trained on and never tested."""
    notes = []
    both = sorted(_subjects(data) & _subjects(test_data)) if test_data else []
    if both and settings.data["name"] in (settings.test_data["name"], "folder"):
        notes.append(
            f"data and test_data both have {listed(both)}. If they are the same people, this leaks subjects."
        )
    unscored = [failure for failure in data.failures if test_data or not failure.is_labelled]
    if failed := [f"{failure.name} ({failure.reason})" for failure in unscored]:
        notes.append(f"Training recordings that could not be used: {listed(failed)}.")
    return notes


def _subjects(dataset: Dataset) -> set[str]:
    return {item.subject for item in (*dataset.items, *dataset.unlabelled)}
