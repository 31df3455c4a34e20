"""After training, in one process: calibrating the models, scoring them and writing the results."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import torch

from rppg_dl.config import load_method
from rppg_dl.data.dataset import Dataset
from rppg_dl.errors import InputError
from rppg_dl.evaluation.report.page import Section
from rppg_dl.evaluation.report.terminal import print_section
from rppg_dl.evaluation.results import RecordingResult, load_results, save_results
from rppg_dl.evaluation.run_files import write_results
from rppg_dl.evaluation.scoring import mean_rate_bpm, score
from rppg_dl.evaluation.summary import summarise_methods
from rppg_dl.files import write_text
from rppg_dl.models import checkpoint
from rppg_dl.models.export import export_onnx
from rppg_dl.models.model import Model
from rppg_dl.pipeline import Method
from rppg_dl.traces import Array
from rppg_dl.training import example, generated, study
from rppg_dl.training.adapt import report as adapt_report
from rppg_dl.training.calibration import as_in_folds, fit_calibration
from rppg_dl.training.folder import EXPORTED, MODEL, SUMMARY, RunFolder, copy_file
from rppg_dl.training.history import FORMAT_VERSION, History
from rppg_dl.training.logs import say
from rppg_dl.training.plan import ADAPTED, FINAL, FINE_TUNED, PRETRAINED, Plan, Test

_EXAMPLES = 3

Methods = Callable[[str | None], Method]
"""The pipeline around the stored model of a name; None gives POS."""


def conclude(plan: Plan, folder: RunFolder, tested: Dataset | None, device: torch.device) -> dict[str, Any]:
    """Write model.ckpt and the results, and return the contents of metrics.json."""
    settings, notes = plan.settings, list(plan.notes)
    method_of = partial(_method, plan, folder, device)
    histories = {job.name: History.load(folder.history(job.name)) for job in plan.jobs}
    kept = {course.result: course.keep_best(histories) for course in plan.courses}
    summary = _summary(plan, histories)
    sections: list[Section] = []
    write_text(folder.root / SUMMARY, json.dumps(summary, indent=1) + "\n")
    if plan.delivered:
        method_of(plan.delivered)
        copy_file(folder.model(plan.delivered), folder.root / MODEL)
        say(f"Model: {folder.root / MODEL}")
    if plan.courses:
        sections, summary["adapting"] = adapt_report.describe(plan.courses, kept, plan.delivered, method_of)
        write_text(folder.root / SUMMARY, json.dumps(summary, indent=1) + "\n")
        notes += adapt_report.notes(plan.courses, kept, is_scored=bool(plan.tests))
    if plan.courses and plan.delivered and settings.adapt.export:
        notes += _export(folder)
    if plan.tests and tested:
        # The report compares methods in the order that they first appear.
        ordered = sorted(plan.tests, key=lambda test: (test.model is None, test.label != PRETRAINED))
        results = [result for test in ordered for result in _results(test, folder, method_of)]
        source = f"{tested.name}, {_protocol(plan)}"
    else:
        results, source = _held_out(plan, method_of, notes), "held-out generated recordings"
    failures = [each for each in tested.failures if each.is_labelled] if plan.tests and tested else []
    summaries = summarise_methods(results, failures)
    metrics = write_results(
        folder.root,
        results,
        title=settings.study.title if settings.study else "Training report",
        source=source,
        generated=not (plan.tests and tested) or tested.name.startswith("generated"),
        failures=failures,
        summaries=summaries,
        sections=[*sections, *study.sections(plan, folder, summaries)],
        notes=notes + _stage_notes(plan, histories),
        curves={name: _curves(history) for name, history in histories.items()},
        maps=_example_maps(plan),
    )
    for section in sections:
        print_section(section)
    if plan.delivered:
        if settings.example_video:
            example.read_example(folder.root / MODEL)
        say(f"\nTo read a video of your own:\n  {example.predict_command(folder.root / MODEL)}")
    return metrics


def _export(folder: RunFolder) -> list[str]:
    """Write the model for prediction without torch. Returns a note if its network does not allow that."""
    say(f"Exporting {folder.root / EXPORTED}")
    try:
        export_onnx(folder.root / MODEL, folder.root / EXPORTED)
    except InputError as error:
        return [f"There is no {EXPORTED}: {error}."]
    return []


def _method(plan: Plan, folder: RunFolder, device: torch.device, name: str | None) -> Method:
    """The pipeline around a stored model, which is calibrated first if it is not yet."""
    if name is None:
        return Method(load_method("pos"))
    config = plan.start.method.config
    network, stored = checkpoint.load(folder.model(name))
    spec = stored
    if spec.calibration is None:
        say(f"{name}: calibrating quality")
        model = Model.from_network(network, replace(spec, random_clips=0), device)
        spec = replace(spec, calibration=fit_calibration(plan, name, model), filters=config.filters)
    if spec.calibration and plan.fine_tuned_behind(name) == FINAL:  # also if a sweep's job has calibrated it
        label = FINE_TUNED if name == FINAL else ADAPTED
        folds = [_method(plan, folder, device, test.model) for test in plan.tests if test.label == label]
        spec = replace(spec, calibration=as_in_folds(spec.calibration, [fold.calibration for fold in folds]))
    if spec != stored:
        checkpoint.save(folder.model(name), network, spec)
    return Method(config, Model.from_network(network, spec, device))


def _results(test: Test, folder: RunFolder, method_of: Methods) -> list[RecordingResult]:
    path = folder.stage(test.model or test.label) / f"test-{test.fold}.json"
    if not path.exists():
        method = method_of(test.model)
        say(f"Testing {test.label} on fold {test.fold}")
        mean_bpm = mean_rate_bpm(test.training_side)
        save_results(path, score(method, test.items, fold=test.fold, mean_bpm=mean_bpm, name=test.label))
    # A fold with nothing to adapt on has one model under two labels.
    return [replace(result, method=test.label) for result in load_results(path)]


def _held_out(plan: Plan, method_of: Methods, notes: list[str]) -> list[RecordingResult]:
    maker, size = plan.start.maker, plan.settings.held_out
    method = method_of(plan.delivered)
    label = PRETRAINED if plan.delivered == plan.pretrained else "final"
    rival, rival_label = None, "pos"
    if plan.courses:
        label, rival, rival_label = adapt_report.AFTER, plan.courses[-1].base, adapt_report.BEFORE
    say("Testing on held-out generated recordings")
    given, count = generated.false_rates(method, maker, size)
    if count:
        notes.append(f"Of {count} held-out recordings without a pulse, the model gave a rate for {given}.")
    return [
        *generated.score_held_out(method, label, maker, size),
        *generated.score_held_out(method_of(rival), rival_label, maker, size),
    ]


def _protocol(plan: Plan) -> str:
    settings, count = plan.settings, len(plan.folds.get("", ()))
    if not (settings.is_finetuned or plan.courses):
        return "with no fine-tuning"
    if settings.has_test_data:
        return f"after {'adapting' if plan.courses else 'fine-tuning'} on {settings.data['name']}"
    if settings.fold != "all":
        return f"fold {settings.fold} of {count}"
    return f"{count} folds" if count > 1 else "a fixed split"


def _stage_notes(plan: Plan, histories: dict[str, History]) -> list[str]:
    notes = study.notes(plan)
    if any("stand-in imagenet" in spec.stages for _, spec in plan.origins.values()):
        notes.append("The ImageNet stage ran with random stand-in weights, not the published ones.")
    if unchanged := [
        job.name for job in plan.jobs if job.stage != "adapt" and not histories[job.name].kept_step
    ]:
        notes.append(
            f"In {', '.join(unchanged)}, fine-tuning did not lower the validation loss, "
            "so the starting model was kept."
        )
    return notes


def _summary(plan: Plan, histories: dict[str, History]) -> dict[str, Any]:
    jobs = {
        job.name: {
            "start": job.start,
            "steps": job.recipe.steps,
            **{
                key: getattr(histories[job.name], key)
                for key in ("kept_step", "validation_loss", "network_s", "waiting_s", "network_share")
            },
        }
        for job in plan.jobs
    }
    return {"version": FORMAT_VERSION, "model": plan.delivered, "jobs": jobs}


def _curves(history: History) -> dict[str, tuple[list[float], list[float]]]:
    lines = {
        "training loss": history.curve("train_loss"),
        "validation loss": history.curve("validation_loss"),
    }
    return {label: line for label, line in lines.items() if line[0]}


def _example_maps(plan: Plan) -> dict[str, Array]:
    """The first clips of each stage, as the network saw them."""
    maps = {}
    for stage, title in (("pretrain", "Pretraining"), ("finetune", "Fine-tuning")):
        for job in [job for job in plan.jobs if job.stage == stage][:1]:
            for index in range(_EXAMPLES):
                clip = job.clips[index]
                kind = "generated" if clip["in_phase"] else "recorded"
                rate = f"{clip['rate_bpm']:.0f} bpm" if clip["rate_bpm"] > 0 else "no pulse"
                maps[f"{title} clip {index + 1}: {kind}, {rate}"] = clip["inputs"]
    return maps
