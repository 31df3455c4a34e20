"""The settings of a run that goes on: those that it was started with, whatever today's defaults are.

Only what the user asks for can conflict with them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

from rppg_dl.config import AUTO, CONF_DIR
from rppg_dl.errors import InputError
from rppg_dl.evaluation.run_folder import CONFIG, SUBMISSION_VARIABLE
from rppg_dl.moved import current_path
from rppg_dl.version import WRITTEN_BY

Config = dict[str, Any]

_STARTED_WITH = "started_with"
_MAY_CHANGE = (
    *("output_dir", "overwrite", "resume", "gather", "logger", "example_video", _STARTED_WITH),
    *("data.workers", "test_data.workers", "trainer.workers", "trainer.threads", "trainer.save_every_s"),
)
_BEFORE_IT_WAS_A_SETTING: Config = {
    "pretrain": {"lengths_s": [], "repeats": 1, "loss": None, "freeze": []},
    "finetune": {"loss": None, "freeze": []},
    "adapt": {"enabled": False},
}
"""What an earlier release's run did, whatever the default of the key that was added since."""
_TELLS_OPTION = {
    "data": "data.name",
    "test_data": "test_data.name",
    "split": "split.kind",
    "synth": "synth._target_",
    "map": "map.builder",
    "model": "model._target_",
    "method": "method.name",
    "trainer": "trainer.devices",
    "experiment": "study.title",
}
"""For each config group, the key that shows which of its options a run has."""


@dataclass(frozen=True)
class Command:
    """How this run was asked for.

    Attributes:
        overrides: None outside Hydra, where every setting counts as asked for.
        own_files: The config files in use that are the user's own, by group.
        submission: The same for a sweep's job each time that it is queued again, and for no later command.
    """

    overrides: list[str] | None = None
    own_files: tuple[tuple[str, Path], ...] = ()
    submission: str | None = None

    @classmethod
    def current(cls) -> "Command":
        if not HydraConfig.initialized():
            return cls()
        hydra: Any = OmegaConf.to_container(HydraConfig.get())
        sources = [each for each in hydra["runtime"]["config_sources"] if "command-line" in each["provider"]]
        files = [
            (group, Path(source["path"], group.partition("@")[0], f"{option}.yaml"))
            for source in sources
            for group, option in hydra["runtime"]["choices"].items()
        ]
        own = tuple((group.rpartition("@")[2], path) for group, path in files if path.is_file())
        return cls(hydra["overrides"]["task"], own, hydra["job"]["env_set"].get(SUBMISSION_VARIABLE))

    def keys(self, earlier: list[str] | None) -> list[str]:
        """The keys that it asks for, given the overrides of the stored run, if those are on record."""
        if self.overrides is None:
            return [""]
        keys = [key for group, path in self.own_files for key in _keys_in(path, group)]
        for override in self.overrides:
            key, _, value = override.lstrip("+~").partition("=")
            if key not in _TELLS_OPTION or override.startswith("~") or value.startswith("{"):
                keys.append(key)
            elif earlier is None or override not in earlier:
                keys.append(_TELLS_OPTION[key])
                if key == "experiment" and earlier is not None:
                    files = [CONF_DIR / key / f"{name.strip()}.yaml" for name in value.strip("[]").split(",")]
                    keys += [each for path in files if path.is_file() for each in _keys_in(path, key)]
        return keys


def settle(config: Config, command: Command) -> tuple[Config, str | None]:
    """The config to run, and a note if that is a stored one which differs from today's.

    Raises:
        InputError: If the command asks for something else than the run to resume or gather has.
    """
    started_with = {"overrides": command.overrides, "submission": command.submission, **WRITTEN_BY}
    today = config | {_STARTED_WITH: started_with}
    own = Path(str(config.get("output_dir"))).expanduser() / CONFIG
    if command.submission and _submission_in(own) == command.submission:
        today |= {"resume": True, "overwrite": False}  # this very job was pre-empted
    if today.get("resume") is True and config.get("output_dir") is not None and own.is_file():
        refusal = "resume=true: {}; repeat its settings, or choose another output_dir"
        return _continued(own, today, command, refusal)
    if config.get("gather"):
        first = _runs_in(config["gather"])[0]
        return _continued(first, today, command, "gather: {}; repeat the sweep's settings", "fold")
    return today, None


