"""Progress on the terminal, and curves and results for the configured logger."""

import csv
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from rppg_dl.config import Stage
from rppg_dl.errors import InputError
from rppg_dl.training.callbacks import Row
from rppg_dl.training.folder import RunFolder

_NUMBERS = ("start_s", "reference_bpm", "predicted_bpm")


def say(message: str) -> None:
    """Tell the user on standard error, which leaves standard output to the results."""
    Console(stderr=True).print(message, markup=False, highlight=False, emoji=False, soft_wrap=True)


def progress_bar() -> Progress:
    """A bar that shows on a terminal only, and leaves nothing behind."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


def check_logger(config: dict[str, Any]) -> None:
    """Refuse a bad logger, or a missing login, now rather than at the first training step."""
    _factory(config)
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


def _factory(config: dict[str, Any]) -> Callable[..., Any]:
    """The Lightning logger that a `logger` config names, with its options bound."""
    options = dict(config)
    return Stage("logger", options.pop("_target_", ""), options).build()


@dataclass(frozen=True)
class Logs:
    """The loggers of one run: one for each job, and with Weights & Biases one more for the results."""

    folder: RunFolder
    config: dict[str, Any]

    @contextmanager
    def job(self, name: str, stage: str, steps: int, *, active: bool) -> Iterator[Callable[[Row], None]]:
        """A function that shows and logs a job's rows; on other ranks than the first it does nothing."""
        if not active:
            yield lambda row: None
            return
        with self._logger(name, stage) as logger, progress_bar() as bar:
            task = bar.add_task(name, total=steps)

            def log(row: Row) -> None:
                measured = {key: value for key, value in row.items() if key != "step"}
                bar.update(task, completed=row["step"])
                if measured:
                    logger.log_metrics(measured, step=int(row["step"]))
                    logger.save()
                if measured.keys() & {"validation_loss", "network_share"}:
                    say(f"{name}: step {row['step']}/{steps}, {_described(measured)}")

            yield log

    def results(self, metrics: dict[str, Any]) -> None:
        """Send the metrics, the predictions, their plots and the report to Weights & Biases, if in use."""
        if not _is_wandb(self.config["logger"]):
            return
        import wandb

        with (self.folder.root / "predictions.csv").open(encoding="utf-8", newline="") as file:
            rows = [row for row in csv.DictReader(file) if row["reference_bpm"] and row["predicted_bpm"]]
        with self._logger("results", "results") as logger:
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
    def _logger(self, name: str, kind: str) -> Iterator[Any]:
        build, root = _factory(self.config["logger"]), self.folder.root
        if _is_wandb(self.config["logger"]):
            group = self.config["logger"].get("group") or "/".join(root.resolve().parts[-2:])
            options = {"config": self.config, "settings": {"quiet": True}}
            logger = build(save_dir=root, name=name, group=group, job_type=kind, **options)
            run, exit_code = logger.experiment, 1
            try:
                yield logger
                exit_code = 0
            finally:
                run.finish(exit_code)  # or the next job would log to the same run
            return
        # A resumed job logs its earlier rows again, so it is right that the old file is replaced.
        warnings.filterwarnings("ignore", "Experiment logs directory .* is not empty")
        logger = build(save_dir=self.folder.stage(name), name="", version="")
        yield logger
        logger.finalize("success")


def _described(measured: Row) -> str:
    forms = {
        "train_loss": "loss {:.4f}",
        "validation_loss": "validation loss {:.4f}",
        "network_share": "{:.0%} of the time in the network",
    }
    return ", ".join(form.format(measured[key]) for key, form in forms.items() if key in measured)
