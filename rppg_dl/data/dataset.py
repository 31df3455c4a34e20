"""A dataset's recordings as traces and references, with those that failed named beside them."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from rppg_dl.config import FaceSettings
from rppg_dl.data import cache, labels
from rppg_dl.data.extraction import Extractor
from rppg_dl.data.names import listed
from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.references.reference import Reference
from rppg_dl.data.settings import DataSettings
from rppg_dl.errors import InputError
from rppg_dl.traces import Traces

MAX_DEFAULT_WORKERS = 8


@dataclass(frozen=True, eq=False)
class Item:
    """One usable recording, or the part of it within `span_s`. Nothing is read until it is asked for."""

    name: str
    recording: Recording = field(repr=False)
    entry: cache.Entry = field(repr=False)
    span_s: tuple[float, float] | None = None
    label_warnings: tuple[str, ...] = ()

    @property
    def subject(self) -> str:
        """The person in it."""
        return self.recording.subject

    @property
    def attributes(self) -> Mapping[str, str]:
        """Its conditions, such as activity or skin type."""
        return self.recording.attributes

    @property
    def duration_s(self) -> float:
        """Its length, known without loading the traces."""
        return self.entry.duration_s if self.span_s is None else self.span_s[1] - self.span_s[0]

    @property
    def labels(self) -> Labels:
        """Where its ground truth is. Only the `items` of a dataset have one."""
        if self.recording.labels is None:
            raise InputError(f"{self.name}: it has no ground truth; give it a heart_rate_bpm or a reference")
        return self.recording.labels

    @cached_property
    def reference(self) -> Reference:
        """The ground truth, on the clock of `traces`."""
        reference = self.labels.reference()
        return reference if self.span_s is None else reference.shifted(-self.span_s[0])

    @property
    def traces(self) -> Traces:
        """Read from the cache. Only those used last stay in memory, so a dataset may outgrow it."""
        traces = self.entry.load()
        if not self.recording.may_show_face:
            traces = replace(traces, thumbnail=None)
        if self.span_s is None:
            return traces
        part = traces[slice(*np.searchsorted(traces.times_s, self.span_s))]
        return replace(part, times_s=part.times_s - self.span_s[0])


@dataclass(frozen=True)
class Failure:
    """A recording that cannot be used, and why."""

    name: str
    subject: str
    reason: str
    is_labelled: bool = True


@dataclass(frozen=True)
class Dataset:
    """Every chosen recording, as an item or as a failure. `name` says so if the motion is simulated.

    Attributes:
        items: The usable recordings that have a ground truth.
        unlabelled: Those that have none, if they were asked for.
    """

    name: str
    items: list[Item]
    failures: list[Failure]
    unlabelled: list[Item] = field(default_factory=list)


def load_dataset(data_config: Mapping[str, Any], face: FaceSettings, *, unlabelled: bool = False) -> Dataset:
    """Open a dataset that has at least one usable recording, extracting the traces not yet cached.

    Args:
        unlabelled: Also open the recordings without a ground truth, which are otherwise named and left out.
    """
    dataset = open_dataset(DataSettings.of(data_config), face, unlabelled=unlabelled)
    if not (dataset.items or dataset.unlabelled):
        first, count = dataset.failures[0], len(dataset.failures)
        raise InputError(
            f"data={dataset.name}: no recording of {count} is usable. {first.name}: {first.reason}"
        )
    for failure in dataset.failures:
        print(f"Failed: {failure.name}: {failure.reason}", file=sys.stderr)
    for name, warning in (
        *video_warnings(dataset.items + dataset.unlabelled),
        *label_warnings(dataset.items),
    ):
        print(f"Warning: {name}: {warning}", file=sys.stderr)
    return dataset


def video_warnings(items: Sequence[Item]) -> Iterator[tuple[str, str]]:
    """Recordings whose video is damaged in part or is another's, each with what is wrong."""
    first_with: dict[Path, str] = {}
    for name, entry in {item.recording.name: item.entry for item in items}.items():
        yield from ((name, warning) for warning in entry.warnings)
        if (first := first_with.setdefault(entry.path, name)) != name:
            yield name, f"the same video as {first}; leave one out with data.exclude"


def label_warnings(items: Sequence[Item]) -> Iterator[tuple[str, str]]:
    """Recordings whose labels were read on an assumption or in part, each with what it was."""
    for name, warnings in {item.recording.name: item.label_warnings for item in items}.items():
        yield from ((name, warning) for warning in warnings)


