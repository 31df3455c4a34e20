"""Progress on the terminal, and curves and results for the configured logger."""

import csv
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from lightning.pytorch.loggers import CSVLogger, Logger
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from rppg_dl.errors import InputError
from rppg_dl.training.folder import RunFolder
from rppg_dl.training.plugins import Plugin

_NUMBERS = ("start_s", "reference_bpm", "predicted_bpm")


def say(message: str) -> None:
    """Tell the user on standard error, which leaves standard output to the results."""
    print(message, file=sys.stderr, flush=True)  # a progress bar redirects it, and stays below


def progress_bar() -> Progress:
    """A bar that shows on a terminal only, and leaves nothing behind."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


def check_logger(config: dict[str, Any]) -> None:
    """Refuse a bad logger, or a missing login, now rather than at the first training step."""
    plugin = Plugin.of("logger", config)
    if "save_dir" in plugin.parameters:  # a service's logger might start a run as soon as it is made
        with tempfile.TemporaryDirectory() as folder:
            plugin.make(kind=Logger, save_dir=folder)
    is_online = not config.get("offline") and os.environ.get("WANDB_MODE", "online") == "online"
    if _is_wandb(config) and is_online:
        import wandb

        try:
            wandb.login()
        except wandb.Error as error:
            cause = str(error).partition("\n")[0].rstrip(".")
            raise InputError(
                f"logger=wandb: {cause}; run `wandb login`, or set logger.offline=true"
            ) from error


def _is_wandb(config: dict[str, Any]) -> bool:
    return config["_target_"].endswith(".WandbLogger")


@dataclass(frozen=True)
class Logs:
    """The loggers of one run: one for each job, and with Weights & Biases one more for the results."""

    folder: RunFolder
    config: dict[str, Any]

    def results(self, metrics: dict[str, Any]) -> None:
        """Send the metrics, the predictions, their plots and the report to Weights & Biases, if in use."""
        if not _is_wandb(self.config["logger"]):
            return
        import wandb

        with (self.folder.root / "predictions.csv").open(encoding="utf-8", newline="") as file:
            rows = [row for row in csv.DictReader(file) if row["reference_bpm"] and row["predicted_bpm"]]
        with self.logger("results", "results") as logger:
            report = (self.folder.root / "report.html").read_text(encoding="utf-8")
            logged: dict[str, Any] = {"report": wandb.Html(report, inject=False)}
            for method in dict.fromkeys(row["method"] for row in rows):
                own = [row for row in rows if row["method"] == method]
                cells = [
                    [row["recording"], row["fold"], *(float(row[key]) for key in _NUMBERS)] for row in own
                ]
                table = wandb.Table(columns=["recording", "fold", *_NUMBERS], data=cells)
                logged[f"{method}/scatter"] = wandb.plot.scatter(table, *_NUMBERS[1:], title=method)
            logger.experiment.log(logged)
            logger.experiment.summary.update(metrics)

    @contextmanager
    def logger(self, name: str, kind: str) -> Iterator[Any]:
        """The logger of one job. It is told where to write and its name, as far as it takes them."""
        plugin, root = Plugin.of("logger", self.config["logger"]), self.folder.root
        if _is_wandb(self.config["logger"]):
            plugin.options["group"] = plugin.options.get("group") or "/".join(root.resolve().parts[-2:])
            ours = {"job_type": kind, "config": self.config, "settings": {"quiet": True}}
            plugin.options.update(ours | plugin.options)
            logger = plugin.make(save_dir=root, name=name)
            run, exit_code = logger.experiment, 1
            try:
                yield logger
                exit_code = 0
            finally:
                run.finish(exit_code)  # or the next job would log to the same run
            return
        place = {"save_dir": str(root / "logs"), "name": name, "run_name": name}
        if "version" in plugin.parameters and "save_dir" not in plugin.options:
            place = {"save_dir": str(self.folder.stage(name)), "name": "", "version": ""}
        # A resumed job logs its earlier rows again, so it is right that the old file is replaced.
        warnings.filterwarnings("ignore", "Experiment logs directory .* is not empty")
        logger = plugin.make(kind=Logger, **place)
        if not isinstance(logger, CSVLogger):  # which would only write config.yaml again
            logger.log_hyperparams(self.config)
        yield logger
