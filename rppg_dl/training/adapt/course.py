"""Adapting one model: which recordings teach it and which check it, round by round.

A round's pseudo-labels come from the model of the round before, so they are made when they are first asked
for. They depend on stored models alone, so every rank and every resumed run makes the same ones.
"""

from dataclasses import InitVar, dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import torch

from rppg_dl.config import FaceSettings
from rppg_dl.data.dataset import Item
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.settings import DataSettings
from rppg_dl.errors import InputError
from rppg_dl.models import checkpoint
from rppg_dl.models.model import Model
from rppg_dl.pipeline import Method
from rppg_dl.training import generated
from rppg_dl.training.adapt import pseudo_labels
from rppg_dl.training.adapt.clips import AdaptClips, AdaptLoss, Versions
from rppg_dl.training.adapt.copies import Copies, harder_copies
from rppg_dl.training.adapt.objectives import make_objective
from rppg_dl.training.adapt.pseudo_labels import PseudoLabel
from rppg_dl.training.adapt.validation import Pair, ValidationClips
from rppg_dl.training.clips import GeneratedClips, LabelledRecording, key_for
from rppg_dl.training.fit import Job
from rppg_dl.training.folder import RunFolder, copy_file
from rppg_dl.training.history import History
from rppg_dl.training.initial_model import Start, Weighted
from rppg_dl.training.logs import say
from rppg_dl.training.loss import make_loss
from rppg_dl.training.settings import Settings
from rppg_dl.vitals.quality import Calibration

_HELD_OUT_SHARE, _MOST_HELD_OUT = 0.25, 20
_LEAST_SUBJECTS = 4  # fewer folders than this are more likely conditions than people
_ANY_RATE = Reference.constant(100.0)
"""The label of a clip that needs none. Its rate only bounds the speeds."""


