"""Calibrating a run's models: on generated recordings, and then on labelled people who are new to them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rppg_dl.data.dataset import Item
from rppg_dl.models.model import Model
from rppg_dl.pipeline import Method
from rppg_dl.pipeline.imported import calibrate_imported
from rppg_dl.traces import Traces
from rppg_dl.training import generated
from rppg_dl.training.clips import RecordedClips
from rppg_dl.training.logs import say
from rppg_dl.training.plan import Plan
from rppg_dl.vitals import quality
from rppg_dl.vitals.calibrate import Judged, corrected, joined, judged_windows
from rppg_dl.vitals.quality import Calibration

_PRIOR_PEOPLE = 8
"""What the generated recordings count for, so that one odd person moves the quality little."""
_PEOPLE_PER_PULSELESS = 4


def fit_calibration(plan: Plan, name: str, model: Model) -> Calibration:
    """The calibration of the run's model of this name."""
    method = Method(plan.start.method.config, model)
    if "imported" in model.spec.stages and "finetune" not in model.spec.stages and plan.courses:
        return calibrate_imported(model, lambda share: None)[0]  # adapting has not made it any quicker
    if course := next((course for course in plan.courses if course.base == name), None):
        calibration = course.base_calibration  # which adapting has had to fit already
    else:
        calibration = generated.fit_calibration(method, plan.start.maker, plan.settings.calibration)
    if items := unseen_items(plan, name):
        say(f"{name}: correcting quality on {len(items)} validation recordings")
        return with_people(calibration, method, items, plan)
    return calibration


def unseen_items(plan: Plan, name: str) -> list[Item]:
    """A model's validation recordings, less those of anybody whom it is trained or scored on."""
    job = next((job for job in plan.jobs if job.name == plan.fine_tuned_behind(name)), None)
    if not (job and isinstance(job.clips, RecordedClips) and isinstance(job.validation, RecordedClips)):
        return []
    known = {recording.item.subject for recording in job.clips.recordings}
    known |= {item.subject for test in plan.tests if test.model == name for item in test.items}
    known |= {item.subject for course in plan.courses if course.result == name for item in course.items}
    known = known.union(*plan.start.given[1].subjects.values()) if plan.start.given else known
    return [each.item for each in job.validation.recordings if each.item.subject not in known]


def with_people(calibration: Calibration, method: Method, items: Sequence[Item], plan: Plan) -> Calibration:
    """The calibration corrected on labelled recordings, for each kind of traces among them."""
    by_kind: dict[str | None, dict[str, list[Judged]]] = {}
    for item in items:
        traces = item.traces
        kind = quality.kind_of(traces)
        people = by_kind.setdefault(kind if kind in calibration.kinds else None, {})
        people.setdefault(item.subject, []).append(_judged(method, traces, item))
    for kind, people in by_kind.items():
        # Everybody in a dataset has a pulse. Fitted to them alone, quality would trust a photograph.
        pulseless = generated.without_pulse(plan.start.maker, plan.settings.calibration)
        if kind:
            regions = 1 if kind == quality.ONE_REGION else 4
            pulseless = (replace(each, traces=each.traces.colours_only(regions)) for each in pulseless)
        cases = [judged_windows(method.estimate, pulseless, excerpts=False)]
        cases = cases * math.ceil(len(people) / _PEOPLE_PER_PULSELESS) + [*map(joined, people.values())]
        fitted = corrected(calibration.kinds[kind] if kind else calibration, cases, prior_cases=_PRIOR_PEOPLE)
        calibration = replace(calibration, kinds=calibration.kinds | {kind: fitted}) if kind else fitted
    return calibration


def as_in_folds(calibration: Calibration, folds: Sequence[Calibration]) -> Calibration:
    """The calibration of a model that was trained on everybody, with the mean correction of its folds."""
    if not folds:
        return calibration
    scale, shift = np.mean([fold.correction for fold in folds], axis=0).tolist()
    kinds = {
        kind: as_in_folds(own, [fold.kinds[kind] for fold in folds if kind in fold.kinds])
        for kind, own in calibration.kinds.items()
    }
    return replace(calibration, kinds=kinds, correction=(scale, shift))


def _judged(method: Method, traces: Traces, item: Item) -> Judged:
    estimate = method.estimate(traces, every_feature=True)
    estimate = estimate.tracked or estimate
    truth_bpm = item.reference.rates_bpm(estimate.start_s, estimate.end_s)
    known = np.isfinite(truth_bpm)
    return estimate.features[known], quality.is_correct(estimate.rate_bpm, truth_bpm)[known]
