"""What each segment of a video gave, put together as one `Estimate`."""

from bisect import bisect
from dataclasses import dataclass

import numpy as np

from rppg_dl.classical.spectrum import RATES_BPM, WINDOW_S, Spectrogram
from rppg_dl.pipeline.refusals import NO_SIGNAL, why_no_segment
from rppg_dl.pipeline.segment import duration_s
from rppg_dl.traces import Array, Traces
from rppg_dl.vitals import quality, windows
from rppg_dl.vitals.estimate import Estimate


@dataclass(frozen=True, eq=False)
class SegmentReading:
    """What one segment gave, with a row for each of its windows. A window without a rate has NaN."""

    rate_bpm: Array
    features: Array
    power: Array
    pulse: Array | None
    advice: str | None = None


class Timeline:
    """A video's windows, and the segments of one unbroken face track that they lie in.

    Attributes:
        segments: Those that are long enough for a window.
        windows_s: The start and end of every window, shape (windows, 2).
        rows: For each segment, the indices of its windows.
        bounds_s: For each segment, those rows of `windows_s`.
    """

    def __init__(self, traces: Traces, window_s: float = WINDOW_S) -> None:
        self._traces, self._filmed_s = traces, traces.filmed_spans_s()
        self.segments = [each for each in traces.segments() if windows.long_enough(duration_s(each))]
        spans_s = [(segment.start_s, segment.end_s) for segment in self.segments]
        self.windows_s, owner = windows.place_between_jumps(self._filmed_s, spans_s, window_s)
        self.rows = windows.rows_by_span(owner)
        self.bounds_s = [self.windows_s[rows] for rows in self.rows]

    def joined(
        self, readings: list[SegmentReading | str], calibration: quality.Calibration, *, fps: float
    ) -> Estimate:
        """The estimate from each segment's reading, or the reason why it has none."""
        count = len(self.windows_s)
        rate_bpm, features = np.full(count, np.nan), np.full((count, len(quality.FEATURES)), np.nan)
        power = np.zeros((count, len(RATES_BPM)), np.float32)
        obstacle, waves = NO_SIGNAL if self.segments else why_no_segment(self._traces), []
        for segment, rows, reading in zip(self.segments, self.rows, readings, strict=True):
            if isinstance(reading, str):
                obstacle = reading
                continue
            rate_bpm[rows], features[rows] = reading.rate_bpm, reading.features
            power[rows, : reading.power.shape[1]] = reading.power
            if reading.pulse is not None:
                waves.append((float(segment.times_s[0]), reading.pulse))
        measured = np.isfinite(rate_bpm)
        features[~measured], power[~measured] = np.nan, 0
        pulse_times_s, pulse = self._end_to_end(waves, fps=fps) if waves else (None, None)
        return Estimate(
            start_s=self.windows_s[:, 0],
            end_s=self.windows_s[:, 1],
            rate_bpm=rate_bpm,
            quality=np.nan_to_num(calibration.quality(features)),
            features=features,
            spectrogram=Spectrogram(self.windows_s.mean(axis=1), RATES_BPM, power),
            pulse=pulse,
            pulse_times_s=pulse_times_s,
            obstacle=None if measured.any() else obstacle,
        )

    def _end_to_end(self, waves: list[tuple[float, Array]], *, fps: float) -> tuple[Array, Array]:
        """The times and values of waves that start at the given times, with NaN for every gap and cut."""
        times_s: list[Array] = []
        values, reached_s = [], self._traces.start_s
        for start_s, wave in [*waves, (self._traces.end_s, np.empty(0))]:
            gap_s = self._filmed_within(reached_s, start_s - 1 / fps, fps=fps)
            if times_s and len(wave) and not len(gap_s):
                gap_s = np.array([(times_s[-1][-1] + start_s) / 2])
            times_s += [gap_s, start_s + np.arange(len(wave)) / fps]
            values += [np.full(len(gap_s), np.nan), wave]
            reached_s = start_s + len(wave) / fps
        return np.concatenate(times_s), np.concatenate(values)

    def _filmed_within(self, start_s: float, end_s: float, *, fps: float) -> Array:
        """Even times between two others, less those that the video's clock jumped over."""
        first = bisect(self._filmed_s, start_s, key=lambda span: span[1])
        stop = bisect(self._filmed_s, end_s, key=lambda span: span[0])
        spans_s = np.reshape(self._filmed_s[first:stop], (-1, 2)).clip(start_s, max(start_s, end_s))
        return np.concatenate(
            [np.empty(0), *(np.arange(low_s, high_s, 1 / fps) for low_s, high_s in spans_s)]
        )
