"""Finished runs read back, and a sweep's runs grouped by what differs other than the seed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from rppg_dl.errors import InputError
from rppg_dl.evaluation.results import read_versioned
from rppg_dl.evaluation.run_folder import CONFIG, METRICS, METRICS_VERSION

_SEEDS = ("seed", "split.seed")
_NO_EFFECT = (
    *("output_dir", "overwrite", "resume", "gather", "logger", "example_video", "started_with", "hydra"),
    *("data.workers", "test_data.workers", "trainer.workers", "trainer.threads", "trainer.save_every_s"),
    "rppg_dl_version",
)
_NAMING_KEYS = ("name", "_target_", "kind", "builder")
"""The keys that tell which option of a config group was chosen."""
_MAX_LABEL = 120


@dataclass(frozen=True, eq=False)
class Run:
    """What a finished run stored.

    Attributes:
        methods: The summary of each method, as in metrics.json.
        settings: Whatever could change a result, by dotted key and without the seed; None if not on record.
        typed: The overrides of its command, where they are on record.
    """

    folder: Path
    methods: dict[str, Any]
    notes: list[str]
    settings: dict[str, Any] | None = None
    seed: tuple[Any, ...] = ()
    typed: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Group:
    """Runs that differ in their seed alone."""

    label: str
    runs: Sequence[Run]

    @property
    def methods(self) -> list[str]:
        """The methods that every run scored."""
        return [name for name in self.runs[0].methods if all(name in run.methods for run in self.runs)]


def read_groups(paths: Sequence[str | Path]) -> tuple[list[Group], list[str]]:
    """A group for each run that is named, the groups of each sweep, and notes on what is left out."""
    groups, notes = [], []
    for path, name in zip(*_named(paths), strict=True):
        if not is_sweep(path):
            groups.append(Group(name if len(paths) > 1 else "", [_read_run(path)]))
            continue
        folders = list(_runs_under(path))
        runs = [_read_run(folder) for folder in folders if (folder / METRICS).is_file()]
        if not runs:
            raise InputError(f"{path}: no {METRICS} here; give the output_dir of a finished run or sweep")
        notes += [
            f"{each}: left out, as it is not finished." for each in folders if not (each / METRICS).is_file()
        ]
        members = _grouped(runs, notes)
        for label, group in zip(_labels([each[0] for each in members]), members, strict=True):
            groups.append(Group(f"{name} {label}".strip() if len(paths) > 1 else label, group))
    return groups, notes


def is_sweep(path: str | Path) -> bool:
    """Whether a path is a folder that is no finished run itself."""
    path = Path(path).expanduser()
    return path.is_dir() and not (path / METRICS).is_file()


def _named(given: Sequence[str | Path]) -> tuple[list[Path], list[str]]:
    """The paths, and their folders' names if those tell them apart."""
    paths = [Path(each).expanduser() for each in given]
    folders = [path.parent if path.is_file() else path for path in paths]
    names = [folder.name or str(folder) for folder in folders]
    return paths, names if len(set(names)) == len(set(folders)) else [str(folder) for folder in folders]


def _runs_under(folder: Path, depth: int = 3) -> Iterator[Path]:
    """In the sweep's order, so 10 follows 9. `hydra.sweep.subdir` may nest the runs."""
    for child in sorted(folder.iterdir(), key=lambda each: (len(each.name) * each.name.isdigit(), each.name)):
        if (child / METRICS).is_file() or (child / CONFIG).is_file():
            yield child
        elif child.is_dir() and depth > 1:
            yield from _runs_under(child, depth - 1)


def _read_run(given: Path) -> Run:
    path = given if given.is_file() else given / METRICS
    if not path.is_file():
        raise InputError(f"{given}: no {METRICS} here; give the output_dir of a finished run or sweep")
    stored = read_versioned(path, METRICS_VERSION)
    try:
        methods, notes = dict(stored["methods"]), list(stored["notes"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged, or not written by rppg-dl; make it again") from error
    try:
        config = dict(_by_dotted_key(dict(yaml.safe_load(path.with_name(CONFIG).read_bytes()))))
    except (OSError, TypeError, ValueError, yaml.YAMLError):
        return Run(path.parent, methods, notes)
    settings = {key: value for key, value in config.items() if _matters(key)}
    typed = [each for each in config.get("started_with.overrides") or () if _matters(each.partition("=")[0])]
    return Run(path.parent, methods, notes, settings, tuple(map(config.get, _SEEDS)), typed)


def _by_dotted_key(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in config.items():
        if isinstance(value, dict):
            yield from _by_dotted_key(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _matters(key: str) -> bool:
    return not any(f"{key.lstrip('+~')}.".startswith(f"{each}.") for each in (*_SEEDS, *_NO_EFFECT))


def _grouped(runs: Sequence[Run], notes: list[str]) -> list[list[Run]]:
    # Such as data.seed=${seed}.
    seeded = {
        key
        for key in _varying(runs)
        if all((run.settings or {}).get(key, ()) in run.seed[:1] for run in runs)
    }
    groups: dict[str, list[Run]] = {}
    for run in runs:
        if run.settings is None:
            notes.append(f"{run.folder}: it stands alone, as its {CONFIG} is missing or damaged.")
            groups[str(run.folder)] = [run]
            continue
        own = sorted((key, repr(value)) for key, value in run.settings.items() if key not in seeded)
        group = groups.setdefault(repr(own), [])
        if twin := next((each for each in group if each.seed == run.seed), None):
            notes.append(f"{run.folder}: left out, as it repeats {twin.folder}, seed and all.")
        else:
            group.append(run)
    return list(groups.values())


def _varying(runs: Sequence[Run]) -> list[str]:
    settings = [run.settings for run in runs if run.settings is not None]
    keys = dict.fromkeys(key for each in settings for key in each)
    return [key for key in keys if len({repr(each.get(key)) for each in settings}) > 1]


def _labels(runs: Sequence[Run]) -> list[str]:
    """What sets each run apart, as it was typed or else from its settings; its folder if that is too much."""
    if len(runs) == 1:
        return [""]
    varying = _varying(runs)
    chosen = {key.rpartition(".")[0]: key for key in varying if key.rpartition(".")[2] in _NAMING_KEYS}
    # The name of a group's option stands for all the keys that come with it.
    brief = chosen | {key: key for key in varying if not key.startswith(tuple(f"{each}." for each in chosen))}
    accounts = (
        [
            " ".join(each for each in run.typed if not all(each in other.typed for other in runs))
            for run in runs
        ],
        [_spelt(run, brief) for run in runs],
        [_spelt(run, {key: key for key in varying}) for run in runs],
    )
    for labels in accounts:
        if len(set(labels)) == len(runs) and all(0 < len(label) <= _MAX_LABEL for label in labels):
            return labels
    return _named([run.folder for run in runs])[1]


def _spelt(run: Run, keys: Mapping[str, str]) -> str:
    if run.settings is None:
        return str(run.folder)
    return " ".join(f"{name}={run.settings[key]}" for name, key in keys.items() if key in run.settings)