def open_dataset(settings: DataSettings, face: FaceSettings, *, unlabelled: bool = False) -> Dataset:
    """As `load_dataset`, but failures are only returned, even if all recordings fail."""
    recordings = settings.recordings() if unlabelled else _labelled(settings.recordings(), settings)
    # A bad component is an error of the run, not a failure of each recording.
    face.detector.build()
    face.registration.build()
    if face.crop_px:
        _allow_open_files(len(recordings))
    results = open_all(recordings, settings, face)
    items = [result for result in results if isinstance(result, Item)]
    if settings.segment_s:
        items = [segment for item in items for segment in _segments(item, settings.segment_s)]
    name = f"{settings.name} with simulated motion" if settings.has_simulated_motion else settings.name
    return Dataset(
        name,
        [item for item in items if item.recording.labels],
        [result for result in results if isinstance(result, Failure)],
        [item for item in items if not item.recording.labels],
    )


def _labelled(recordings: list[Recording], settings: DataSettings) -> list[Recording]:
    names = [recording.name for recording in recordings if not recording.labels]
    if len(names) == len(recordings):
        raise InputError(
            f"{settings.root}: no recording has a ground truth to score against; give a manifest with a "
            "heart_rate_bpm or reference column, or learn from them with `rppg-dl train experiment=adapt`"
        )
    if names:
        print(f"Not scored, as they have no ground truth: {listed(names)}", file=sys.stderr)
    return [recording for recording in recordings if recording.labels]


def open_all(
    recordings: Sequence[Recording], settings: DataSettings, face: FaceSettings
) -> list[Item | Failure]:
    """Each recording in turn, extracted by as many processes as the settings allow."""
    workers = min(joblib.cpu_count(), MAX_DEFAULT_WORKERS) if settings.workers is None else settings.workers
    extractor = Extractor(face, in_process=workers == 0)

    def attempt(recording: Recording) -> tuple[Item | Failure, bool]:
        try:
            return _open(recording, settings, face, extractor)
        except cache.CacheError:
            raise
        except Exception as error:  # a damaged file can make a decoder or a parser raise anything
            return Failure(
                recording.name, recording.subject, labels.reason(error), bool(recording.labels)
            ), False

    pool = ThreadPoolExecutor(max(workers, 1))
    try:
        jobs = [pool.submit(attempt, recording) for recording in recordings]
        with _progress(f"Reading {settings.name}", len(jobs)) as advance:
            for job in as_completed(jobs):
                result, is_new = job.result()
                advance(result.name if is_new else None)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        extractor.close()
    return [job.result()[0] for job in jobs]


def _open(
    recording: Recording, settings: DataSettings, face: FaceSettings, extractor: Extractor
) -> tuple[Item, bool]:
    """The recording as an item, and whether its traces had to be extracted."""
    if recording.problem:
        raise InputError(recording.problem)
    reader = [settings.target, settings.options, recording.name]
    inspection = recording.labels and labels.inspect(recording.labels, reader)
    truth = recording.labels
    path = cache.entry_path(
        recording.video, face, needs_chest=lambda: bool(truth and truth.reference().breathing)
    )
    cached = cache.find(path)
    entry = cached or extractor.build(recording.video, path)
    if not entry.face_share:
        raise InputError("no face was found; check the video, or try another method.detector")
    warnings = inspection.warnings_beside(entry) if inspection else ()
    return Item(recording.name, recording, entry, label_warnings=warnings), cached is None


def _segments(item: Item, segment_s: float) -> list[Item]:
    """Equal parts of at least `segment_s`; a shorter recording stays whole."""
    count = max(int(item.duration_s / segment_s + 1e-6), 1)
    edges_s = np.linspace(0, item.duration_s, count + 1).tolist()
    return [
        replace(item, name=f"{item.name}#{part + 1}", span_s=(edges_s[part], edges_s[part + 1]))
        for part in range(count)
    ]


@contextmanager
def _progress(title: str, total: int) -> Iterator[Callable[[str | None], None]]:
    """A bar on a terminal. A log gets a line for each recording that had to be extracted."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(title, total=total)

    def advance(extracted: str | None) -> None:
        bar.advance(task)
        if extracted and not console.is_terminal:
            print(f"{title}: {bar.tasks[0].completed:.0f}/{total} {extracted}", file=sys.stderr)

    with bar if console.is_terminal else nullcontext():
        yield advance


def _allow_open_files(count: int) -> None:
    """Each recording whose crops are mapped holds a file open, and the usual limit is 1,024."""
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 2 * count + 512
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))
