"""Adaptive filters, which learn sample by sample what a reference signal explains and subtract it."""

from dataclasses import replace

import numpy as np

from rppg_dl.classical.motion import activity, moving_part, tap_matrix
from rppg_dl.classical.spectrum import TINY
from rppg_dl.errors import require_between
from rppg_dl.traces import Array, Traces


def nlms(
    pulse: Array,
    motion: Array,
    *,
    fps: float,
    taps: int = 8,
    step: float = 0.1,
    gate: bool = True,
    band_pass: bool = True,
) -> Array:
    """Normalised LMS on the head's position: equation 8 of Zhu et al. (2025), with `taps` for each axis.

    Args:
        gate: Act only as far as `activity` finds real movement, and so leave the pulse of someone
            sitting still alone. The paper, whose subjects all exercise, has no gate.
        band_pass: Take the drift out of the position. The paper does not; its mean is taken out either way.
    """
    require_between(1, 64, taps=taps)
    require_between(0, 1.9, step=step)
    active = activity(motion, fps=fps) if gate else np.ones(len(motion))
    if not active.any():
        return pulse
    references = tap_matrix(
        moving_part(motion, fps=fps) if band_pass else motion - motion.mean(axis=0), int(taps)
    )
    steps = active * step / (np.einsum("ij,ij->i", references, references) + 1e-9)
    return pulse - active * lms_fit(pulse, references, steps)[0]


def lms(traces: Traces, *, fps: float, taps: int = 8, step: float = 0.1) -> Traces:
    """Plain LMS on every region, a baseline of Yang, Yang and Wu (2019).

    The paper names no reference signal; here it is the head's position. The step is one constant,
    `step` over the largest energy in the taps, which keeps the filter stable.
    """
    require_between(1, 64, taps=taps)
    require_between(0, 1.9, step=step)
    references = tap_matrix(moving_part(traces.motion, fps=fps), int(taps))
    steps = np.full(len(traces), step / (np.einsum("ij,ij->i", references, references).max() + 1e-9))
    change = moving_part(traces.rgb.reshape(len(traces), -1), fps=fps)
    return _without(traces, lms_fit(change, references, steps)[0])


def rls(traces: Traces, *, fps: float, memory_s: float = 10.0) -> Traces:
    """Illumination rectification: equations 3-7 of Subramaniam and Rajitha, on every region and colour.

    Each trace loses a multiple, found by recursive least squares, of the background's same colour.
    The paper gives no forgetting factor; here the past fades over `memory_s`. Slow drift is left out
    of the fit.
    """
    require_between(0.5, 3600, memory_s=memory_s)
    light = moving_part(traces.background, fps=fps)[:, None, None]
    return _without(traces, rls_fit(moving_part(traces.rgb, fps=fps), light, 1 - 1 / (memory_s * fps))[0])


def lms_fit(desired: Array, references: Array, steps: Array) -> tuple[Array, Array]:
    """Widrow's rule: what the references explain, shaped like `desired`, and the last weights.

    Args:
        desired: Shape (frames,) or (frames, signals).
        references: Shape (frames, taps).
        steps: The step at each frame, shape (frames,).
    """
    weights, explained = np.zeros((references.shape[1], *desired.shape[1:])), np.empty(desired.shape)
    for frame, (reference, step) in enumerate(zip(references, steps, strict=True)):
        explained[frame] = reference @ weights
        weights += np.multiply.outer(reference, step * (desired[frame] - explained[frame]))
    return explained, weights


def rls_fit(desired: Array, reference: Array, forgetting: float) -> tuple[Array, Array]:
    """Recursive least squares with one tap: what the reference explains, and the last gains.

    Time is the first axis of both signals, and the other axes broadcast.
    """
    gains, explained = np.zeros(desired.shape[1:]), np.empty(desired.shape)
    # Starting from one typical sample's energy keeps the first gains from leaping.
    energy = (reference**2).mean(axis=0)
    for frame, sample in enumerate(reference):
        energy = forgetting * energy + sample**2 + TINY
        explained[frame] = gains * sample
        gains += (desired[frame] - explained[frame]) * (sample / energy)
    return explained, gains


def _without(traces: Traces, explained: Array) -> Traces:
    change = (explained - explained.mean(axis=0)).reshape(traces.rgb.shape)
    return replace(traces, rgb=traces.rgb - change.astype(np.float32))
