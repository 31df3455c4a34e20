"""What devices call their columns, written as `Table.columns` has them."""

import re
from collections.abc import Sequence
from itertools import product


def _names(stems: str, units: str) -> tuple[str, ...]:
    pairs = product(stems.split(), ["", *units.split()])
    return tuple(f"{stem}_{unit}".strip("_") for stem, unit in pairs)


_VOLTS = "v mv μv uv au a_u raw signal wave value adc 1 0"
_PER_MINUTE = "bpm 1_min min per_min per_minute"
SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_CLOCK_UNITS = "hh_mm_ss h_mm_ss h_m_s mm_ss hh_mm_ss_mmm hh_mm_ss_ms utc local iso"

TIMES = (
    "time_s",
    *_names(
        "time timer elapsed elapsed_time time_elapsed t timestamp time_stamp timestamps sensor_timestamp "
        "unix unix_time unix_timestamp timestamp_unix epoch "
        "phone_timestamp phone_data_rx_timestamp datetime date_time clock clock_time local_time",
        " ".join([*SECONDS_PER_UNIT, _CLOCK_UNITS]),
    ),
    *("seconds", "sec", "secs", "milliseconds", "millis", "ms", "date", "second"),
)
RATES = (
    "heart_rate_bpm",
    *_names("hr heart_rate heartrate pulse pulse_rate pulserate pr", f"{_PER_MINUTE} beats_min"),
    *("bpm", "beats_min", "beats_per_minute"),
)
HEART = {
    "ppg": _names(
        "ppg bvp pleth plethysmogram pulse_wave pulse_waveform pulsewaveform wave waveform", _VOLTS
    ),
    "ecg": _names("ecg ekg", _VOLTS),
    "blood_pressure": _names("blood_pressure bp abp", "mmhg"),
    "rr": _names(
        "rr r_r rri rr_interval rr_intervals r_r_interval ibi "
        "inter_beat_interval interbeat_interval pp_interval",
        "ms msec s sec seconds",
    ),
    "rate": RATES,
    "marks": _names("peak peaks beat beats r_peak r_peaks rpeaks ecg_r_peaks ppg_peaks", ""),
}
"""The names of each kind of reference, with the kind that tells most first. Marks are above 0 at a beat."""
PLAIN_HEART = {"ppg": "ppg", "ecg": "ecg", "blood_pressure": "blood_pressure", "heart_rate_bpm": "rate"}
"""The project's own names and their kinds. Beside `time_s`, they win over a device's."""
BREATHING_RATES = (
    "breathing_rate_per_min",
    *_names(
        "breathing_rate breath_rate respiration_rate respiratory_rate resp_rate",
        f"{_PER_MINUTE} rpm brpm breaths_min",
    ),
    *("breaths_min", "breaths_per_minute", "rr_breaths_min", "rr_rpm"),
)
BREATHING = {"wave": _names("breathing respiration resp rsp", f"{_VOLTS} volts"), "rate": BREATHING_RATES}
SPO2 = _names("spo2 sp_o2 oxygen_level o2_saturation oxygen_saturation", "percent")
_WORDS = {
    "ppg": re.compile(r"ppg|bvp|pleth|plethysmogram"),
    "ecg": re.compile(r"ecg|ekg"),
    "breathing": re.compile(r"breathing|respiration|resp|rsp"),
}
_DERIVED = {
    "hr",
    "rate",
    "bpm",
    "rpm",
    "ibi",
    "rr",
    "interval",
    "peaks",
    "quality",
    "status",
    "time",
    "timestamp",
}
"""Words that make `PPG IBI` or `ECG status` something else than the wave."""


def times(names: Sequence[str]) -> list[str]:
    """The columns that hold time, the best first. A device may put its own name in front."""
    known = [name for name in dict.fromkeys(TIMES) if name in names]
    return known or [name for name in names if re.search(r"(^|_)time_?stamp|^time_", name)]


def mentioning(kind: str, names: Sequence[str]) -> list[str]:
    """The names that have a word for this wave among others, as `EKG - ERS100C` and `PPG100C` do."""
    words = {name: re.findall(r"[^\W\d_]+", name) for name in names}
    return [
        name
        for name in names
        if any(map(_WORDS[kind].fullmatch, words[name])) and not _DERIVED & {*words[name]}
    ]


def seconds_per_unit(name: str) -> float | None:
    """What the unit at the end of a name is worth; None without one."""
    return SECONDS_PER_UNIT.get(name.rpartition("_")[2])
