"""Variability and breathing in words. Light enough for the command line to import."""

from collections.abc import Mapping, Sequence
from typing import Any


def describe_signs(found: Mapping[str, Any], *, brief: bool = False) -> str:
    """Each figure that is not withheld, with its 90% interval.

    Args:
        found: The fields of a result, a range or a reading, as in JSON.
        brief: For the narrow panel of the live view.
    """
    variability = found.get("variability") or {}
    figures = [
        ("SDNN {} ms", 0, variability.get("sdnn_ms"), variability.get("sdnn_interval_ms")),
        ("RMSSD {} ms", 0, variability.get("rmssd_ms"), variability.get("rmssd_interval_ms")),
        ("{} breaths/min", 1, found.get("breathing_rate_per_min"), found.get("breathing_interval_per_min")),
    ]
    parts, label = [], "" if brief else "90% interval "
    for text, digits, value, interval in figures:
        if value is None:
            continue
        parts.append(text.format(f"{value:.{digits}f}"))
        if interval:
            parts[-1] += f" ({label}{_bounds(interval, digits, '-' if brief else ' to ')})"
            label = ""
    return ", ".join(parts)


def _bounds(interval: Sequence[float], digits: int, joint: str) -> str:
    return joint.join(f"{bound:.{digits}f}" for bound in interval)
