"""One stage of a run, for a user's own Lightning `Trainer`."""

from dataclasses import replace
from pathlib import Path

from rppg_dl.data.dataset import load_dataset
from rppg_dl.errors import InputError
from rppg_dl.training.data_module import PulseDataModule
from rppg_dl.training.folder import RunFolder
from rppg_dl.training.initial_model import Start
from rppg_dl.training.logs import say
from rppg_dl.training.module import PulseModule
from rppg_dl.training.plan import Plan
from rppg_dl.training.settings import Settings


def modules_of(settings: Settings) -> tuple[PulseModule, PulseDataModule]:
    """The first job of the run, which skips pretraining if it has recordings to fine-tune on."""
    if settings.is_finetuned:
        pretrain = settings.pretrain.model_copy(update={"enabled": False})
        settings = settings.model_copy(update={"pretrain": pretrain})
    plan = Plan(settings, Start.of(settings), RunFolder(Path()))  # nothing is written
    plan.add_pretraining()
    if settings.is_finetuned:
        plan.add_recordings(load_dataset(settings.data, plan.start.method.face), None)
    if not plan.jobs:
        raise InputError(
            f"checkpoint={settings.checkpoint}: it replaces pretraining; add data= to fine-tune it"
        )
    for note in plan.notes:
        say(f"Warning: {note}")
    job = plan.jobs[0]
    network, spec = plan.origins[job.start]
    spec = spec.after(job.stage, dataset=job.dataset, subjects=job.subjects)
    spec = replace(spec, calibration=None, filters=plan.start.method.config.filters)
    module = PulseModule(network, spec, job.recipe, job.loss)
    workers = 0 if settings.trainer.workers == "auto" else settings.trainer.workers
    return module, PulseDataModule(job.clips, job.validation, job.recipe, workers=workers)