def runs_to_gather(sweep_dir: str, config: Config) -> list[Path]:
    """The runs in a sweep's folder, provided that they differ from `config` in their `fold` alone."""
    paths = _runs_in(sweep_dir)
    for path in paths:
        stored = _read(path)
        if changed := _changed(_completed(stored, config), config, "fold"):
            raise InputError(f"gather={sweep_dir}: {_in_words(path, changed)}; repeat the sweep's settings")
    return [path.parent for path in paths]


def _continued(
    path: Path, today: Config, command: Command, refusal: str, *free: str
) -> tuple[Config, str | None]:
    stored = _read(path)
    earlier = stored.get(_STARTED_WITH, {}).get("overrides")
    ignored = (*free, "model", "map") if stored.get("checkpoint") else free  # it brings its own
    asked = command.keys(earlier)
    changed = _changed(stored, today, *ignored)
    if conflicts := {key: values for key, values in changed.items() if _is_under(key, asked)}:
        raise InputError(refusal.format(_in_words(path, conflicts)))

    config = _completed(stored, today)
    kept = _changed(config, today, *ignored)
    for key in (*_MAY_CHANGE, *free):
        group, _, name = key.rpartition(".")
        source, target = (today[group], config[group]) if group else (today, config)
        if name in source:
            target[name] = source[name]
    config[_STARTED_WITH] = stored.get(_STARTED_WITH, {}) | {"submission": command.submission}
    return config, f"Going on with the stored settings: {_in_words(path, kept)}." if kept else None


def _completed(stored: Config, today: Config) -> Config:
    """A stored config with the keys that were added since.

    The arguments of a callable are left as they are: its own defaults keep what it did without them.
    """
    if "_target_" in stored or "builder" in stored or "variants" in stored:
        return dict(stored)
    both = [key for key in stored if isinstance(stored[key], dict) and isinstance(today.get(key), dict)]
    return today | stored | {key: _completed(stored[key], today[key]) for key in both}


def _changed(stored: Config, today: Config, *ignored: str) -> dict[str, tuple[Any, Any]]:
    """The stored value and today's of each setting that differs."""
    then, now = dict(_flattened(stored)), dict(_flattened(today))
    if now.get("method.filters") == AUTO:  # it is on record as what it came to
        ignored += ("method.filters",)
    return {
        key: (then.get(key), now.get(key))
        for key in now | then
        if then.get(key) != now.get(key) and not _is_under(key, [*_MAY_CHANGE, *ignored])
    }


def _in_words(path: Path, changed: dict[str, tuple[Any, Any]]) -> str:
    listed = [f"{key}={then} (now {now})" for key, (then, now) in changed.items()]
    more = f" and {len(listed) - 3} more" if len(listed) > 3 else ""
    return f"the run in {path.parent} has {', '.join(listed[:3])}{more}"


def _is_under(key: str, parents: list[str]) -> bool:
    return any(not parent or f"{key}.".startswith(f"{parent}.") for parent in parents)


def _flattened(node: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(node, dict):
        yield key, current_path(node) if isinstance(node, str) else node
        return
    for name, value in node.items():
        yield from _flattened(value, f"{key}.{name}" if key else name)


def _keys_in(path: Path, group: str) -> list[str]:
    """The keys that a group's config file sets."""
    text = path.read_text(encoding="utf-8")
    values = yaml.safe_load(text) or {}
    groups = [name for entry in values.pop("defaults", ()) if isinstance(entry, dict) for name in entry]
    chosen = [_TELLS_OPTION.get(name.rpartition("/")[2].partition("@")[0]) for name in groups]
    own = [key for key, _ in _flattened(values, "" if "@package _global_" in text else group)]
    return [*own, *filter(None, chosen)]


def _runs_in(sweep_dir: object) -> list[Path]:
    if paths := sorted(Path(str(sweep_dir)).expanduser().glob(f"*/{CONFIG}")):
        return paths
    raise InputError(f"gather={sweep_dir}: it holds no runs; give the output_dir of a sweep over fold")


def _submission_in(path: Path) -> str | None:
    try:
        return _read(path).get(_STARTED_WITH, {}).get("submission")
    except InputError:
        return None


def _read(path: Path) -> Config:
    """As plain YAML: the values are resolved, so a `${` in one is text."""
    damaged = InputError(f"{path}: damaged, or not a training run's; restore it, or use overwrite=true")
    try:
        stored = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise damaged from error
    groups = ("data", "test_data", "trainer", "pretrain")
    if not isinstance(stored, dict) or not all(isinstance(stored.get(group), dict) for group in groups):
        raise damaged
    return stored | {stage: keys | stored.get(stage, {}) for stage, keys in _BEFORE_IT_WAS_A_SETTING.items()}
