"""What a run has to train and to test, worked out from its settings and its data before any of it starts."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from rppg_dl.data import splits
from rppg_dl.data.dataset import Dataset, Item
from rppg_dl.data.names import listed
from rppg_dl.errors import InputError
from rppg_dl.training import caveats
from rppg_dl.training.adapt.course import Course
from rppg_dl.training.clips import VALIDATION_KEY, GeneratedClips, LabelledRecording, RecordedClips, key_for
from rppg_dl.training.fit import Job
from rppg_dl.training.folder import RunFolder
from rppg_dl.training.initial_model import Start, Weighted
from rppg_dl.training.settings import Settings, Variant

PRETRAINED, FINE_TUNED, ADAPTED, FINAL = "pretrained", "fine-tuned", "adapted", "final"


@dataclass(frozen=True, eq=False)
class Test:
    """Recordings to score one model on.

    Attributes:
        model: The model's name under `stages/`; None for POS.
        label: Its name in the report.
        training_side: The recordings whose mean rate the baseline guesses.
    """

    model: str | None
    label: str
    fold: int
    items: list[Item]
    training_side: list[Item]


@dataclass(eq=False)
class Plan:
    """A run's work in order. It is made in two steps, so that the first can fail before data is loaded.

    Attributes:
        origins: The models that need no training, by name.
        bases: For each variant, the name of the model that its folds start from.
        courses: The adapting without labels, for each fold and for the final model.
        delivered: The name of the model that becomes `model.ckpt`.
        folds: The division of the recordings, by the folder that it is saved in.
        notes: Warnings for the terminal and the top of the report.
        pretrained: The name of the model that has seen no recordings, if there is one.
    """

    settings: Settings
    start: Start
    folder: RunFolder
    origins: dict[str, Weighted] = field(default_factory=dict)
    jobs: list[Job] = field(default_factory=list)
    bases: dict[str, str] = field(default_factory=dict)
    courses: list[Course] = field(default_factory=list)
    tests: list[Test] = field(default_factory=list)
    folds: dict[str, list[splits.Fold]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    pretrained: str | None = None
    delivered: str | None = None
    _unlabelled: list[Item] = field(default_factory=list)
    _recordings: dict[str, LabelledRecording] = field(default_factory=dict)

    @property
    def variants(self) -> dict[str, Variant]:
        """A study's variants. An ordinary run has one."""
        return self.settings.study.variants if self.settings.study else {FINE_TUNED: Variant()}

    @property
    def _last(self) -> str:
        """The name of the model that was planned last."""
        name = self.jobs[-1].name
        return next((course.result for course in self.courses if name in course.names), name)

    def fine_tuned_behind(self, name: str) -> str:
        """The model that was fine-tuned on the way to an adapted one; any other is its own."""
        return next((each.base for each in self.courses if each.result == name and each.finetuning), name)

    def add_pretraining(self) -> None:
        """The first two stages, once for all the folds and variants that share them."""
        self.bases = {label: self._base(variant) for label, variant in self.variants.items()}
        if self.settings.checkpoint or self.settings.pretrain.enabled:
            self.pretrained = self.delivered = self._base(Variant())

    def add_recordings(self, data: Dataset | None, test_data: Dataset | None) -> None:
        """Fine-tuning, adapting and testing on each fold, and then the final model."""
        settings, tested = self.settings, test_data or data
        if tested is None:
            return
        self.notes += caveats.of_checkpoint(self.start.given, settings, tested)
        if data:
            self._unlabelled = [*(data.items if settings.is_adapted else ()), *data.unlabelled]
        if data and data.items and settings.is_finetuned:
            self._add_finetuned(data, test_data)
        elif data and (settings.is_adapted or not data.items):
            if settings.is_finetuned and data.name.startswith("manifest"):
                raise InputError(
                    f"{settings.data['root']}: no usable row has a heart_rate_bpm or a reference; check "
                    "those columns, or add experiment=adapt to learn without labels"
                )
            self._add_only_adapted(data, test_data)
        else:
            if names := [item.name for item in self._unlabelled]:
                self.notes.append(f"Not used, as they have no ground truth: {listed(names)}.")
            self._add_baselines(0, tested.items, [])

    def _add_finetuned(self, data: Dataset, test_data: Dataset | None) -> None:
        settings = self.settings
        self._find_places(data)
        self.notes += caveats.of_training_data(settings, data, test_data)
        for number, _, *sides in self._folds("", settings.split, data, test_data):
            self._add_baselines(number, *sides)
        for index, (label, variant) in enumerate(self.variants.items()):
            place, split = (
                f"{index + 1}-{_slug(label)}/" if settings.study else "",
                settings.split | variant.split,
            )
            for number, fold, *sides in self._folds(place, split, data, test_data):
                name = self._add_finetuning(f"{place}fold-{number}", self.bases[label], fold, number)
                self.tests.append(Test(name, label, number, *sides))
                if self._unlabelled:
                    adapted = self._add_adapting(f"{name}-", self.jobs[-1], [] if test_data else sides[0])
                    self.tests.append(Test(adapted, ADAPTED, number, *sides))
            if test_data is None:
                self.notes += caveats.of_split(label, split["kind"], self.folds[place], data)
        if settings.wants_final:
            everything = splits.Fold(tuple(item.name for item in data.items), (), ())
            self._add_finetuning(FINAL, self.bases[FINE_TUNED], everything, FINAL)
            self._add_adapting("", self.jobs[-1], [])
        if settings.wants_final or (not settings.study and (test_data or settings.fold != "all")):
            self.delivered = self._last

    def _add_only_adapted(self, data: Dataset, test_data: Dataset | None) -> None:
        """With no fine-tuning, a ground truth is only scored against, for subjects that a fold leaves out."""
        settings = self.settings
        self.notes += caveats.of_training_data(settings, data, test_data)
        if data.items and not test_data:
            labelled = {item.name for item in data.items}
            folds = splits.make_folds([*data.items, *data.unlabelled], **settings.split)
            tests = [names for fold in folds if (names := tuple(filter(labelled.__contains__, fold.test)))]
            self.folds[""] = [self._all_but(names, data) for names in tests]
            for number, _, tested, others in self._chosen(self.folds[""], data, None):
                self._add_baselines(number, tested, others)
                self.tests.append(
                    Test(self._add_adapting(f"fold-{number}-", None, tested), ADAPTED, number, tested, others)
                )
        if settings.wants_final or not self.courses:
            self._add_adapting("", None, [])
        if test_data:
            self._add_baselines(0, test_data.items, [])
            self.tests.append(Test(self._last, ADAPTED, 0, test_data.items, []))
        if settings.wants_final or len(self.courses) == 1:
            self.delivered = self._last

    def _all_but(self, test: tuple[str, ...], data: Dataset) -> splits.Fold:
        subjects = {item.subject for item in data.items if item.name in test}
        everyone = [*data.items, *data.unlabelled]
        return splits.Fold(tuple(item.name for item in everyone if item.subject not in subjects), (), test)

    def _add_adapting(self, prefix: str, finetuning: Job | None, tested: list[Item]) -> str:
        """The name of the model adapted on the unlabelled recordings of all but the tested subjects."""
        subjects = {item.subject for item in tested}
        items = [item for item in self._unlabelled if item.subject not in subjects]
        if finetuning and not items:
            return finetuning.name
        base = finetuning.name if finetuning else self.bases[FINE_TUNED]
        course = Course(
            prefix, base, self.origins.get(base), items, finetuning, self.settings, self.start, self.folder
        )
        self.courses.append(course)
        self.jobs += course.jobs()
        return course.result

    def _folds(
        self, place: str, split: dict[str, Any], data: Dataset, test_data: Dataset | None
    ) -> list[tuple[int, splits.Fold, list[Item], list[Item]]]:
        """The number, the names, the test side and the training side of each fold that this run does."""
        folds = (
            [splits.final_fold(data.items, **split)] if test_data else splits.make_folds(data.items, **split)
        )
        self.folds[place] = folds
        return self._chosen(folds, data, test_data)

    def _chosen(
        self, folds: list[splits.Fold], data: Dataset, test_data: Dataset | None
    ) -> list[tuple[int, splits.Fold, list[Item], list[Item]]]:
        wanted = self.settings.fold
        if isinstance(wanted, int) and wanted >= len(folds):
            raise InputError(f"fold={wanted}: there is no such fold; they are numbered 0 to {len(folds) - 1}")
        by_name = {item.name: item for item in data.items}
        return [
            (
                number,
                fold,
                test_data.items if test_data else [by_name[name] for name in fold.test],
                [by_name[name] for name in fold.train + fold.validation if name in by_name],
            )
            for number, fold in enumerate(folds)
            if wanted in ("all", number)
        ]

    def _add_baselines(self, number: int, items: list[Item], training_side: list[Item]) -> None:
        if self.pretrained:
            self.tests.append(Test(self.pretrained, PRETRAINED, number, items, training_side))
        self.tests.append(Test(None, "pos", number, items, training_side))

    def _base(self, variant: Variant) -> str:
        settings, start = self.settings, self.start
        if start.given and variant.imagenet and variant.pretrain:
            self.origins["checkpoint"] = start.given
            return "checkpoint"
        can_imagenet = settings.imagenet.enabled and start.takes_imagenet
        origin = "imagenet" if can_imagenet and variant.imagenet else "random"
        if origin not in self.origins:
            is_blank = origin == "random"
            self.origins[origin] = start.blank if is_blank else start.with_imagenet(settings.imagenet.weights)
        if not (variant.pretrain and settings.pretrain.enabled):
            return origin
        name = "pretrain-without-imagenet" if can_imagenet and not variant.imagenet else "pretrain"
        if all(job.name != name for job in self.jobs):
            key = key_for(settings.seed, "pretrain")
            recipe = settings.pretrain
            unseen = start.maker.with_options(held_out=True)
            validation = GeneratedClips(unseen, VALIDATION_KEY, recipe.batch_size, recipe.lengths_s)
            clips = GeneratedClips(start.maker, key, recipe.batch_size, recipe.lengths_s, recipe.repeats)
            self.jobs.append(Job(name, origin, recipe, key, clips, validation, scores_start=False))
        return name

    def _add_finetuning(self, name: str, base: str, fold: splits.Fold, number: int | str) -> str:
        recipe, maker = self.settings.finetune, self.start.maker
        train, validation = (
            [self._recordings[each] for each in names if each in self._recordings]
            for names in (fold.train, fold.validation)
        )
        if not train:
            raise InputError(
                f"{name}: no recording has {maker.duration_s:g} s of unbroken face with a known rate; "
                "lower map.frames, or add longer recordings"
            )
        if recipe.epochs and recipe.clips_per_recording:
            clips = recipe.epochs * recipe.clips_per_recording * len(train)
            recipe = recipe.model_copy(update={"steps": math.ceil(clips / recipe.batch_size)})
        # The variant is not in the key: variants that share a split are compared on the same clips.
        key = key_for(self.settings.seed, f"finetune {number}")
        job = Job(
            name,
            base,
            recipe,
            key,
            RecordedClips(maker, key, train, recipe),
            RecordedClips(maker, VALIDATION_KEY, validation) if validation else None,
            self.settings.data["name"],
            tuple(each.item.subject for each in train + validation),
            len(train),
        )
        self.jobs.append(job)
        return name

    def _find_places(self, data: Dataset) -> None:
        network, spec = self.start.blank
        if network.needs_wave and (rates := [item for item in data.items if item.reference.kind == "rate"]):
            raise InputError(
                f"{spec.network.rpartition('.')[2]} learns from a pulse wave, and {len(rates)} recordings "
                f"({rates[0].name}, ...) have rates alone; use model=resnet18, or a PPG or ECG reference"
            )
        duration_s = self.start.maker.duration_s
        found = {item.name: LabelledRecording.of(item, duration_s) for item in data.items}
        self._recordings = {name: each for name, each in found.items() if len(each.places)}
        if unused := [name for name in found if name not in self._recordings]:
            lack = f"{duration_s:g} s of unbroken face with a known rate"
            self.notes.append(f"Not trained on, as they lack {lack}: {listed(unused)}.")


def _slug(label: str) -> str:
    return re.sub(r"\W+", "-", label.lower()).strip("-")
