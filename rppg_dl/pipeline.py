"""Stages joined into a method: from one face's traces to its heart rate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rppg_dl.classical import spectrum
from rppg_dl.classical.options import NoPulseError
from rppg_dl.classical.segments import segment_starts
from rppg_dl.classical.spectrum import MAX_BPM, MIN_BPM, RATES_BPM, Spectrogram
from rppg_dl.config import DEFAULT_METHOD, MethodConfig, Stage, load_method
from rppg_dl.errors import InputError
from rppg_dl.models.model import Model, load_model
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals import quality, windows
from rppg_dl.vitals.estimate import Estimate

__all__ = ["Estimate", "Method", "load"]

CLASSICAL_FPS = 30.0
"""The even clock that classical methods resample to. A network brings its own."""
MIN_CAMERA_FPS = 6.0
_DEFAULT_FILTER = "motion_regression"
_MIN_CHANGES_HZ = 2.0
_BLOCK_S, _BLOCK_OVERLAP_S = 90.0, 10.0


@dataclass(frozen=True, eq=False)
class _Reading:
    """What one stretch gave, with a row for each of its windows."""

    rate_bpm: Array
    features: Array
    power: Array
    pulse: Array | None


class Method:
    """Filters, an extractor, a motion filter and a tracker, ready to run.

    Args:
        model: The network of the `network` extractor; the shipped one by default.

    Attributes:
        face: The settings that its traces must be extracted with.
        fps: The even clock that its stages run on.

    Raises:
        InputError: If the stages make no sense together, or an option is out of range.
    """

    def __init__(self, config: MethodConfig, model: Model | None = None) -> None:
        if config.extractor.name == "network":
            model = model or load_model()
        elif model is not None:
            raise InputError(
                f"method={config.name} uses no network; drop the checkpoint or use method=network"
            )
        if model and model.spec.map.crop_px and [stage.name for stage in config.filters] == [_DEFAULT_FILTER]:
            config = replace(config, filters=())  # not the user's choice, and it cannot reach pixels
        self.config, self.model, self.name = config, model, config.name
        self._gives_wave = model is None or model.spec.output == "wave"
        self._filters = [stage.build() for stage in config.filters]
        self._motion_filter = config.motion_filter and config.motion_filter.build()
        self._tracker = config.tracker.build()
        self._extractor: Callable[..., Array]
        if model is None:
            self.face, self.fps = config.face, CLASSICAL_FPS
            self._extractor = config.extractor.build()
            filters = [stage.name for stage in config.filters]
            self._calibration = quality.classical_calibration(filters, config.extractor.name)
        else:
            wanted = model.spec.map
            self.face = replace(config.face, region=wanted.region, grid=wanted.grid, crop_px=wanted.crop_px)
            self.fps = wanted.fps
            self._extractor = lambda traces, *, fps: model.pulse(traces)
            self._calibration = model.spec.calibration or quality.UNCALIBRATED
        self._refuse_nonsense()
        self._rehearse()

    def estimate(self, traces: Traces) -> Estimate:
        """Rates in 10 s windows, one per second from the first frame.

        Each stretch of one unbroken face track is read on its own. For live use, pass the latest
        frames: the last window always ends where the traces do.
        """
        first_s = float(traces.times_s[0]) if len(traces) > 1 else 0.0
        seen = traces.stretches()
        stretches = [stretch for stretch in seen if windows.long_enough(_duration_s(stretch))]
        spans_s = [(float(stretch.times_s[0]), stretch.end_s) for stretch in stretches]
        bounds_s, owner = windows.place_windows(first_s, traces.end_s, spans_s)
        centres_s = bounds_s.mean(axis=1)
        rate_bpm = np.full(len(owner), np.nan)
        features = np.full((len(owner), len(quality.FEATURES)), np.nan)
        power = np.zeros((len(owner), len(RATES_BPM)), np.float32)
        obstacle, waves = None if stretches else _why_no_stretch(traces, seen), []
        for stretch, rows in zip(stretches, windows.rows_by_span(owner), strict=True):
            try:
                moving = _moving_windows(stretch, bounds_s[rows])
                reading = self._read(stretch, centres_s[rows] - stretch.times_s[0])
            except NoPulseError as error:
                obstacle = str(error)
                continue
            rate_bpm[rows], features[rows] = reading.rate_bpm, reading.features
            power[rows, : reading.power.shape[1]] = reading.power
            rate_bpm[rows[~moving]] = np.nan
            if reading.pulse is not None:
                waves.append((float(stretch.times_s[0]), reading.pulse))
        measured = np.isfinite(rate_bpm)
        features[~measured], power[~measured] = np.nan, 0
        pulse_times_s, pulse = _joined(waves, first_s, traces.end_s, fps=self.fps) if waves else (None, None)
        return Estimate(
            start_s=bounds_s[:, 0],
            end_s=bounds_s[:, 1],
            rate_bpm=rate_bpm,
            quality=np.nan_to_num(self._calibration.quality(features)),
            features=features,
            spectrogram=Spectrogram(centres_s, RATES_BPM, power),
            pulse=pulse,
            pulse_times_s=pulse_times_s,
            obstacle=None
            if measured.any()
            else obstacle or "no pulse: the method found no signal in the face",
            clips_mean_bpm=self._clips_mean_bpm(stretches) if measured.any() else None,
        )

    def _read(self, stretch: Traces, centres_s: Array) -> _Reading:
        """Every stage on one stretch. `centres_s` count from its first frame."""
        if stretch.fps < MIN_CAMERA_FPS - 0.05:
            raise NoPulseError(
                f"too few frames: {stretch.fps:.1f} a second, and a pulse needs {MIN_CAMERA_FPS:g}"
            )
        if self.model is not None and not self._gives_wave:
            even = self._filtered(stretch.resampled(self.fps))
            pulse, opinion, motion = None, quality.second_opinion(even, fps=self.fps), even.motion
            evidence = replace(self.model.spectrogram(even, centres_s + even.times_s[0]), times_s=centres_s)
        else:
            pulse, opinion, motion = self._signals(stretch)
            if self._motion_filter:
                pulse = self._motion_filter(pulse, motion, fps=self.fps)
            evidence = spectrum.spectrogram(pulse, centres_s, fps=self.fps)
        if not np.isfinite(evidence.power).all():
            raise NoPulseError(f"no pulse: a stage of {self.name} gave values that are not finite")
        nyquist_bpm = 60 * min(stretch.fps, self.fps) / 2
        evidence = evidence.below(nyquist_bpm)
        rate_bpm = np.clip(self._tracker(evidence, pulse, fps=self.fps), MIN_BPM, min(MAX_BPM, nyquist_bpm))
        features = quality.window_features(
            evidence, np.nan_to_num(rate_bpm, nan=MIN_BPM), motion, opinion, fps=self.fps
        )
        return _Reading(
            np.where(evidence.power.any(axis=1), rate_bpm, np.nan), features, evidence.power, pulse
        )

    def _signals(self, stretch: Traces) -> tuple[Array, Array, Array]:
        """The pulse, the second opinion and the motion on the even clock.

        They come from cross-faded blocks, so that no stage's memory grows with the video.
        """
        frames, overlap = round(_duration_s(stretch) * self.fps), round(_BLOCK_OVERLAP_S * self.fps)
        blocks = math.ceil(frames / (_BLOCK_S * self.fps))
        length = math.ceil((frames + (blocks - 1) * overlap) / blocks)
        fade = np.minimum(np.minimum(np.arange(length), np.arange(length)[::-1]) + 1, overlap) ** 2.0
        (pulse, opinion, weight), motion = np.zeros((3, frames)), np.zeros((frames, 2), np.float32)
        refusal = None
        for start in segment_starts(frames, length, length - overlap):
            rows = slice(start, start + length)
            times_s = stretch.times_s[0] + np.arange(rows.start, rows.stop) / self.fps
            first, stop = np.searchsorted(stretch.times_s, [times_s[0] - 1, times_s[-1] + 1])
            block = stretch[first:stop].at(times_s)
            motion[rows] = block.motion
            try:
                block = self._filtered(block)
                pulse[rows] += fade * self._extractor(block, fps=self.fps)
                opinion[rows] += fade * quality.second_opinion(block, fps=self.fps)
                weight[rows] += fade
            except NoPulseError as error:  # the rest of a long video may still be readable
                refusal = error
        if refusal and not weight.any():
            raise refusal
        return pulse / np.maximum(weight, 1), opinion / np.maximum(weight, 1), motion

    def _filtered(self, even: Traces) -> Traces:
        for apply in self._filters:
            even = apply(even, fps=self.fps)
        return even

    def _clips_mean_bpm(self, stretches: list[Traces]) -> float | None:
        if self.model is None or not self.model.spec.random_clips:
            return None
        return self.model.mean_bpm([self._filtered(stretch.resampled(self.fps)) for stretch in stretches])

    def _refuse_nonsense(self) -> None:
        config = self.config
        if config.motion_filter and not self._gives_wave:
            raise InputError(
                f"motion_filter={config.motion_filter.name}: it cleans a pulse wave, and this network gives "
                "rates; set motion_filter=none, or use the filter motion_regression before the network"
            )
        if self.face.crop_px and config.filters:
            raise InputError(
                f"filters=[{config.filters[0].name}]: filters change traces, and this network reads pixels; "
                "set filters=[]"
            )

    def _rehearse(self) -> None:
        """Run each classical stage on a few seconds of noise, so that a bad option fails before any video."""

        def run(kind: str, stage: Stage, function: Callable[..., Any], *inputs: Any) -> Any:
            try:
                return function(*inputs, fps=self.fps)
            except NoPulseError:
                return None
            except (InputError, TypeError) as error:
                raise InputError(f"{kind}={stage.name}: {error}") from error

        frames = round(windows.MIN_WINDOW_S * self.fps)
        rgb = np.random.default_rng(0).normal(128, 1, (frames, *self.face.grid, 3))
        traces, pulse = Traces.from_rgb(rgb, fps=self.fps), rgb[:, 0, 0, 1] - 128
        for stage, apply in zip(self.config.filters, self._filters, strict=True):
            run("filter", stage, apply, traces)
        if self.model is None:
            run("extractor", self.config.extractor, self._extractor, traces)
        if self.config.motion_filter and self._motion_filter:
            run("motion_filter", self.config.motion_filter, self._motion_filter, pulse, traces.motion)
        evidence = spectrum.spectrogram(pulse, np.array([windows.MIN_WINDOW_S / 2]), fps=self.fps)
        run("tracker", self.config.tracker, self._tracker, evidence, pulse if self._gives_wave else None)


def load(
    name: str = DEFAULT_METHOD, overrides: Sequence[str] = (), checkpoint: Path | str | None = None
) -> Method:
    """A named method, changed by overrides such as `tracker=me`, with the network in `checkpoint`."""
    return Method(load_method(name, overrides), None if checkpoint is None else load_model(checkpoint))


def _duration_s(traces: Traces) -> float:
    return traces.end_s - float(traces.times_s[0]) if len(traces) > 1 else 0.0


def _why_no_stretch(traces: Traces, seen: list[Traces]) -> str:
    needed = f"a rate needs at least {windows.MIN_WINDOW_S:g} s"
    if not traces.valid.any():
        return f"no face was found, and {needed} of one"
    # Rounded down, so that 4.96 s is not refused as 5.0.
    video_s, longest_s = (
        np.floor(10 * np.array([_duration_s(traces), max(map(_duration_s, seen), default=0)])) / 10
    )
    if not windows.long_enough(_duration_s(traces)):
        return f"too short: the video lasts {video_s:.1f} s, and {needed}"
    if traces.fps < MIN_CAMERA_FPS:
        return f"too few frames: {traces.fps:.1f} a second, and a pulse needs {MIN_CAMERA_FPS:g}"
    return f"too short: the face is seen for {longest_s:.1f} s without a break, and {needed}"


def _moving_windows(stretch: Traces, bounds_s: Array) -> Array:
    """Which windows show a picture that changes. In the others a method would read rounding errors."""
    changes = np.append(0, np.cumsum(np.abs(np.diff(stretch.face_rgb(), axis=0)).max(axis=1) > 1e-7))
    first, last = np.minimum(np.searchsorted(stretch.times_s, bounds_s.T), len(stretch) - 1)
    moving = changes[last] - changes[first] >= _MIN_CHANGES_HZ * (bounds_s[:, 1] - bounds_s[:, 0])
    if not moving.any():
        raise NoPulseError("no pulse: the face does not change, as in a frozen, saturated or black picture")
    return moving


def _joined(
    waves: list[tuple[float, Array]], first_s: float, end_s: float, *, fps: float
) -> tuple[Array, Array]:
    """The times and values of the stretches' pulses end to end, with NaN for every gap and cut."""
    times_s: list[Array] = []
    values, reached_s = [], first_s
    for start_s, pulse in [*waves, (end_s, np.empty(0))]:
        gap_s = np.arange(reached_s, start_s - 1 / fps, 1 / fps)
        if times_s and len(pulse) and not len(gap_s):
            gap_s = np.array([(times_s[-1][-1] + start_s) / 2])
        times_s += [gap_s, start_s + np.arange(len(pulse)) / fps]
        values += [np.full(len(gap_s), np.nan), pulse]
        reached_s = start_s + len(pulse) / fps
    return np.concatenate(times_s), np.concatenate(values)
