"""`Method`: the components that a config names, run in order."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from rppg_dl.classical.options import NoPulseError
from rppg_dl.classical.spectrum import MAX_BPM, MIN_BPM
from rppg_dl.config import DEFAULT_METHOD, MethodConfig, Region, any_region, load_method
from rppg_dl.errors import InputError
from rppg_dl.models.model import Model, load_model
from rppg_dl.pipeline import checks, fingertip
from rppg_dl.pipeline.extractors import build_extractor
from rppg_dl.pipeline.other_windows import in_windows_of
from rppg_dl.pipeline.refusals import false_rates, readable_windows
from rppg_dl.pipeline.segment import EvenSegment
from rppg_dl.pipeline.timeline import SegmentReading, Timeline
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals.advice import FINGERTIP, advice
from rppg_dl.vitals.clock import steady_times_s
from rppg_dl.vitals.estimate import Estimate
from rppg_dl.vitals.features import FEATURES, OF_OPINION, OF_REGIONS, window_features
from rppg_dl.vitals.quality import kind_of
from rppg_dl.vitals.signs import Signs, read_signs


class Method:
    """Filters, an extractor, a motion filter and a tracker, ready to run.

    Args:
        model: The network of the `network` extractor; the shipped one by default.
        is_default: Whether the user named no method and no model. Only then may the network give way to
            the fingertip's method, on traces of that colour.

    Attributes:
        face: The settings that its traces must be extracted with.
        fps: The even clock that its components run on.
        calibration: Turns the features of its windows into their quality.

    Raises:
        InputError: If the components make no sense together, or an option is out of range.
    """

    def __init__(self, config: MethodConfig, model: Model | None = None, *, is_default: bool = False) -> None:
        self._default = config if is_default else None
        self._is_fingertip = config.extractor.name == fingertip.EXTRACTOR
        if model or config.extractor.name == "network":
            model = model or load_model()
            config = checks.fitted_to_model(config, model)
        self.config, self.model, self.name = config, model, config.name
        self._filters = [component.build() for component in config.filters]
        self._extractor = build_extractor(config, model)
        self._motion_filter = config.motion_filter and config.motion_filter.build()
        self._tracker = config.tracker.build()
        self.face, self.fps = self._extractor.face, self._extractor.fps
        self.calibration = self._extractor.calibration
        checks.rehearse(config, self._extractor, model)

    def estimate(self, traces: Traces, *, source: str = "", every_feature: bool = False) -> Estimate:
        """Rates in windows of `window_s`, one per second from the first frame.

        Each segment of one unbroken face track is read on its own. For live use, pass the latest
        frames: the last window always ends where the traces do. A warning names their `source`.
        To fit a calibration, ask for `every_feature`, also those that the present one does not weigh.
        """
        on_lens = self._is_fingertip or fingertip.looks_like_fingertip(traces)
        if on_lens and self.model:
            _warn(source, fingertip.GUESSED if self.for_fingertips else fingertip.NOT_GUESSED)
            if self.for_fingertips:
                return self.for_fingertips.estimate(traces, source=source, every_feature=every_feature)
        for message in checks.idle_components(self.config, traces):
            _warn(source, message)
        if self._is_fingertip:
            traces = replace(traces, times_s=steady_times_s(traces.times_s))
        timeline, calibration = Timeline(traces), self.calibration.of(traces)
        weighed = set(FEATURES if every_feature else calibration.weights)
        if kind_of(traces):  # a table has too few regions to tell anything by
            weighed -= OF_REGIONS
        readings: list[SegmentReading | str] = []
        for segment, bounds_s in zip(timeline.segments, timeline.bounds_s, strict=True):
            try:
                readings.append(self._read(segment, bounds_s, on_lens=on_lens, weighed=weighed))
            except NoPulseError as error:
                readings.append(str(error))
        estimate = timeline.joined(readings, calibration, fps=self.fps)
        estimate = replace(estimate, fingertip=self._is_fingertip)
        if estimate.obstacle:
            return in_windows_of(self.config.window_s, estimate, traces, fps=self.fps)
        if estimate.reason:
            longest = max(zip(timeline.segments, readings, strict=True), key=lambda each: len(each[0]))
            estimate = replace(estimate, advice=self._advice(*longest, on_lens=on_lens))
        segments = [EvenSegment(segment, self._filters, fps=self.fps) for segment in timeline.segments]
        estimate = replace(estimate, clips_mean_bpm=self._extractor.video_bpm(segments))
        return in_windows_of(self.config.window_s, estimate, traces, fps=self.fps)

    def signs(self, traces: Traces, estimate: Estimate) -> Signs:
        """Beats, their variability and breathing, given this method's estimate of the same traces."""
        return read_signs(traces, estimate.tracked or estimate, is_drawn=self.model is not None)

    @cached_property
    def for_fingertips(self) -> "Method | None":
        """The method that takes this one's place on traces of a fingertip's colour, if any does."""
        return Method(fingertip.fingertip_config(self._default)) if self._default else None

    def _read(self, segment: Traces, bounds_s: Array, *, on_lens: bool, weighed: set[str]) -> SegmentReading:
        """Every component on one segment: filters, extractor, motion filter, tracker and quality."""
        readable = readable_windows(segment, bounds_s)

        filtered = EvenSegment(segment, self._filters, fps=self.fps)
        signals = filtered.signals(self._extractor.pulse, with_opinion=bool(weighed & OF_OPINION))
        pulse = signals.pulse
        if self._motion_filter:
            pulse = self._motion_filter(pulse, signals.motion, fps=self.fps)

        centres_s = bounds_s.mean(axis=1) - segment.start_s
        evidence = self._extractor.evidence(filtered, pulse, centres_s)
        if not np.isfinite(evidence.power).all():
            raise NoPulseError(f"no pulse: a component of {self.name} gave values that are not finite")
        nyquist_bpm = 60 * min(segment.fps, self.fps) / 2
        evidence = evidence.below(nyquist_bpm)
        rate_bpm = np.clip(self._tracker(evidence, pulse, fps=self.fps), MIN_BPM, min(MAX_BPM, nyquist_bpm))

        features = window_features(
            evidence,
            np.nan_to_num(rate_bpm, nan=MIN_BPM),
            signals.motion,
            signals.opinion,
            fps=self.fps,
            pulse=pulse,
            changes=signals.changes,
            unrest=signals.unrest,
            segment=segment if weighed & OF_REGIONS else None,
        )
        rate_bpm = np.where(readable & evidence.power.any(axis=1), rate_bpm, np.nan)
        is_false, cause = false_rates(segment, bounds_s, rate_bpm, on_lens=on_lens)
        features[is_false] = np.nan  # which makes the quality 0
        return SegmentReading(rate_bpm, features, evidence.power, pulse, advice=cause)

    def _advice(self, segment: Traces, reading: SegmentReading | str, *, on_lens: bool) -> str | None:
        if not isinstance(reading, str) and reading.advice:
            return reading.advice
        return FINGERTIP if on_lens else advice(segment, on_forehead=self.face.region == "forehead")


def _warn(source: str, message: str) -> None:
    warnings.warn(f"{source}: {message}" if source else message, stacklevel=3)


def load(
    name: str | None = None,
    overrides: Sequence[str] = (),
    checkpoint: Path | str | None = None,
    *,
    region: Region = None,
) -> Method:
    """A named method, changed by overrides such as `tracker=me`, with the network in `checkpoint`."""
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"checkpoint: a {type(checkpoint).__name__} is no path; save it and give the path")
    config = load_method(DEFAULT_METHOD if name is None else name, overrides)
    if region is not None:
        config = replace(config, face=replace(config.face, region=any_region(region)))
    model = None if checkpoint is None else load_model(checkpoint)
    method = Method(config, model, is_default=name is None and model is None)
    if region is not None:  # asked for by name, it also takes the place of a model's own
        method.face = checks.with_region(method.face, config.face.region)
    return method
