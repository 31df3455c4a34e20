"""`evaluate`: score methods on a dataset and write the results."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf
from rich.console import Console
from rich.progress import track

from rppg_dl.data.dataset import Dataset, Item, load_dataset, open_dataset
from rppg_dl.data.settings import DataSettings
from rppg_dl.errors import InputError
from rppg_dl.evaluation.experiment import Comparison
from rppg_dl.evaluation.report.sections import experiment_section
from rppg_dl.evaluation.report.tables import metric_table
from rppg_dl.evaluation.results import RecordingResult, by_method, failed_results
from rppg_dl.evaluation.run_files import write_results
from rppg_dl.evaluation.run_folder import choose_output_dir, save_config
from rppg_dl.evaluation.scoring import Protocol, score_methods, sliding_windows
from rppg_dl.evaluation.summary import summarise_methods
from rppg_dl.evaluation.variants import Variant, build_variants

SIMULATED_MOTION_NOTE = (
    "Simulated motion: movement and shading were added to the frames. The pulse and its reference are "
    "the recordings' own, but this is not real exercise."
)
SIMULATED_LIGHT_NOTE = "Simulated light: its changes were added to the frames after decoding."
_KEYS = {
    "data",
    "method",
    "methods",
    "stages",
    "checkpoint",
    "output_dir",
    "overwrite",
    "comparison",
    "toolbox",
}
_TOOLBOX_METRICS = (
    "mae_bpm",
    "toolbox_standard_error_bpm",
    "rmse_bpm",
    "error_rate_percent",
    "pearson_r",
    "snr_db",
    "macc",
)


def run(cfg: DictConfig) -> None:
    """Check every setting, score each variant on each recording, and write the outputs."""
    settings: Any = OmegaConf.to_container(cfg, resolve=True)
    if odd := _KEYS ^ set(settings):
        raise InputError(f"{min(odd)}: evaluate takes exactly {', '.join(sorted(_KEYS))}; see --help")
    output_dir = choose_output_dir(settings["output_dir"], overwrite=settings["overwrite"])
    comparison = None if settings["comparison"] is None else Comparison.of(settings["comparison"])
    variants, names = build_variants(settings, comparison, _overridden_method_keys())
    protocol = _protocol(settings["toolbox"], variants)

    results = list(_scored(variants, protocol))
    order = {name: index for index, name in enumerate(variants)}
    results.sort(key=lambda result: order[result.method])

    summaries = summarise_methods(results)
    dataset = settings["data"]["name"]
    has_motion = [DataSettings.of(variant.data).has_simulated_motion for variant in variants.values()]
    source = f"{dataset} with simulated motion" if all(has_motion) else dataset
    subject = next(iter(variants)) if len(variants) == 1 else f"{len(variants)} methods"
    sections = [experiment_section(comparison, names, summaries, by_method(results))] if comparison else []
    if settings["toolbox"]:
        table = metric_table("rPPG-Toolbox's summary", summaries, "window", _TOOLBOX_METRICS)
        sections = [replace(section, tables=[table, *section.tables]) for section in sections]
    save_config(output_dir, cfg)
    write_results(
        output_dir,
        results,
        title=comparison.title if comparison else f"Evaluation of {subject}",
        source=f"{source} recordings",
        generated=dataset == "generated",
        notes=[
            *([SIMULATED_MOTION_NOTE] if any(has_motion) else []),
            *(
                [SIMULATED_LIGHT_NOTE]
                if any(each.data.get("light_change") for each in variants.values())
                else []
            ),
            *_seen_notes(variants, dataset, results),
        ],
        sections=[section for section in sections if section.tables or section.about],
        summaries=summaries,
    )


def _overridden_method_keys() -> list[str]:
    overrides = HydraConfig.get().overrides.task if HydraConfig.initialized() else []
    keys = (override.lstrip("+").partition("=")[0].split(".") for override in overrides)
    return [key[1] for key in keys if key[0] == "method" and len(key) > 1]


def _protocol(toolbox: Any, variants: Mapping[str, Variant]) -> Protocol:
    if toolbox is None:
        return sliding_windows
    # Only this protocol needs scipy.signal, which is slow to import.
    from rppg_dl.evaluation.toolbox import Toolbox

    if not isinstance(toolbox, dict) or set(toolbox) != {"window_s", "band_hz"}:
        raise InputError(f"toolbox={toolbox}: it takes window_s and band_hz; use experiment=toolbox")
    for variant in variants.values():
        if variant.method.model and variant.method.model.spec.output != "wave":
            raise InputError("experiment=toolbox: it scores a wave, and this network gives rates; drop it")
    return Toolbox(**toolbox)


def _scored(variants: Mapping[str, Variant], protocol: Protocol) -> Iterator[RecordingResult]:
    """The variants that need the same traces are scored together, from one pass over the videos."""
    waiting = dict(variants)
    while waiting:
        first = next(iter(waiting.values()))
        face, is_first_pass = first.method.face, len(waiting) == len(variants)
        alike = [
            name for name, each in waiting.items() if (each.method.face, each.data) == (face, first.data)
        ]
        methods = {name: waiting.pop(name).method for name in alike}
        # A later registration that fails on every recording is a result, and must not end the run.
        dataset = (
            load_dataset(first.data, face)
            if is_first_pass
            else open_dataset(DataSettings.of(first.data), face)
        )
        yield from score_methods(methods, _with_progress(dataset), protocol=protocol)
        for name in methods:
            yield from failed_results(dataset.failures, name)


def _with_progress(dataset: Dataset) -> Iterable[Item]:
    console = Console(stderr=True)
    return (
        track(dataset.items, "Scoring", console=console, transient=True)
        if console.is_terminal
        else dataset.items
    )


def _seen_notes(
    variants: Mapping[str, Variant], dataset: str, results: Iterable[RecordingResult]
) -> Iterator[str]:
    """Warnings that the network is being scored on people whom it was trained on."""
    model = next((variant.method.model for variant in variants.values() if variant.method.model), None)
    scored = {result.subject for result in results}
    for trained_on, subjects in model.spec.subjects.items() if model else ():
        seen = sorted(scored & set(subjects))
        listed = (
            f"{len(seen)} of these {len(scored)} subjects ({', '.join(seen[:8])}{', ...' * (len(seen) > 8)})"
        )
        if seen and trained_on == dataset:
            yield f"The network was trained on {listed}, so its scores here are not those of unseen people."
        elif seen and {trained_on, dataset} & {"manifest", "custom", "folder"}:
            yield (
                f"The network was trained on {trained_on} data that shares the names of {listed}. "
                "If they are the same people, its scores here are too good."
            )
