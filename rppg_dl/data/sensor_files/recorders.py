"""The binary files of laboratory recorders: EDF and BDF through edfio, and BIOPAC's through bioread."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from rppg_dl.data.sensor_files import clock
from rppg_dl.data.sensor_files.channels import Channels
from rppg_dl.data.sensor_files.clock import Clock
from rppg_dl.data.sensor_files.timing import Timing
from rppg_dl.data.tables import column_name
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

MAX_SAMPLES = 50_000_000
"""In one channel: seven hours at 2 kHz."""
_EDF, _BDF = b"0       ", b"\xffBIOSEMI"


@dataclass(frozen=True)
class _Channel:
    label: str
    sample_hz: float
    samples: int
    read: Callable[[], Array]


class Recorded(Channels):
    """Channels that start together, each evenly sampled at a rate of its own. Each is read when asked for."""

    def __init__(self, path: Path, channels: list[_Channel], start: Clock | None, *warnings: str) -> None:
        self.path, self.warnings, self._start = path, warnings, start
        labels = [column_name(channel.label) for channel in channels]
        self.names = [
            label if label and labels.index(label) == index else f"{label or 'channel'}_{index + 1}"
            for index, label in enumerate(labels)
        ]
        self._channels = {
            name: replace(channel, read=cache(channel.read))
            for name, channel in zip(self.names, channels, strict=True)
        }

    def values(self, name: str, *, strict: bool = True) -> Array:
        channel = self._channels[name]
        if channel.samples > MAX_SAMPLES:
            limit = f"{name} has over {MAX_SAMPLES:,} samples, the limit"
            raise InputError(f"{self.path}: {limit}; save the part that was filmed, or sample less often")
        with _reading(self.path):
            if not 0 < channel.sample_hz < np.inf or not channel.samples:
                raise ValueError(f"{name} has no samples")
            return np.asarray(channel.read(), float)

    def timing(self, name: str, *, step_s: float | None = None, is_wave: bool = False) -> Timing:
        elapsed_s = np.arange(len(self.values(name))) / self._channels[name].sample_hz
        return Timing.since(self._start, elapsed_s)

    def signals(self) -> list[str]:
        return self.names


def recorded(path: Path, start: bytes) -> Recorded | None:
    """The channels of a recorder's file that begins with these bytes; None for any other file."""
    is_edf = start.startswith(_EDF) and b"\n" not in start[:256] and len(start) >= 256
    if is_edf or start.startswith(_BDF):
        with _reading(path):
            return _edf(path, is_bdf=not is_edf)
    if path.suffix.lower() == ".acq" and b"\0" in start:
        with _reading(path):
            return _biopac(path)
    return None


def _edf(path: Path, *, is_bdf: bool) -> Recorded:
    import edfio

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
    if edf.reserved.endswith("+D") and not edf.is_continuous:
        remedy = "split it into its continuous parts, as EDFbrowser does"
        raise InputError(f"{path}: a recording with pauses (EDF+D), which is not read; {remedy}")
    channels = [
        _Channel(
            signal.label,
            signal.sampling_frequency,
            signal.samples_per_data_record * edf.num_data_records,
            partial(getattr, signal, "data"),
        )
        for signal in edf.signals
    ]
    try:
        date = edf.startdate.isoformat()
    except ValueError:  # made anonymous
        date = ""
    is_cut = any("truncated" in str(warning.message) for warning in caught)
    cut = [f"it is cut off after {edf.duration:.0f} s; copy it again"] * is_cut
    return Recorded(path, channels, clock.from_texts([f"{date} {edf.starttime.isoformat()}"]), *cut)


def _biopac(path: Path) -> Recorded:
    import bioread

    def read(index: int) -> Array:
        return bioread.read(str(path), [index]).channels[index].data

    logging.getLogger("bioread").setLevel(logging.CRITICAL)  # it prints what it then raises
    if (file := bioread.read_headers(str(path))) is None:
        raise ValueError("no AcqKnowledge header")
    channels = [
        _Channel(channel.name, channel.samples_per_second, channel.point_count, partial(read, index))
        for index, channel in enumerate(file.channels)
    ]
    # AcqKnowledge marks each press of Start, with its time since version 4.
    segments = [marker for marker in file.event_markers or () if marker.type_code == "apnd"]
    began = segments[0].date_created_utc if segments and segments[0].sample_index == 0 else None
    start = clock.from_texts([began.isoformat()]) if began else None
    joined = f"its {len(segments)} segments are joined without their pauses; save the filmed one by itself"
    return Recorded(path, channels, start, *[joined] * (len(segments) > 1))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, ImportError, PermissionError):
        raise
    except Exception as error:  # the libraries raise another type for each kind of damage
        cause = " ".join(str(error).split())[:80]
        raise InputError(
            f"{path}: damaged or cut off ({cause}); copy it again, or export it as CSV"
        ) from error
