"""`rppg-dl check`: what a dataset holds and what is wrong with it, before a long run."""

import hashlib
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from omegaconf import DictConfig, OmegaConf
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rppg_dl import pipeline
from rppg_dl.config import resolve_method
from rppg_dl.data.dataset import Dataset, Item, label_warnings, open_dataset, video_warnings
from rppg_dl.data.recording import natural_order
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.settings import DataSettings
from rppg_dl.evaluation.disagreement import Disagreement, disagreement, swapped
from rppg_dl.evaluation.lag import IN_STEP_S, Lag, measure_lag
from rppg_dl.evaluation.run_folder import choose_output_dir
from rppg_dl.files import atomic_write
from rppg_dl.traces import Array
from rppg_dl.vitals.windows import long_enough

MIN_FACE_SHARE = 0.9
MIN_KNOWN_SHARE = 0.8
MIN_FPS = 10
LENGTH_TOLERANCE_S = 2.0
_SHEET_COLUMNS, _SHEET_TILES = 8, 96


@dataclass
class Finding:
    """One recording as the check saw it. A failed one has only its problem."""

    name: str
    subject: str
    problems: list[str] = field(default_factory=list)
    item: Item | None = None
    kind: str = ""
    rates_bpm: Array = field(default_factory=lambda: np.empty(0))
    lag: Lag | None = None
    notes: Sequence[str] = ()


def run(cfg: DictConfig) -> None:
    """Print the recordings and their problems, and write the contact sheet. Any problem is exit status 1."""
    config: Any = OmegaConf.to_container(cfg, resolve=True)
    settings = replace(DataSettings.of(config["data"]), segment_s=None)
    face = resolve_method(config["method"], config["stages"]).face
    output_dir = choose_output_dir(config["output_dir"], overwrite=True)  # no file of a run is touched
    dataset = open_dataset(settings, face, unlabelled=True)
    findings = examine(dataset, pipeline.load(region=face.region))
    print_findings(dataset.name, findings)
    for path in write_contact_sheets(findings, output_dir):
        print(f"Contact sheet: {path}")
    if any(finding.problems for finding in findings):
        raise SystemExit(1)


def examine(dataset: Dataset, method: pipeline.Method) -> list[Finding]:
    """A finding for every recording, usable or not, in natural order. `method` reads the video's pulse."""
    findings = {
        each.name: Finding(each.name, each.subject, [f"failed: {each.reason}"]) for each in dataset.failures
    }
    first_with: dict[bytes, Item] = {}
    disagreeing: dict[str, Disagreement] = {}
    for item in dataset.items:
        reference = item.labels.reference()  # `item.reference` would keep them all in memory
        rates_bpm = reference.known_rates_bpm(0, item.duration_s)
        problems = [*_video_problems(item), *_reference_problems(reference, item)]
        estimate = method.estimate(item.traces)
        lag = measure_lag(estimate, reference)
        # Another recording's wave can fit at some lag by chance, but its rates then still disagree.
        if found := disagreement(estimate, reference.shifted(lag.offset_s) if lag else reference):
            disagreeing[item.name], lag = found, None
        elif lag and abs(lag.offset_s) > IN_STEP_S:
            side = "late" if lag.offset_s > 0 else "early"
            problems.append(
                f"the sensor starts {abs(lag.offset_s):.1f} s {side}, by the video's pulse; "
                f"add {lag.offset_s:.1f} to its offset_s in a manifest"
            )
        # Two cameras of one take share a label file, and two people may share one steady rate.
        if np.ptp(reference.values):
            first = first_with.setdefault(hashlib.sha256(reference.values.tobytes()).digest(), item)
            if first.subject != item.subject or first.labels.path != item.labels.path:
                problems.append(f"the same labels as {first.name}; one of them is a copy")
        findings[item.name] = Finding(
            item.name, item.subject, problems, item, reference.kind, rates_bpm, lag, reference.notes
        )
    for item in dataset.unlabelled:
        findings[item.name] = Finding(item.name, item.subject, [*_video_problems(item)], item, "none")
    for name, found in disagreeing.items():
        findings[name].problems.append(found.in_words(swapped(name, disagreeing)))
    for name, warning in (
        *video_warnings(dataset.items + dataset.unlabelled),
        *label_warnings(dataset.items),
    ):
        if warning not in findings[name].notes:
            findings[name].problems.append(warning)
    return sorted(findings.values(), key=lambda finding: natural_order(finding.name))


def _video_problems(item: Item) -> Iterator[str]:
    entry = item.entry
    if not long_enough(entry.duration_s):
        yield f"only {entry.duration_s:.1f} s long, too short for a rate"
    elif entry.frames / entry.duration_s < MIN_FPS - 0.1:
        yield f"only {entry.frames / entry.duration_s:.1f} frames/s; check the frame rate"
    if entry.face_share < MIN_FACE_SHARE:
        yield f"the face is seen in only {entry.face_share:.0%} of the frames"


