"""Which recordings train, validate and test in each fold."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from rppg_dl.data.names import Names
from rppg_dl.data.recording import natural_order
from rppg_dl.errors import InputError
from rppg_dl.files import write_text

FORMAT_VERSION = 1
KINDS = ("kfold", "random", "leave_one_out", "fixed", "attribute", "file")


class Named(Protocol):
    """A recording, as far as splitting goes."""

    @property
    def name(self) -> str: ...

    @property
    def subject(self) -> str: ...


@dataclass(frozen=True)
class Fold:
    """Names of recordings. No subject in `validation` is in `train`."""

    train: tuple[str, ...]
    validation: tuple[str, ...]
    test: tuple[str, ...]


@dataclass(frozen=True)
class Split:
    """The keys of `conf/split`, checked as it is built so that a bad value fails before any data is read."""

    kind: str = "kfold"
    folds: int = 3
    validation_share: float = 0.2
    train_share: float = 1.0
    seed: int = 0
    test: Sequence[Any] = ()
    validation: Sequence[Any] = ()
    attribute: str = "fold"
    file: str | None = None

    def __post_init__(self) -> None:
        def require(is_right: bool, key: str, remedy: str) -> None:
            if not is_right:
                raise InputError(f"split.{key}={getattr(self, key)}: {remedy}")

        require(self.kind in KINDS, "kind", f"no such split; choose from {', '.join(KINDS)}")
        require(isinstance(self.folds, int) and self.folds >= 2, "folds", "give a whole number, 2 or more")
        require(isinstance(self.seed, int) and self.seed >= 0, "seed", "give a whole number, 0 or more")
        share = self.validation_share
        require(isinstance(share, int | float) and 0 <= share < 1, "validation_share", "give 0 to under 1")
        share = self.train_share
        require(isinstance(share, int | float) and 0 < share <= 1, "train_share", "give over 0, up to 1")
        for key in ("test", "validation"):
            subjects = getattr(self, key)
            is_list = isinstance(subjects, Sequence) and not isinstance(subjects, str)
            require(is_list, key, "list the subjects, as in [subject1,subject3]")
        require(self.kind != "fixed" or len(self.test) > 0, "test", "list the test subjects, as in [a,b]")
        require(self.kind != "file" or bool(self.file), "file", "name the splits.json of an earlier run")


def make_folds(items: Sequence[Named], **settings: Any) -> list[Fold]:
    """Divide recordings as the keys of `Split` say. The order of `items` makes no difference."""
    split, subject_of = Split(**settings), _subject_of(items)
    if split.kind == "file":
        return _load_folds(Path(str(split.file)), subject_of)
    if split.kind == "random":
        tests = _deal({name: name for name in subject_of}, split, "recordings")
    elif split.kind == "kfold":
        tests = _deal(subject_of, split, "subjects")
    elif split.kind == "leave_one_out":
        tests = [_names_of({subject}, subject_of) for subject in _subjects(subject_of)]
    elif split.kind == "attribute":
        tests = _by_attribute(items, split.attribute)
    else:
        tests = [_names_of(_listed(split, "test", subject_of), subject_of)]
    return [_fold(test, subject_of, split, number) for number, test in enumerate(tests)]


def final_fold(items: Sequence[Named], **settings: Any) -> Fold:
    """Every subject on the training side: for the final model, or for a test on another dataset."""
    return _fold((), _subject_of(items), Split(**settings), 0)


def leaked_subjects(folds: Sequence[Fold], items: Sequence[Named]) -> list[str]:
    """The subjects that some fold both learns from and tests on."""
    subject_of = _subject_of(items)
    leaked: set[str] = set()
    for fold in folds:
        seen = {subject_of[name] for name in fold.train + fold.validation}
        leaked |= seen & {subject_of[name] for name in fold.test}
    return sorted(leaked, key=natural_order)


def save_folds(path: Path, folds: Sequence[Fold], items: Sequence[Named]) -> None:
    """Write folds as JSON that `split=file` reads back."""
    content = {
        "format_version": FORMAT_VERSION,
        "leaked_subjects": leaked_subjects(folds, items),
        "subjects": _subject_of(items),
        "folds": [asdict(fold) for fold in folds],
    }
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def _load_folds(path: Path, subject_of: dict[str, str]) -> list[Fold]:
    remedy = "give the splits.json of an earlier run"
    try:
        content = json.loads(path.expanduser().read_bytes())
        version = content["format_version"]
        parts = ("train", "validation", "test")
        folds = [Fold(*(tuple(map(str, fold[part])) for part in parts)) for fold in content["folds"]]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; {remedy}") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not a file of splits; {remedy}") from error
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {version}, but this release reads {FORMAT_VERSION}; upgrade"
        )
    if not folds or not all(fold.train and fold.test for fold in folds):
        raise InputError(f"{path}: needs folds that each have training and test recordings; {remedy}")
    for fold in folds:
        names = fold.train + fold.validation + fold.test
        if missing := [name for name in names if name not in subject_of]:
            raise InputError(f"{path}: recording {missing[0]} is absent or failed; use the same data as then")
        if len(set(names)) < len(names):
            raise InputError(f"{path}: a fold lists a recording twice; give each one role")
    return folds


def _deal(group_of: dict[str, str], split: Split, unit: str) -> list[tuple[str, ...]]:
    """Shuffle the groups and deal them round the folds."""
    groups = _subjects(group_of)
    if len(groups) < split.folds:
        raise InputError(f"split.folds={split.folds}: there are only {len(groups)} {unit}; use fewer folds")
    shuffled = _shuffled(groups, split.seed)
    return [_names_of(set(shuffled[fold :: split.folds]), group_of) for fold in range(split.folds)]


def _by_attribute(items: Sequence[Named], key: str) -> list[tuple[str, ...]]:
    """One test set for each value of an attribute."""
    ordered = sorted(items, key=lambda item: natural_order(item.name))
    value_of = {item.name: getattr(item, "attributes", {}).get(key, "") for item in ordered}
    if lacking := [name for name, value in value_of.items() if not value]:
        raise InputError(f"split.attribute={key}: {lacking[0]} has none; name one that all recordings have")
    return [_names_of({value}, value_of) for value in _subjects(value_of)]


def _fold(test: tuple[str, ...], subject_of: dict[str, str], split: Split, number: int) -> Fold:
    tested = set(test)
    rest = {name: subject for name, subject in subject_of.items() if name not in tested}
    subjects = _shuffled(_subjects(rest), split.seed, number + 1)
    held_out = _listed(split, "validation", subject_of)
    if both := held_out - set(subjects):
        raise InputError(f"split.validation: {min(both)} is a test subject too; list it only once")
    if not held_out and split.validation_share > 0:
        count = max(round(split.validation_share * len(subjects)), 1)
        held_out = set(subjects[: min(count, len(subjects) - 1)])
    # Whole subjects come in one order, so a smaller share is a subset of a larger one.
    rank = {subject: rank for rank, subject in enumerate(subjects)}
    train = sorted((name for name in rest if rest[name] not in held_out), key=lambda name: rank[rest[name]])
    if not train:
        raise InputError(f"split={split.kind}: no subject is left to train on; add subjects or test on fewer")
    train = train[: max(round(split.train_share * len(train)), 1)]
    return Fold(tuple(sorted(train, key=natural_order)), _names_of(held_out, rest), test)


def _listed(split: Split, key: str, subject_of: dict[str, str]) -> set[str]:
    """The subjects that a setting lists. The number 2 also names `02`, as YAML drops the zero."""
    subjects = _subjects(subject_of)
    listed: set[str] = set()
    for typed in getattr(split, key):
        if not (meant := Names(subjects).meant_by(typed, f"split.{key}")):
            choices = ", ".join(subjects[:12]) + (", ..." if len(subjects) > 12 else "")
            raise InputError(f"split.{key}: no usable recording of subject {typed}; choose from {choices}")
        listed |= meant
    return listed


def _subject_of(items: Sequence[Named]) -> dict[str, str]:
    return {item.name: item.subject for item in sorted(items, key=lambda item: natural_order(item.name))}


def _subjects(subject_of: dict[str, str]) -> list[str]:
    return sorted(set(subject_of.values()), key=natural_order)


def _names_of(subjects: set[str], subject_of: dict[str, str]) -> tuple[str, ...]:
    return tuple(name for name, subject in subject_of.items() if subject in subjects)


def _shuffled(values: list[str], *seed: int) -> list[str]:
    return [values[index] for index in np.random.default_rng(seed).permutation(len(values))]
