"""The plot of `--save`: the face, the wave, the tracked rate, the intervals between beats, and breathing."""

import textwrap
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rppg_dl.files import atomic_write
from rppg_dl.prediction.predictor import Analysis
from rppg_dl.prediction.result import Prediction
from rppg_dl.prediction.wording import describe_signs
from rppg_dl.traces import Traces
from rppg_dl.vitals.estimate import Estimate

_WAVE_S = 20.0
_MAX_COLUMNS = 1500
_PULSE_COLOUR, _BREATH_COLOUR = "#c2304a", "#2a6fb0"
_PREMATURE: dict[str, Any] = {"marker": "D", "markersize": 5, "linestyle": "none", "color": "#7b3fd4"}


def write_plot(path: Path, face: Analysis, *, show_face: bool = True) -> None:
    """Draw one face's result."""
    figure = Figure(figsize=(10, 9), dpi=110, layout="constrained")
    axes = figure.subplot_mosaic("FW;SS;PI;BB", width_ratios=[1, 4], height_ratios=[2, 2.6, 2, 1.4])
    result = face.prediction
    verdict = f"no rate ({result.reason})" if result.reason else f"{result.heart_rate_bpm:.1f} bpm"
    name = "/".join(Path(result.source).parts[-2:]).encode(errors="replace").decode()
    figure.suptitle(
        textwrap.fill(f"{name[-50:]}: {verdict}", 130), parse_math=False, fontsize=10 if result.reason else 13
    )
    if show_face:
        _draw_face(axes["F"], face.traces)
    else:
        _leave_empty(axes["F"], "Face left out")
    _draw_wave(axes["W"], face)
    _draw_spectrogram(axes["S"], face.estimate)
    _draw_intervals(axes["I"], axes["P"], result)
    _draw_breathing(axes["B"], result)
    with atomic_write(path) as partial, warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph|Matplotlib currently"
        )  # a name in a script that the font lacks
        figure.savefig(partial)


def _draw_face(axes: Axes, traces: Traces) -> None:
    if traces.thumbnail is None:
        _leave_empty(axes, "No picture" if traces.valid.any() else "No face")
        return
    rows, columns = traces.weight.shape[1:]
    height, width = traces.thumbnail.shape[:2]
    axes.imshow(traces.thumbnail, extent=(0, width, height, 0), interpolation="bicubic")
    line: dict[str, Any] = {"color": "white", "linewidth": 0.5, "alpha": 0.7}
    axes.hlines(np.linspace(0, height, rows + 1), 0, width, **line)
    axes.vlines(np.linspace(0, width, columns + 1), 0, height, **line)
    axes.set_title(f"{rows} x {columns} regions", fontsize=10)
    axes.set_axis_off()


def _draw_wave(axes: Axes, face: Analysis) -> None:
    """All of a short pulse; of a long one, the part around its best window, where beats can be told apart."""
    result = face.prediction
    times_s, pulse = result.pulse_times_s, result.pulse
    if not np.isfinite(pulse).any():
        _leave_empty(axes, "No wave")
        return
    best_s = face.estimate.spectrogram.times_s[face.estimate.quality.argmax()]
    start_s = max(min(best_s - _WAVE_S / 2, times_s[-1] - _WAVE_S), times_s[0])
    shown = slice(*np.searchsorted(times_s, [start_s, start_s + _WAVE_S]))
    beats_s = result.beat_times_s[slice(*np.searchsorted(result.beat_times_s, [start_s, start_s + _WAVE_S]))]
    axes.plot(times_s[shown], pulse[shown], color=_PULSE_COLOUR, linewidth=1.2)
    if not result.reason:
        axes.plot(beats_s, np.interp(beats_s, times_s, pulse), "k.", markersize=5)
        early_s = np.intersect1d(beats_s, result.beat_times_s[result.beat_premature])
        axes.plot(early_s, np.interp(early_s, times_s, pulse), **_PREMATURE)
    whole = times_s[-1] - times_s[0] <= _WAVE_S
    axes.set_title("Pulse" if whole else f"Pulse: {_WAVE_S:g} s around the best window", fontsize=10)
    axes.set(xlabel="Time (s)", yticks=[], xmargin=0)
    axes.spines[["left", "top", "right"]].set_visible(False)