@dataclass(eq=False)
class Course:
    """The rounds that adapt one model.

    Attributes:
        prefix: Starts the names of its jobs.
        base: The name of the model to start from, and `given` that model if it needs no training.
        items: The recordings to learn from. Their labels, if they have any, are never read.
        finetuning: The job that made the base, whose labelled clips stay in the mix.
    """

    prefix: str
    base: str
    given: Weighted | None
    items: list[Item]
    finetuning: Job | None
    settings: Settings
    start: InitVar[Start]
    folder: RunFolder
    copies: Copies = field(default_factory=dict)
    _taught: tuple[str, list[Versions]] | None = None
    _paired: list[Pair] | None = None

    def __post_init__(self, start: Start) -> None:
        self.config, self.maker = start.method.config, start.maker
        self.objective = make_objective(self.settings.adapt, start.blank[1])

    @property
    def names(self) -> list[str]:
        """Those of its jobs."""
        return [f"{self.prefix}adapt-{number + 1}" for number in range(self.settings.adapt.rounds)]

    @property
    def result(self) -> str:
        """The name of the model that is kept."""
        return f"{self.prefix}adapted"

    def jobs(self) -> list[Job]:
        """One for each round. A round goes on from the last, better or not: gains come unevenly."""
        recipe, tuned, fps = self.settings.adapt, self.finetuning, self.maker.map.fps
        shared: dict[str, Any] = {
            "validation": (tuned and tuned.validation) or ValidationClips(self.maker, self._pairs),
            "dataset": self.settings.data["name"],
            "subjects": tuple(item.subject for item in self.items),
            "loss": AdaptLoss(self.objective, make_loss(recipe, fps=fps), fps),
        }
        jobs = []
        for name, start in zip(self.names, [self.base, *self.names], strict=False):
            key, lesson = key_for(self.settings.seed, name), partial(self._lesson, start)
            labelled = replace(tuned.clips, key=key) if tuned else GeneratedClips(self.maker, key)  # type: ignore[type-var]
            clips = AdaptClips(self.maker, key, recipe, self.objective, lesson, labelled)
            jobs.append(Job(name, start, recipe, key, clips, scores_start=start == self.base, **shared))
        return jobs

    def keep_best(self, histories: dict[str, History]) -> str:
        """Store as the `result` the last round that beats the base in validation, or else the base.

        The last and not the lowest, since a few held-out recordings cannot rank the rounds. Returns its name.
        """
        at_start = histories[self.names[0]].curve("validation_loss")[1][0]
        losses = {name: histories[name].validation_loss for name in self.names}
        better = [name for name, loss in losses.items() if loss is not None and loss < at_start]
        kept = better[-1] if better else self.base
        if not self.folder.model(self.result).exists():
            copy_file(self.folder.model(kept), self.folder.model(self.result))
        return kept

    def require_enough(self) -> None:
        """Refuse recordings that the base cannot learn from, unless labelled ones are learnt from too."""
        root, needed_s = self.settings.data["root"], self.settings.adapt.min_reliable_s
        if self.finetuning:
            return
        if not self._readable:
            raise InputError(
                f"{root}: no recording of {len(self.items)} has {self.maker.duration_s:g} s of pulse that "
                "the starting model reads reliably; add longer or clearer ones, which `rppg-dl predict` rates"
            )
        reliable_s = sum(self._first_labels[name].trusted_s for name in self._readable)
        if len(self._readable) < 2 or reliable_s < needed_s:
            raise InputError(
                f"{root}: too little video to learn from: {reliable_s:.0f} s of reliable pulse, in "
                f"{len(self._readable)} of {len(self.items)} recordings; adapting needs {needed_s:g} s in at "
                "least 2, so add more or clearer ones, or cut a long one with data.segment_s=60"
            )

    @cached_property
    def held_out(self) -> list[Item]:
        """The recordings that check the model and never train it: readable ones too, and all with copies."""
        self.require_enough()
        if self.finetuning and self.finetuning.validation:
            return []
        by_subject = len({item.subject for item in self.items}) >= _LEAST_SUBJECTS
        by_subject &= len({item.subject for item in self.items if item.name in self._readable}) > 1
        group_of = {item.name: item.subject if by_subject else item.name for item in self.items}
        clear = {group_of[name] for name in self._readable}
        copied = {group for name, group in group_of.items() if self.copies.get(name)}
        rng, chosen = np.random.default_rng(key_for(self.settings.seed, "held out")), set()
        for groups, least in ((clear, len(clear) > 1), ({*group_of.values()} - clear, 0)):
            count = min(max(int(_HELD_OUT_SHARE * len(groups)), least), _MOST_HELD_OUT)
            chosen |= set(rng.permutation(sorted(groups & copied))[:count])
        return [item for item in self.items if group_of[item.name] in chosen]

    @property
    def is_checked_on_recordings(self) -> bool:
        """Whether any recording has a say in validation, beside the generated clips."""
        return bool((self.finetuning and self.finetuning.validation) or self._pairs())

    def method(self, name: str) -> Method:
        """The pipeline around the base or a round's model, which keeps the base's calibration."""
        weighted = self._base if name == self.base else checkpoint.load(self.folder.model(name))
        return self._around(weighted, self._base[1].calibration or self.base_calibration)

    @cached_property
    def base_calibration(self) -> Calibration:
        """The base's, fitted on generated recordings when it is first needed."""
        return generated.fit_calibration(
            self._around(self._base, None), self.maker, self.settings.calibration
        )

    @cached_property
    def _base(self) -> Weighted:
        return self.given or checkpoint.load(self.folder.model(self.base))

    def _around(self, weighted: Weighted, calibration: Calibration | None) -> Method:
        network, spec = weighted
        spec = replace(spec, calibration=calibration, random_clips=0)
        return Method(self.config, Model.from_network(network, spec, torch.device("cpu")))

    @cached_property
    def _first_labels(self) -> dict[str, PseudoLabel]:
        return self._labels(self.base, self.items)

    def _labels(self, teacher: str, items: list[Item]) -> dict[str, PseudoLabel]:
        method = self.method(teacher)
        return {item.name: pseudo_labels.of_reliable_windows(method.estimate(item.traces)) for item in items}

    @cached_property
    def _readable(self) -> set[str]:
        """The recordings in which the base reads a whole clip reliably."""
        labels, duration_s = self._first_labels, self.maker.duration_s
        found = (LabelledRecording.of(item, duration_s, labels[item.name]) for item in self.items)
        return {each.item.name for each in found if len(each.places)}

    def _lesson(self, teacher: str) -> list[Versions]:
        """What a round learns from. A recording in which the teacher finds no pulse may be a photograph."""
        if self._taught is None or self._taught[0] != teacher:
            items = [item for item in self.items if item not in self.held_out]
            own = self._first_labels if teacher == self.base else self._labels(teacher, items)
            found = [self._versions(item, own[item.name]) for item in items if own[item.name].trusted_s]
            self._taught = teacher, [versions for versions in found if versions]
        return self._taught[1]

    def _versions(self, item: Item, own: PseudoLabel) -> Versions:
        objective = self.objective
        label = objective.label(item.traces, own) if objective.has_target else _ANY_RATE
        return [each for each in self._labelled(item, label) if len(each.places)]

    def _pairs(self) -> list[Pair]:
        """Each held-out recording with each of its harder copies."""
        if self._paired is None:
            self._paired = [
                (original, shared)
                for item in self.held_out
                for original, *copies in [self._labelled(item, _ANY_RATE)]
                for copy in copies
                if len((shared := copy.within(original, self.maker.duration_s)).places)
            ]
        return self._paired

    def _labelled(self, item: Item, label: PseudoLabel | Reference) -> Versions:
        """The recording and then its copies, each with the places that the label covers."""
        duration_s, in_phase = self.maker.duration_s, self.objective.in_phase
        versions = item, *self.copies.get(item.name, ())
        return [LabelledRecording.of(each, duration_s, label, in_phase=in_phase) for each in versions]


def prepare_courses(courses: list[Course], face: FaceSettings) -> None:
    """Make the harder copies. Recordings that a finished model cannot learn from are refused before that."""
    for course in courses:
        if course.given:
            course.require_enough()
    settings, items = courses[0].settings, {item.name: item for course in courses for item in course.items}
    say(f"Adapting on {len(items)} recordings, without labels")
    copies = harder_copies(list(items.values()), settings.adapt.copies, DataSettings.of(settings.data), face)
    for course in courses:
        course.copies = copies
