"""The commands that hand their options to one function: `list`, `simulate`, `export` and others."""

import itertools
import os
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from rppg_dl import config
from rppg_dl.cli import terminal
from rppg_dl.errors import InputError
from rppg_dl.files import clear_partials


def list_methods(_: Namespace) -> int:
    """Print each method, and the components that `--set` can swap in."""
    methods = {name: config.method_settings(name)["description"] for name in config.method_names()}
    methods = {config.DEFAULT_METHOD: f"{methods.pop(config.DEFAULT_METHOD)} (default)"} | methods
    catalogue = config.component_catalogue()
    kinds = ("detector", "registration", "filter", "extractor", "motion_filter", "tracker")
    components = {"filters" if kind == "filter" else kind: ", ".join(catalogue[kind]) for kind in kinds}
    width = max(map(len, methods | components))
    for title, rows in {
        "Methods, for --method NAME:": methods,
        "\nComponents, for --set KIND=NAME:": components,
    }.items():
        print(title, *(f"  {name:{width}}  {text}" for name, text in rows.items()), sep="\n")
    return 0


def simulate(options: Namespace) -> int:
    """Write the dataset, and print how to use it."""
    from rppg_dl.synth.video.dataset import simulate_dataset

    settings = {name: value for name, value in vars(options).items() if name != "run"}
    chosen = (simulate_dataset.__kwdefaults__ or {}) | settings
    total, done = chosen["subjects"] * len(set(chosen["activities"])), itertools.count(1)
    with terminal.progress(f"simulating {total} videos") as show:
        manifest = simulate_dataset(**settings, on_video=lambda _: show(next(done) / total))
    print(terminal.one_line(f"Wrote {manifest}. Train or evaluate with: data=manifest data.root={manifest}"))
    return 0


def export(options: Namespace) -> int:
    """Write the ONNX file."""
    out = Path(options.out)
    if out.exists() and not options.overwrite:
        raise InputError(f"{out}: already exists; add --overwrite to replace it")
    clear_partials(out.parent)
    with terminal.working(f"exporting {out}"):
        from rppg_dl.models.export import export_onnx

        export_onnx(options.checkpoint and Path(options.checkpoint), out)
    print(terminal.one_line(f"Wrote {out}. Use it with: rppg-dl predict VIDEO --checkpoint {out}"))
    return 0


def import_toolbox(options: Namespace) -> int:
    """Write the checkpoint, and print the settings that it was given."""
    source, out = Path(options.source), Path(options.out)
    if out.suffix.lower() != ".ckpt":
        raise InputError(f"{out}: not the name of a checkpoint; end it with .ckpt")
    if out.resolve() == source.resolve():
        raise InputError(f"{out}: it is the file to import; choose another name")
    if out.exists() and not options.overwrite:
        raise InputError(f"{out}: already exists; add --overwrite to replace it")

    def given(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(options, name)) is not None}

    clear_partials(out.parent)
    with terminal.progress(f"importing {source}"):
        from rppg_dl.models import checkpoint, toolbox

        network, spec = toolbox.read_toolbox(
            source,
            network=options.network,
            input_map=options.input,
            model_changes=given("label", "frame_depth", "fsam"),
            map_changes=given("crop", "crop_px", "frames", "fps"),
        )
    if not options.no_calibration:
        from rppg_dl.models.model import Model
        from rppg_dl.pipeline.imported import MOST_S, calibrate_imported

        if not os.access(next(folder for folder in out.absolute().parents if folder.exists()), os.W_OK):
            raise InputError(f"{out}: its folder cannot be written to; choose another place")
        terminal.note(
            f"calibrating quality, for at most {MOST_S / 60:g} minutes; --no-calibration skips this"
        )
        with terminal.progress("calibrating quality") as show_share:
            calibration, count = calibrate_imported(Model.from_network(network, spec), show_share)
        spec = replace(spec, calibration=calibration)
        print(f"Calibrated its quality on {count} generated recordings")
    try:
        checkpoint.save(out, network, spec)
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}; choose another place") from error
    kind, crops = spec.map.builder.rpartition(".")[2].removesuffix("_map"), spec.map
    settings = (
        f"--input {kind} --label {spec.arguments['label']} --crop {crops.crop} --crop-px {crops.crop_px} "
        f"--frames {crops.frames} --fps {crops.fps:g}"
    )
    print(f"{type(network).__name__}, taken to be trained with {settings}")
    print(terminal.one_line(f"Wrote {out}. Use it with: rppg-dl predict VIDEO --checkpoint {out}"))
    return 0


def compare(options: Namespace) -> int:
    """Print the means over seeds and the paired differences."""
    from rppg_dl.evaluation import paired
    from rppg_dl.evaluation.report.comparison import print_findings

    print_findings(paired.compare(options.runs), options.format)
    return 0
