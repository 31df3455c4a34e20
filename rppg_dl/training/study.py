"""The part of the report that compares a study's variants."""

from rppg_dl.evaluation.report.page import Section
from rppg_dl.evaluation.report.tables import Cell, Summaries, Table, metric_table
from rppg_dl.models import checkpoint
from rppg_dl.training.folder import RunFolder
from rppg_dl.training.plan import Plan

_PAPER_METRICS = ("mean_error_bpm", "sd_bpm", "rmse_bpm", "error_rate_percent")
"""The four that Niu et al. (2018) report."""


def sections(plan: Plan, folder: RunFolder, summaries: Summaries) -> list[Section]:
    """Each variant's errors, and what it really was trained on. An ordinary run has no such section."""
    if plan.settings.study is None:
        return []
    variants = {label: summaries[label] for label in plan.variants}
    tables = [
        metric_table("Per recording", variants, "recording", (*_PAPER_METRICS, "mae_bpm", "pearson_r")),
        metric_table("Per window", variants, "window", (*_PAPER_METRICS, "mae_bpm", "pearson_r")),
        Table(
            "What each variant was trained on",
            ["Variant", "Stages", "Split", "Training recordings per fold", "Steps per fold"],
            {label: _description(label, plan, folder) for label in plan.variants},
        ),
    ]
    return [Section(plan.settings.study.title, tables=tables)]


def notes(plan: Plan) -> list[str]:
    """A warning for each variant that repeats an earlier one."""
    recipes = {
        label: (plan.bases[label], plan.settings.split | each.split) for label, each in plan.variants.items()
    }
    firsts = {
        label: next(other for other in recipes if recipes[other] == recipes[label]) for label in recipes
    }
    return [
        f"“{label}” is trained just as “{first}” is: the stage between them is off, or this network lacks it."
        for label, first in firsts.items()
        if first != label
    ]


def _description(label: str, plan: Plan, folder: RunFolder) -> list[Cell]:
    names = {test.model for test in plan.tests if test.label == label}
    jobs = [job for job in plan.jobs if job.name in names]
    texts = [
        ", ".join(checkpoint.load(folder.model(jobs[0].name))[1].stages),
        (plan.settings.split | plan.variants[label].split)["kind"],
        _span([job.recordings for job in jobs]),
        _span([job.recipe.steps for job in jobs]),
    ]
    return [Cell(text) for text in texts]


def _span(counts: list[int]) -> str:
    return str(counts[0]) if len(set(counts)) == 1 else f"{min(counts)} to {max(counts)}"
