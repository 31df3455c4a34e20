"""Score rppg-dl and its peers from PyPI on the same videos, by the protocol of docs/accuracy.md.

Without a choice of rows it scores the default method. What each command cost follows in a second table.
"""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from measuring import OUTPUT_DIR, RPPG_DL, Run, measure, print_row
from peers.run import PEERS
from peers.saved import run_peer, with_our_tracker
from protocol import Result, Scores, add_dataset_arguments, chosen_recordings, reliable_but_wrong, score

from rppg_dl.config import DEFAULT_METHOD
from rppg_dl.evaluation.reliability import GROSS_ERROR_BPM


def main() -> None:
    options = _options()
    recordings = chosen_recordings(options)
    videos = [Path(recording.video.path).resolve() for recording in recordings]
    given = [(str(path), _read_results(path, videos), None) for path in options.results]

    errors = "Window MAE, all", "Window MAE, clear reference", "Video MAE"
    gross = (
        f"Reliable but over {GROSS_ERROR_BPM:g} bpm off, {which}" for which in ("all", "clear reference")
    )
    print_row("Tool", *errors, "Videos with a rate", "Windows with a rate", "Reliable", *gross, header=True)
    rows, costs = {}, {}
    for source in (given, _ours(options, videos), _peers(options, videos)):
        for name, results, run in source:
            rows[name] = scores = score(recordings, results)
            judged = any("reliable" in window for result in results for window in result.get("windows", []))
            print_row(name, *_accuracy(scores), *(_reliability(scores) if judged else [""] * 3))
            if run:
                costs[name] = run
    window, clear = scores["window"]["baseline"], scores["clear_reference"]["baseline"]
    guesses = window["mae_bpm"], clear["mae_bpm"], clear["recording_mae_bpm"]
    print_row("Guess the mean", *(f"{each:.2f}" for each in guesses), *[""] * 5)
    print(f"\n{scores['clear_reference']['count']} of {_windows(scores)} windows have a clear reference.")
    if options.each:
        _print_each([recording.name for recording in recordings], rows)
    if costs:
        _print_costs(costs)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add_dataset_arguments(parser)
    add = parser.add_argument
    rows = {"nargs": "+", "default": []}
    add("--methods", **rows, metavar="NAME", help="a row for each of these methods of rppg-dl")
    add("--checkpoints", **rows, type=Path, metavar="FILE", help="a row for each of these models")
    add("--peers", **rows, choices=PEERS, help="two rows for each: with its own rates, and with our tracker")
    add("--results", **rows, type=Path, metavar="FILE", help="a row for each saved output of predict --json")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="as for rppg-dl predict")
    add("--each", action="store_true", help="also list the window MAE of each recording")
    add(
        "--peers-dir",
        type=Path,
        default=OUTPUT_DIR / "peers",
        metavar="DIR",
        help="where the peers are installed and their waves are kept (default: outputs/benchmarks/peers)",
    )
    add("--again", action="store_true", help="run the peers even if their waves of these videos are kept")
    options = parser.parse_args()
    if not (options.methods or options.checkpoints or options.peers or options.results):
        options.methods = [DEFAULT_METHOD]
    return options


def _ours(options: argparse.Namespace, videos: list[Path]) -> Iterator[tuple[str, list[Result], Run]]:
    choices = [
        ("rppg-dl" if name == DEFAULT_METHOD else f"rppg-dl, `{name}`", f"--method={name}")
        for name in options.methods
    ]
    choices += [(f"rppg-dl, `{path}`", f"--checkpoint={path.resolve()}") for path in options.checkpoints]
    overrides = [f"--set={each}" for each in options.set]
    for name, choice in choices:
        # Status 2 is a video that could not be read, which is scored as a failure.
        run = measure([*RPPG_DL, "predict", "--json", choice, *overrides, *videos], allowed=(0, 2))
        yield name, _in_order(run.stdout, videos), run


def _peers(options: argparse.Namespace, videos: list[Path]) -> Iterator[tuple[str, list[Result], Run | None]]:
    for peer in options.peers:
        run = run_peer(peer, videos, options.peers_dir.resolve(), again=options.again)
        results = _in_order(run.stdout, videos)
        yield peer, results, run
        yield f"{peer}, with our tracker", [with_our_tracker(result) for result in results], None


def _read_results(path: Path, videos: list[Path]) -> list[Result]:
    try:
        results = _in_order(path.read_bytes(), videos)
    except OSError as error:
        sys.exit(f"{path}: {error.strerror}")
    except (ValueError, KeyError, TypeError):
        sys.exit(f"{path}: not lines of JSON as rppg-dl predict --json prints them")
    if not any(results):
        sys.exit(f"{path}: no source in it is a video of this dataset; run this from where predict ran")
    return results


def _in_order(lines: str | bytes, videos: list[Path]) -> list[Result]:
    """Each video's first result, which is its main face's; empty if it has none."""
    results = [json.loads(line) for line in lines.splitlines() if line.strip()]
    by_video = {Path(result["source"]).resolve(): result for result in reversed(results)}
    return [by_video.get(video, {}) for video in videos]


def _windows(scores: Scores) -> int:
    return scores["counts"]["windows"] - scores["counts"]["windows_without_reference"]


def _accuracy(scores: Scores) -> tuple[str, ...]:
    window, clear, counts = scores["window"], scores["clear_reference"], scores["counts"]
    errors = window["mae_with_guesses_bpm"], clear["mae_bpm"], clear["recording_mae_bpm"]
    videos = f"{counts['recordings_given_a_rate']} of {counts['recordings']}"
    return *(f"{each:.2f}" for each in errors), videos, f"{window['count'] / _windows(scores):.0%}"


def _reliability(scores: Scores) -> tuple[str, ...]:
    window, clear = scores["window"], scores["clear_reference"]
    shares = f"{window['reliable_percent']:.0f}% ({clear['reliable_percent']:.0f}% of the clear)"
    return shares, reliable_but_wrong(window), reliable_but_wrong(clear)


def _print_each(names: Sequence[str], rows: dict[str, Scores]) -> None:
    print()
    print_row("Window MAE, clear reference", *rows, header=True)
    for index, name in enumerate(names):
        errors_bpm = (scores["recordings"][index]["clear_reference_mae_bpm"] for scores in rows.values())
        print_row(name, *("no clear window" if np.isnan(each) else f"{each:.2f}" for each in errors_bpm))


def _print_costs(costs: dict[str, Run]) -> None:
    print()
    print_row("Tool", "Wall time", "CPU time", "Peak memory", header=True)
    for name, run in costs.items():
        print_row(name, f"{run.wall_s:.1f} s", f"{run.cpu_s:.1f} s", f"{run.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
