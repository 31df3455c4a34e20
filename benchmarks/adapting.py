"""What adapting without labels does to the error on video that has been through H.264 once more.

Each half of the subjects adapts a model on its original videos, which is then scored on the other half. With
--own, a model is adapted on all the compressed copies and scored on those same videos. Finished runs are kept
under outputs/benchmarks/, so a repeated command only scores them again.
"""

import argparse
import shutil
import subprocess
from pathlib import Path

import av
from measuring import OUTPUT_DIR, RPPG_DL, print_row
from protocol import reliable_but_wrong

from rppg_dl import pipeline
from rppg_dl.data.dataset import Item, load_dataset
from rppg_dl.evaluation import scoring
from rppg_dl.evaluation.results import RecordingResult
from rppg_dl.evaluation.summary import summarise
from rppg_dl.files import atomic_write
from rppg_dl.synth.video.encoding import Encoding

FOLDER = OUTPUT_DIR / "adapting"
Results = tuple[list[RecordingResult], list[RecordingResult]]
"""On the originals, and on the copies."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("root", type=Path, help="UBFC-rPPG, with a folder for each subject")
    add("--objectives", nargs="+", default=["teacher", "pos", "sinc", "contrast_phys"])
    add("--own", action="store_true", help="adapt on the very copies that are scored")
    add("--set", nargs="+", default=[], metavar="KEY=VALUE", help="overrides for training, such as seed=1")
    options = parser.parse_args()

    roots = options.root, compressed_copy(options.root, FOLDER / "crf-23")
    face = pipeline.load().face
    sets = [
        load_dataset({"name": "ubfc", "root": root, "frame_times": "video"}, face).items for root in roots
    ]
    subjects = [item.subject for item in sets[0]]

    headings = "Copies: MAE", "Reliable", "Reliable but over 10 bpm off", "Given a rate", "Originals: MAE"
    print_row("Objective", *headings, "Reliable but over 10 bpm off", header=True)
    start = scored(None, sets, subjects)
    print_results("Not adapted", start)
    for objective in options.objectives:
        overrides, results = [f"adapt.objective={objective}", *options.set], ([], [])
        for number, tested in enumerate([subjects] if options.own else [subjects[::2], subjects[1::2]]):
            name = "-".join([objective, "own" if options.own else f"half{number}", *options.set])
            excluded = [] if options.own else [f"data.exclude=[{','.join(tested)}]"]
            model = adapted(roots[options.own], FOLDER / name, *excluded, *overrides)
            for side, more in zip(results, scored(model, sets, tested), strict=True):
                side += more
        print_results(objective, results)
    guess_bpm = summarise(start[1])["clear_reference"]["baseline"]["mae_bpm"]
    print_row("Guess the mean", f"{guess_bpm:.2f}", "", "", "", f"{guess_bpm:.2f}", "")


def compressed_copy(root: Path, folder: Path) -> Path:
    """The dataset with each video encoded again, at x264's usual crf of 23."""
    for video in root.glob("*/vid.*"):
        copy = folder / video.parent.name / "vid.mp4"
        if not copy.exists():
            with atomic_write(copy) as partial, av.open(video) as container:
                shutil.copyfile(video.with_name("ground_truth.txt"), copy.with_name("ground_truth.txt"))
                fps = float(container.streams.video[0].average_rate)
                Encoding(crf=23).write(container.decode(video=0), str(partial), fps=fps)
    return folder


def adapted(root: Path, folder: Path, *overrides: str) -> Path:
    """The model that a user's command writes."""
    if not (folder / "metrics.json").exists():
        settings = [
            f"data.root='{root}'",
            f"output_dir='{folder}'",
            "resume=true",
            "adapt.export=false",
            *overrides,
        ]
        subprocess.run([*RPPG_DL, "train", "experiment=adapt", *settings], check=True, stdout=2)
    return folder / "model.ckpt"


def scored(model: Path | None, sets: list[list[Item]], subjects: list[str]) -> Results:
    method = pipeline.load(checkpoint=model)
    originals, copies = ([item for item in items if item.subject in subjects] for items in sets)
    return scoring.score(method, originals), scoring.score(method, copies)


def print_results(name: str, results: Results) -> None:
    originals, copies = map(summarise, results)
    clear, counts = copies["clear_reference"], copies["counts"]
    print_row(
        name,
        f"{clear['mae_bpm']:.2f}",
        f"{clear['reliable_percent']:.0f}%",
        reliable_but_wrong(clear),
        f"{counts['recordings_given_a_rate']} of {counts['recordings']}",
        f"{originals['clear_reference']['mae_bpm']:.2f}",
        reliable_but_wrong(originals["clear_reference"]),
    )


if __name__ == "__main__":
    main()
