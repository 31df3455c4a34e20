"""Which channel holds the pulse, and in what form: by its name if that is sure, else by its shape."""

from contextlib import suppress

import numpy as np

from rppg_dl.data.sensor_files import columns, headerless, shapes
from rppg_dl.data.sensor_files.channels import Channels
from rppg_dl.data.sensor_files.timing import Timing
from rppg_dl.errors import InputError


def heart_channel(channels: Channels, wanted: str) -> tuple[str, str | None]:
    """The channel to read, and its kind if its name tells."""
    if wanted:
        name = channels.picked(wanted)
        return name, next((kind for each, kind in channels.heart() if each == name), None)
    if named := next(channels.heart(), None):
        return named
    signals = channels.signals()
    if signals == [headerless.UNNAMED]:
        return signals[0], "rr"
    if not signals:
        raise InputError(f"{channels.path}: its signal column is empty; fill it in")
    if len(signals) > 1 or signals[0] in (*columns.SPO2, *dict(channels.breathing())):
        raise _unknown(channels)
    return signals[0], None


def _unknown(channels: Channels) -> InputError:
    remedy = (
        "name the channel in the manifest's reference_channel, or call it ppg, ecg, rr_ms or heart_rate_bpm"
    )
    return channels.error("no name or shape in it tells where the pulse is", remedy)


def kind_and_timing(
    channels: Channels, name: str, kind: str | None, *, is_picked: bool
) -> tuple[str, Timing | None]:
    """What a channel holds, and its timing. The two go together, as a time without a unit may be in ms."""
    if kind not in (None, "rate", "rr"):
        return str(kind), channels.timing(name, is_wave=True)
    values = channels.values(name, strict=kind is not None or is_picked)
    if kind != "rate" and (intervals_ms := shapes.intervals_ms(values)) is not None:
        step_s = float(np.median(intervals_ms[intervals_ms > 0])) / 1000
        if kind == "rr":
            return kind, channels.timing(name, step_s=step_s)
        with suppress(InputError):
            found = channels.timing(name, step_s=step_s)
            if found and shapes.add_up(found.times_s(None)[0], intervals_ms / 1000):
                return "rr", found
    elif kind == "rr":
        raise InputError(f"{channels.path}: {name} holds no intervals between beats; give them in ms or s")

    could_be_rates = shapes.could_be_rates(values)
    may_be_rates = kind == "rate" or (is_picked and could_be_rates)
    with suppress(InputError):
        if found := channels.timing(name, is_wave=not (may_be_rates and could_be_rates)):
            needs_pulse = could_be_rates or not (is_picked or kind)
            if wave := shapes.wave_kind(found.times_s(None)[0], values, needs_pulse=needs_pulse):
                return wave, found
    if may_be_rates:
        return "rate", channels.timing(name)
    if is_picked:
        return "ppg", channels.timing(name, is_wave=True)
    channels.timing(name)  # a bad time would be the cause
    raise _unknown(channels)
