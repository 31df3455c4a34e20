"""A finished run, read from its folder."""

import csv
import json
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from rppg_dl.errors import InputError
from rppg_dl.evaluation.report.tables import Table, metric_table
from rppg_dl.evaluation.run_folder import CONFIG, METRICS, PREDICTIONS, REPORT, is_finished
from rppg_dl.notebook.display import Plot, Summarised
from rppg_dl.training.history import History


class Run(Summarised):
    """What `train` or `evaluate` wrote. `Run(folder)` opens an earlier one.

    Attributes:
        metrics, config: The contents of metrics.json and config.yaml.
        checkpoint: The trained model, for `predict`; None after `evaluate`.
        report: The path of report.html.
    """

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder).expanduser().absolute()
        if not is_finished(self.folder):
            raise InputError(f"{folder}: it has no {METRICS}; give the output_dir of a finished run")
        self.metrics: dict[str, Any] = json.loads((self.folder / METRICS).read_bytes())
        self.config: dict[str, Any] = yaml.safe_load((self.folder / CONFIG).read_bytes())
        self.checkpoint = model if (model := self.folder / "model.ckpt").exists() else None
        self.report = self.folder / REPORT

    @cached_property
    def predictions(self) -> list[dict[str, Any]]:
        """The rows of predictions.csv, for `pandas.DataFrame`. Times and rates are numbers or NaN."""
        with (self.folder / PREDICTIONS).open(encoding="utf-8", newline="") as file:
            return [
                row | {key: float(row[key] or "nan") for key in row if key.endswith(("_s", "_bpm"))}
                for row in csv.DictReader(file)
            ]

    @cached_property
    def history(self) -> dict[str, list[dict[str, float]]]:
        """The rows of the training curves, for each stage and fold."""
        summary = self.folder / "training.json"
        names = json.loads(summary.read_bytes())["jobs"] if summary.exists() else ()
        return {name: History.load(self.folder / "stages" / name / "history.json").rows for name in names}

    def plot(self) -> Plot:
        """Each window's rate against the ground truth, and the losses of each stage and fold."""
        count = 1 + len(self.history)
        columns, rows = min(count, 3), -(-count // 3)
        figure = Plot((3.8 * columns, 3.4 * rows), layout="constrained")
        scatter, *panels = (figure.add_subplot(rows, columns, number + 1) for number in range(count))
        for method in self.metrics["methods"]:
            own = [row for row in self.predictions if row["method"] == method]
            true_bpm, predicted_bpm = (
                [row[key] for row in own] for key in ("reference_bpm", "predicted_bpm")
            )
            scatter.scatter(true_bpm, predicted_bpm, s=14, alpha=0.6, label=method)
        scatter.axline((scatter.get_xlim()[0],) * 2, slope=1, color="0.7", linewidth=1, zorder=0)
        scatter.set(title="Test windows", xlabel="Ground truth (bpm)", ylabel="Predicted (bpm)")
        scatter.legend()
        for panel, (name, curve) in zip(panels, self.history.items(), strict=True):
            for key, style in (("train_loss", "-"), ("validation_loss", "o-")):
                if points := [(row["step"], row[key]) for row in curve if key in row]:
                    panel.plot(*zip(*points, strict=True), style, label=key)
            panel.set(title=name, xlabel="Step")
            panel.legend()
        return figure

    def _summary(self) -> tuple[Table, list[str]]:
        methods, title = self.metrics["methods"], f"Errors per window on {self.metrics['source']}"
        gaps = [
            f"{name}: {counts['failed_recordings']} of {counts['recordings']} recordings failed, "
            f"and {counts['windows_without_prediction']} windows have no rate."
            for name, method in methods.items()
            if (counts := method["counts"])["failed_recordings"] or counts["windows_without_prediction"]
        ]
        table = metric_table(title, methods, "window", ("mae_bpm", "rmse_bpm", "pearson_r"))
        return table, [*gaps, *self.metrics["notes"], f"Report: {self.report}"]
