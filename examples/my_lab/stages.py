"""A component of one's own."""

from rppg_dl.traces import Array, Traces


def red_over_green(traces: Traces, *, fps: float) -> Array:
    """An extractor: the ratio rises with blood volume and cancels changes of brightness."""
    red, green, _ = traces.face_rgb().T
    ratio = (red + 1) / (green + 1)
    return ratio / ratio.mean() - 1
