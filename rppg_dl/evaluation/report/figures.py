"""The figures of a report."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rppg_dl.evaluation import snr
from rppg_dl.evaluation.metrics import agreement, known_mean
from rppg_dl.evaluation.report.svg import Axis, Chart, data_uri
from rppg_dl.evaluation.report.tables import Summaries, number
from rppg_dl.evaluation.results import RecordingResult, joined
from rppg_dl.traces import Array

Lines = Mapping[str, tuple[ArrayLike, ArrayLike]]
"""Steps and values of each named curve."""

SERIES = 8
"""How many colours the style sheet has, as `s0` to `s7`."""
FEW_WINDOWS = 20
"""Windows overlap, so a share of fewer than this is mostly chance."""


def agreement_charts(results: Sequence[RecordingResult]) -> list[Chart]:
    """One method's scatter plot and Bland-Altman plot, with a dot per window and per recording."""
    windows = joined(results, "reference_bpm"), joined(results, "predicted_bpm")
    recordings = joined(results, "mean_reference_bpm"), joined(results, "mean_predicted_bpm")
    scores = agreement(windows[1], windows[0])
    rates = Axis.around("Reference (bpm)", np.concatenate(windows), min_span=20)
    scatter = Chart("Predicted against reference", rates, Axis("Predicted (bpm)", rates.low, rates.high), 480)
    scatter.detail = f"r = {number(scores['pearson_r'], 3)}"
    scatter.line([rates.low, rates.high], [rates.low, rates.high], "guide")

    limits = {key: scores[key] for key in ("lower_limit_bpm", "mean_error_bpm", "upper_limit_bpm")}
    shown_bpm = np.concatenate([windows[1] - windows[0], [0, *limits.values()]])
    errors = Axis.around("Predicted minus reference (bpm)", shown_bpm, min_span=6, pad=0.1)
    means = Axis.around("Mean of predicted and reference (bpm)", np.mean(windows, axis=0), min_span=20)
    bland_altman = Chart(
        "Bland-Altman", means, errors, 480, detail=f"mean {number(scores['mean_error_bpm'])}"
    )
    for (reference, predicted), style in ((windows, "window"), (recordings, "recording")):
        scatter.dots(reference, predicted, style)
        bland_altman.dots((reference + predicted) / 2, predicted - reference, style)
    lower, mean, upper = limits.values()
    bland_altman.level(mean, "", "mean")
    bland_altman.level(upper, f"+1.96 SD: {number(upper, 1)}", "guide")
    bland_altman.level(lower, f"-1.96 SD: {number(lower, 1)}", "guide", below=True)
    return [scatter, bland_altman]


def coverage_chart(summaries: Summaries) -> Chart:
    """Each method's error against the share of windows kept, with a dot where "reliable" ends."""
    curves = [
        _columns(each["error_by_coverage"], "coverage_percent", "mae_bpm") for each in summaries.values()
    ]
    highest_bpm = max(np.max(mae_bpm, initial=1) for _, mae_bpm in curves)
    kept = Axis("Windows kept, highest quality first (%)", 0, 100)
    chart = Chart("Error against coverage", kept, Axis("MAE (bpm)", 0, 1.1 * highest_bpm), 480)
    for series, (name, summary) in enumerate(summaries.items()):
        kept_percent, mae_bpm = curves[series]
        reliable_percent, reliable_bpm = _columns([summary["window"]], "reliable_percent", "reliable_mae_bpm")
        chart.line(kept_percent, mae_bpm, f"s{series}")
        chart.dots(reliable_percent, reliable_bpm, f"large s{series}")
        chart.legend.append((f"s{series}", name))
    guess_bpm = next(iter(summaries.values()))["window"]["baseline"]["mae_bpm"]
    chart.detail = f"guessing the mean: {number(guess_bpm)}"
    return chart


def quality_chart(summaries: Summaries) -> Chart:
    """How often each method was right, against the quality that it claimed."""
    right = Axis("Windows within 5 bpm (%)", 0, 100)
    chart = Chart("Quality against how often it was right", Axis("Quality", 0, 1), right, 480)
    chart.line([0, 1], [0, 100], "guide")
    for series, (name, summary) in enumerate(summaries.items()):
        bins = summary["accuracy_by_quality"]
        quality, right_percent, count = _columns(bins, "mean_quality", "within_5_bpm_percent", "count")
        is_full = count >= FEW_WINDOWS
        chart.line(quality[is_full], right_percent[is_full], f"s{series}")
        chart.dots(quality[is_full], right_percent[is_full], f"large s{series}")
        chart.dots(quality[~is_full], right_percent[~is_full], f"faint s{series}")
        chart.legend.append((f"s{series}", name))
    return chart


def _columns(rows: Sequence[Mapping[str, Any]], *keys: str) -> list[Array]:
    return [np.array([row[key] for row in rows], float) for key in keys]


def rate_chart(results: Mapping[int, RecordingResult], detail: str) -> Chart:
    """One recording's rate over time: the reference, and each method in the colour of its key."""
    each = list(results.values())
    longest = max(each, key=lambda result: len(result.start_s))
    rates_bpm = np.concatenate([longest.reference_bpm, joined(each, "predicted_bpm")])
    times = Axis("", 0, float(longest.end_s.max()))
    chart = Chart(longest.recording, times, Axis.around("", rates_bpm, min_span=20), 260, 140, detail)
    chart.line(longest.centres_s, longest.reference_bpm, "reference")
    for series, result in reversed(list(results.items())):
        chart.line(result.centres_s, result.predicted_bpm, f"s{series}")
    return chart


def spectrogram_chart(result: RecordingResult, picture: Array, title: str) -> Chart:
    """The spectrogram of a pulse, under the reference and the rate that was tracked through it."""
    times = Axis.around("", result.centres_s, min_span=1, pad=0)
    rates = Axis("", float(snr.RATES_BPM[0]), float(snr.RATES_BPM[-1]))
    chart = Chart(title, times, rates, 260, 190, image=data_uri(np.ascontiguousarray(picture[::-1] & 0xF0)))
    chart.line(result.centres_s, result.reference_bpm, "light-reference")
    chart.line(result.centres_s, result.predicted_bpm, "tracked")
    return chart


def curve_chart(title: str, lines: Lines) -> Chart:
    """Training curves that share a scale."""
    steps, values = (np.concatenate([np.ravel(line[axis]) for line in lines.values()]) for axis in (0, 1))
    chart = Chart(title, Axis.around("Step", steps, pad=0.02), Axis.around(" ", values), 360, 220)
    for index, (name, (x, y)) in enumerate(lines.items()):
        chart.line(_averaged(x), _averaged(y), f"s{index % SERIES}")
        chart.legend.append((f"s{index % SERIES}", name))
    return chart


def _averaged(values: ArrayLike, points: int = 100) -> Array:
    """Means of successive values: a loss at every step would show only its noise."""
    series = np.asarray(values, float)
    return series if len(series) <= points else np.array([*map(known_mean, np.array_split(series, points))])


def map_image(inputs: Array) -> str | None:
    """A map (channels, regions, frames) as a data URI; None for crops, which would show a face."""
    if inputs.ndim != 3:
        return None
    low, high = np.percentile(inputs, [1, 99])
    levels = np.rint(255 * np.clip((inputs - low) / (high - low or 1), 0, 1)).astype(np.uint8)
    # Channels lie one above the other: as colours they would be hard to tell apart.
    rule = np.zeros((len(levels), 1, levels.shape[2]), np.uint8)
    return data_uri(np.concatenate([levels, rule], axis=1).reshape(-1, levels.shape[2])[:-1] & 0xF8)