def _draw_spectrogram(axes: Axes, estimate: Estimate) -> None:
    if not np.isfinite(estimate.rate_bpm).any():
        _leave_empty(axes, "No window has a rate")
        return
    evidence = estimate.spectrogram
    kept = slice(None, None, -(-len(evidence.times_s) // _MAX_COLUMNS))
    times_s, power = evidence.times_s[kept], evidence.power[kept]
    rate_bpm, reliable = estimate.rate_bpm[kept], estimate.reliable[kept]
    edges_s = [estimate.start_s[0], *(times_s[1:] + times_s[:-1]) / 2, estimate.end_s[-1]]
    edges_bpm = (
        np.append(evidence.rates_bpm, evidence.rates_bpm[-1] + evidence.step_bpm) - evidence.step_bpm / 2
    )
    peak = power.max(axis=1)
    axes.pcolormesh(edges_s, edges_bpm, np.sqrt(power.T / np.where(peak > 0, peak, np.nan)), cmap="Blues")
    dots: dict[str, Any] = {"marker": "o", "markersize": 3.5, "linestyle": "none", "color": _PULSE_COLOUR}
    axes.plot(times_s[reliable], rate_bpm[reliable], label="reliable", **dots)
    axes.plot(times_s[~reliable], rate_bpm[~reliable], label="not reliable", markerfacecolor="white", **dots)
    axes.legend(loc="upper right", ncols=2, fontsize=9)
    axes.set(xlabel="Centre of the window (s)", ylabel="Heart rate (bpm)")


def _draw_intervals(axes: Axes, poincare: Axes, result: Prediction) -> None:
    """The intervals through time, and each accepted one against the one before."""
    if not result.beat_accepted.any():
        _leave_empty(axes, "No interval between beats can be trusted")
        poincare.set_axis_off()
        return
    times_s, intervals_ms, accepted = result.beat_times_s, result.beat_intervals_ms, result.beat_accepted
    normal_ms = np.where(accepted, intervals_ms, np.nan)
    early = result.beat_premature
    in_view_ms = intervals_ms[accepted | early | np.append(False, early[:-1])]  # with the pause that follows
    low_ms, high_ms = np.nanmin(in_view_ms) - 40, np.nanmax(in_view_ms) + 40
    axes.plot(times_s, normal_ms, ".-", color=_PULSE_COLOUR, linewidth=0.8, markersize=4)
    left_out_ms = intervals_ms[~accepted].clip(low_ms + 10, high_ms - 10)
    axes.plot(times_s[~accepted], left_out_ms, "x", color="grey", markersize=4, label="left out")
    if early.any():
        axes.plot(times_s[early], intervals_ms[early], label="premature beat", **_PREMATURE)
    axes.legend(loc="upper right", ncols=2, fontsize=9)
    above_legend_ms = high_ms + 0.2 * (high_ms - low_ms)
    axes.set(xlabel="Time (s)", ylabel="Interval (ms)", ylim=(low_ms, above_legend_ms))
    found = result.variability
    verdict = describe_signs({"variability": asdict(found)}) if found else result.variability_reason
    axes.set_title(f"Variability: {verdict}", fontsize=10)
    poincare.axline((low_ms, low_ms), slope=1, color="grey", linewidth=0.5)
    poincare.plot(normal_ms[:-1], normal_ms[1:], ".", color=_PULSE_COLOUR, markersize=4, alpha=0.7)
    poincare.set(
        xlabel="Interval (ms)", ylabel="The next (ms)", xlim=(low_ms, high_ms), ylim=(low_ms, high_ms)
    )
    poincare.set_title("Poincaré plot", fontsize=10)


def _draw_breathing(axes: Axes, result: Prediction) -> None:
    verdict = result.breathing_reason or describe_signs(vars(result) | {"variability": None})
    if not len(result.breathing):
        _leave_empty(axes, f"Breathing: {verdict}")
        return
    axes.plot(result.breathing_times_s, result.breathing, color=_BREATH_COLOUR, linewidth=1.2)
    axes.set_title(f"Breathing: {verdict}", fontsize=10)
    axes.set(xlabel="Time (s)", yticks=[], xmargin=0)
    axes.spines[["left", "top", "right"]].set_visible(False)


def _leave_empty(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", color="grey", transform=axes.transAxes)
    axes.set_axis_off()