def _reference_problems(reference: Reference, item: Item) -> Iterator[str]:
    if reference.is_constant:
        return
    (first_s, last_s), duration_s = reference.times_s[[0, -1]], item.duration_s
    tolerance_s = LENGTH_TOLERANCE_S + min(np.median(np.diff(reference.times_s)), duration_s / 2)
    missing_s = first_s, duration_s - last_s
    # A sensor that was aligned on purpose may outlast the video.
    if max(missing_s if item.labels.is_aligned else map(abs, missing_s)) > tolerance_s:
        yield (
            f"lengths differ: the video runs 0-{duration_s:.1f} s and its reference "
            f"{first_s:.1f}-{last_s:.1f} s; check the frame rate, and that they start together"
        )
    starts_s = np.arange(max(first_s, 0), min(last_s, duration_s) - 5)
    known = np.isfinite(reference.rates_bpm(starts_s, starts_s + 5))
    if len(known) and known.mean() < MIN_KNOWN_SHARE:
        yield f"the {reference.kind} gives a rate only {known.mean():.0%} of the time; the rest is not scored"


def print_findings(name: str, findings: Sequence[Finding]) -> None:
    """A row per recording, the totals, and a line per note and per problem."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for title in ("recording", "subject", "reference"):
        table.add_column(title, overflow="fold")
    for title in ("s", "frames/s", "face", "bpm", "range", "lag (s)", "problems"):
        table.add_column(title, justify="right", no_wrap=True)
    for finding in findings:
        cells = (finding.name, finding.subject, *_measures(finding), f"{len(finding.problems) or ''}")
        table.add_row(*(Text(_printable(cell)) for cell in cells), style="red" if finding.problems else None)
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(table)
    problems = [f"  {finding.name}: {problem}" for finding in findings for problem in finding.problems]
    heading = f"{_count(len(problems), 'problem')}:" if problems else "No problems."
    notes = [f"  {finding.name}: {note}" for finding in findings for note in finding.notes]
    notes = [f"{_count(len(notes), 'note')}:", *notes] if notes else []
    for line in ("", *_totals(name, findings), *notes, heading, *problems):
        print(_printable(line))


def _measures(finding: Finding) -> list[str]:
    if finding.item is None:
        return ["failed", "", "", "", "", "", ""]
    entry, rates_bpm = finding.item.entry, finding.rates_bpm
    rates = [f"{rates_bpm.mean():.1f}", _range(rates_bpm)] if len(rates_bpm) else ["", ""]
    fps = entry.frames / entry.duration_s if entry.duration_s else 0
    lag = f"{finding.lag.offset_s:+z.1f}" if finding.lag else ""
    return [finding.kind, f"{entry.duration_s:.1f}", f"{fps:.1f}", f"{entry.face_share:.0%}", *rates, lag]


def _totals(name: str, findings: Sequence[Finding]) -> Iterator[str]:
    items = [finding.item for finding in findings if finding.item]
    subjects = _count(len({item.subject for item in items}), "subject")
    minutes = sum(item.duration_s for item in items) / 60
    usable = _count(len(items), "usable recording")
    yield f"{name}: {usable} of {subjects}, {minutes:.1f} minutes; {len(findings) - len(items)} failed."
    if len(rates_bpm := np.concatenate([finding.rates_bpm for finding in findings])):
        yield f"Reference rates: {_range(rates_bpm)} bpm."
    for key in dict.fromkeys(key for item in items for key in item.attributes):
        counts = Counter(item.attributes[key] for item in items if key in item.attributes)
        values = [f"{value} ({counts[value]})" for value in sorted(counts, key=natural_order)]
        yield f"{key}: {', '.join(values[:12])}{', ...' if len(values) > 12 else ''}"


def write_contact_sheets(findings: Sequence[Finding], output_dir: Path) -> list[Path]:
    """Pictures of each recording's aligned face, with the problems titled in red."""
    paths = []
    for page, start in enumerate(range(0, len(findings), _SHEET_TILES), 1):
        paths.append(output_dir / ("contact_sheet.png" if page == 1 else f"contact_sheet_{page}.png"))
        with atomic_write(paths[-1]) as partial, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # the table has the names that the font cannot draw
            _sheet(findings[start : start + _SHEET_TILES]).savefig(partial, dpi=100)
    return paths


def _sheet(findings: Sequence[Finding]) -> Figure:
    columns, rows = min(len(findings), _SHEET_COLUMNS), -(-len(findings) // _SHEET_COLUMNS)
    figure = Figure(figsize=(1.5 * columns, 1.8 * rows))
    axes = figure.add_axes((0, 0, 1, 1))
    for index, finding in enumerate(findings):
        row, column = divmod(index, columns)
        face = finding.item.traces.thumbnail if finding.item else None
        face = np.full((1, 1, 3), 225, np.uint8) if face is None else face
        half_width, half_height = 0.46 * np.array(face.shape[1::-1]) / max(face.shape[:2])
        x, y = column + 0.5, 1.2 * row + 0.5
        axes.imshow(face, extent=(x - half_width, x + half_width, y + half_height, y - half_height))
        name = finding.name if len(finding.name) <= 22 else f"...{finding.name[-19:]}"
        rate = f"{finding.rates_bpm.mean():.0f} bpm" if len(finding.rates_bpm) else "no rate"
        text = f"{_printable(name)}\n{rate if finding.item else 'failed'}"
        colour = "firebrick" if finding.problems else "black"
        axes.text(x, y + 0.49, text, ha="center", va="top", size=8, color=colour, parse_math=False)
    axes.set(xlim=(0, columns), ylim=(1.2 * rows, 0))
    axes.set_axis_off()
    return figure


def _range(rates_bpm: Array) -> str:
    return f"{rates_bpm.min():.0f}-{rates_bpm.max():.0f}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _printable(text: str) -> str:
    """A name from a file must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
