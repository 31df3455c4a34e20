"""Subtracting a stride from traces, and sparing a pulse that lies near it or keeps step with it.

A stride is a few harmonics of the head's bounce. Each has one pattern over regions and colours, and one
size and phase that drift. So few numbers are fitted, where a fit to each region on its own would cut a
notch out of the pulse.
"""

from dataclasses import replace

import cv2
import numpy as np

from rppg_dl.classical.segments import by_segments
from rppg_dl.classical.spectrum import MAX_BPM, MIN_BPM, TINY, band_limited
from rppg_dl.traces import Array, Traces

_MULTIPLES = (0.5, 1, 1.5, 2, 2.5, 3, 4)
"""Of the bounce's rate. They come in halves, because a body sways once in two steps."""
_SLOWEST_HZ, _QUICKEST_HZ = 0.35, 8.0
_STEP_S = 0.1
"""Fits are to changes over this long, in which slow drift counts for little."""
_DRIFT_S, _DRIFT_STEPS = 3.0, 4
_SIDE_BAND_HZ, _SMOOTHING_HZ = 0.4, 0.2
_EVEN_SHARE = 0.65
"""Of a pulse's amplitude, at least this much is common to all skin. What a tracker leaves is half or less."""
_LARGEST_PULSE = 0.01  # amplitude in green, as a share of the light
_STILL_SHARE = 0.1  # of the bounce
_DOUBTED_SHARES = (0.3, 1.0)  # of the amplitude that is left in the pulse's band
_COLOURS, _GREENS, _MOTION, _HEAD = slice(-5), slice(1, -5, 3), slice(-5, -3), slice(-3)
"""Columns of the signals: each region's colours, the head's motion, and last the background."""


def without_stride(traces: Traces, striding: Array, *, window_s: float) -> Traces:
    """Traces less the stride in their colours, motion and background. Their clock may be uneven.

    A pulse that keeps step with the stride stays, unless the head moves at the pulse's own rate.

    Args:
        striding: From 0 to 1 where there is a stride, shape (frames,).
        window_s: How long each harmonic keeps its pattern.
    """
    frames, fps = len(traces), traces.fps
    lag = min(max(round(_STEP_S * fps), 1), frames - 1)
    signals = np.hstack([traces.rgb.reshape(frames, -1), traces.motion, traces.background], dtype=np.float32)
    waves, rates_bpm = _harmonics(traces, lag)
    waves *= striding[:, None]
    waves = waves.compress(~_is_pulse(traces, rates_bpm, _patterns(waves, signals, lag)), axis=1)
    if not waves.size:
        return traces
    drift, even = round(fps * max(_DRIFT_S, _DRIFT_STEPS * 60 / rates_bpm[1])), _even_patterns(traces)
    for _ in range(2):
        waves *= _gains(waves, signals[:, _HEAD], even, lag, drift)
    patterns, count = _patterns(waves, signals[:, _COLOURS], lag), 2 * waves.shape[1]

    def fitted(columns: Array) -> Array:
        steps = columns[:, lag:] - columns[:, :-lag]
        return columns[..., :count] @ _solved(steps[..., :count], steps[..., count:])

    signals -= by_segments(fitted, np.hstack([waves.view(np.float32), signals]), round(window_s * fps))
    side_bands = _side_bands(waves, patterns, signals[:, _COLOURS], lag, fps=fps)
    signals[:, _COLOURS] -= side_bands
    # Unsteady shading never goes whole. Its stride then stays in the motion, to cast doubt on rates near it.
    weights = _skin_weights(traces) / _green_levels(traces)
    unsteady = side_bands[:, 1::3] @ weights
    rest = band_limited(signals[:, _GREENS] @ weights, fps=fps)
    doubt = np.interp(unsteady.std() / (rest.std() + TINY), _DOUBTED_SHARES, (0, 1))
    signals[:, _MOTION] += doubt * (traces.motion - signals[:, _MOTION])
    rgb, motion, background = np.split(signals, [_MOTION.start, _MOTION.stop], axis=1)
    return replace(traces, rgb=rgb.reshape(traces.rgb.shape), motion=motion, background=background)


def _harmonics(traces: Traces, lag: int) -> tuple[Array, Array]:
    """Complex waves that follow the bounce's phase and size, shape (frames, harmonics), and their rates.

    Some cameras stamp a frame when it arrives, and not when it was exposed. So the frames are also tried
    as evenly spaced, and the clock on which the waves fit the bounce better is taken.
    """
    height, even_s = traces.motion[:, 1:], np.linspace(traces.start_s, traces.times_s[-1], len(traces))
    clocks = [even_s] if np.abs(traces.times_s - even_s).max() < 1e-4 else [traces.times_s, even_s]

    def on_clock(times_s: Array) -> tuple[Array, Array]:
        bounce, rate_bpm = _bounce(np.interp(even_s, times_s, height[:, 0]), fps=traces.fps)
        angle, size = (np.interp(times_s, even_s, x) for x in (np.unwrap(np.angle(bounce)), np.abs(bounce)))
        # Up to the top of the band, or what is left of a pulse in step would be read at a multiple.
        multiples = np.append(_MULTIPLES, np.arange(5, min(1.1 * MAX_BPM / rate_bpm, 9)))
        waves = np.exp(1j * np.outer(angle, multiples)) * size[:, None] / (size.mean() + TINY)
        return waves.astype(np.complex64), rate_bpm * multiples

    def misfit(waves: Array) -> float:
        left = height - (waves @ _patterns(waves, height, lag)).real
        return float(np.abs(left[lag:] - left[:-lag]).mean())

    return min(map(on_clock, clocks), key=lambda found: misfit(found[0]))


def _bounce(height: Array, *, fps: float) -> tuple[Array, float]:
    """The analytic signal of the strongest rhythm in the head's vertical speed, and its rate in bpm."""
    frames, size = len(height), _padded_size(len(height))
    bins, hz = np.fft.fft(np.gradient(height), size), np.fft.fftfreq(size, 1 / fps)
    stride_hz = hz[1 + (np.abs(bins) * (hz > _SLOWEST_HZ) * (hz < _QUICKEST_HZ))[1:].argmax()]
    gain = 1 / (1 + ((hz / stride_hz - 1) / 0.3) ** 6) / np.maximum(hz / stride_hz, 0.5)  # speed to height
    # The band-pass fades at both ends. Dividing by what it makes of a steady tone undoes that.
    tone = np.exp(2j * np.pi * stride_hz * np.arange(frames) / fps)
    bounce, faded = (np.fft.ifft(x * gain)[:frames] for x in (bins, np.fft.fft(tone, size)))
    return bounce * tone / faded, 60 * float(stride_hz)


def _is_pulse(traces: Traces, rates_bpm: Array, patterns: Array) -> Array:
    """Which harmonics belong to a pulse that keeps step with the bounce, shape (harmonics,).

    Such a pulse is faint and even over the skin. Shading can be too, but it is strongest at a rate at
    which the head moves. A pulse at that very rate cannot be told from it.
    """
    skin, green = _skin_weights(traces), patterns[:, _GREENS] / _green_levels(traces)
    common, moved = np.abs(green @ skin), np.linalg.norm(patterns[:, _MOTION], axis=1)
    strongest = common.argmax()
    is_pulse = (
        moved[strongest] < _STILL_SHARE * moved.max()
        and _EVEN_SHARE * np.sqrt(np.abs(green[strongest]) ** 2 @ skin) < common[strongest] < _LARGEST_PULSE
        and MIN_BPM <= rates_bpm[strongest] <= MAX_BPM
    )
    multiples = rates_bpm / rates_bpm[strongest]
    return is_pulse & np.isclose(multiples, multiples.round())


def _gains(waves: Array, signals: Array, even: Array, lag: int, drift: int) -> Array:
    """The factor by which each wave's size and phase are off in each frame, shape (frames, harmonics).

    The tracker's measure of the bounce also holds the head's other movements, and an error of a twentieth
    leaves more shading than there is pulse. A beamformer on each pattern measures it again. It is made
    blind to the `even` patterns, so that it does not follow the pulse.
    """
    patterns, steps = _patterns(waves, signals, lag), waves[lag:] - waves[:-lag]
    left = signals[lag:] - signals[:-lag] - (steps @ patterns).real
    beams = _beams(patterns, left[::lag], blind_to=even)
    seen = (left @ beams.view(np.float32)).view(np.complex64) * steps.conj()
    expected = np.abs(steps) ** 2 * np.einsum("hs,sh->h", patterns, beams).real / 2
    # `expected` is a ratio of signal to noise, so adding 1 leaves a faint harmonic as it was.
    errors = _smoothed(seen.view(np.float32), drift).view(np.complex64) / (_smoothed(expected, drift) + 1)
    return 1 + np.pad(errors, [(lag // 2, lag - lag // 2), (0, 0)], "edge")


def _side_bands(waves: Array, patterns: Array, left: Array, lag: int, *, fps: float) -> Array:
    """What is `left` of shading whose strength drifts apart from the bounce's, shape (frames, signals).

    Drift spreads a harmonic's power equally to both sides, and a pulse lies on one. So each rate loses
    only as much as stands above the noise at its mirror image.
    """
    beams = _beams(patterns, (left[lag:] - left[:-lag])[::lag]).T.conj()
    # Turned thus, the real and imaginary parts of a pattern can be measured apart, and may drift apart.
    turn = np.exp(-0.5j * np.angle((patterns * beams).sum(axis=1, keepdims=True)))
    parts, beams = (np.vstack([(x * turn).real, (x * turn).imag]) for x in (patterns, beams))
    beams /= (parts * beams).sum(axis=1, keepdims=True) + TINY
    courses = band_limited(left @ beams.T, fps=fps, low_hz=0.25, high_hz=fps)
    carriers, size = np.tile(np.exp(1j * np.angle(waves)), 2), _padded_size(len(left))
    hz = np.fft.fftfreq(size, 1 / fps)
    near = np.arange(-(reach := min(round(size / fps), size // 2)), reach + 1)  # the bins within 1 Hz
    bins = np.fft.fft(courses * carriers.conj(), size, axis=0)
    power = _smoothed(np.abs(bins[near]) ** 2, max(round(_SMOOTHING_HZ * size / fps), 5))
    shares = np.zeros(bins.shape)
    shares[near] = np.clip(2 * (power[::-1] - 2 * np.median(power, axis=0)) / (power + TINY), 0, 1)
    shares[np.abs(hz) > _SIDE_BAND_HZ] = 0
    return 2 * (np.fft.ifft(bins * shares, axis=0)[: len(left)] * carriers).real @ parts


def _beams(patterns: Array, noise: Array, *, blind_to: Array | None = None) -> Array:
    """Weights that see each pattern best through `noise` (samples, signals), shape (signals, harmonics)."""
    spread = noise.std(axis=0) + np.float32(1e-6)
    noise = noise / spread
    covariance = noise.T @ noise / len(noise) + 0.3 * np.eye(len(spread), dtype=np.float32)
    if blind_to is not None:
        blind = np.pad(blind_to, [(0, 0), (0, len(spread) - blind_to.shape[1])]) / spread
        blind /= np.linalg.norm(blind, axis=1, keepdims=True) + np.float32(1e-6)
        covariance += 1000 * blind.T @ blind
    columns = np.ascontiguousarray((patterns / spread).T.conj()).view(np.float32)
    return (cv2.solve(covariance, columns, flags=cv2.DECOMP_CHOLESKY)[1] / spread[:, None]).view(np.complex64)


def _even_patterns(traces: Traces) -> Array:
    """What an equal share of the light in all skin looks like in each channel, shape (3, regions * 3)."""
    levels = (traces.rgb.mean(axis=0) * traces.weight.mean(axis=0)[..., None]).reshape(-1, 3)
    return (np.eye(3)[:, None] * levels).reshape(3, -1).astype(np.float32)


def _skin_weights(traces: Traces) -> Array:
    skin = traces.weight.mean(axis=0).ravel() + TINY
    return skin / skin.sum()


def _green_levels(traces: Traces) -> Array:
    return traces.rgb[..., 1].mean(axis=0).ravel() + 1


def _patterns(waves: Array, signals: Array, lag: int) -> Array:
    """Complex amplitudes, shape (harmonics, signals): `(waves @ patterns).real` fits the signals."""
    rows = _solved((waves[lag:] - waves[:-lag]).view(np.float32), signals[lag:] - signals[:-lag])
    return rows[::2] - 1j * rows[1::2]


def _solved(references: Array, signals: Array) -> Array:
    """Least-squares weights, for one pair of (frames, columns) matrices or a stack of them."""
    gram = references.mT @ references
    ridge = 1e-5 * np.trace(gram, axis1=-2, axis2=-1)[..., None, None] + np.float32(1e-12)
    return np.linalg.solve(gram + ridge * np.eye(gram.shape[-1], dtype=gram.dtype), references.mT @ signals)


def _smoothed(columns: Array, frames: int) -> Array:
    kernel = np.hanning(frames | 1)[:, None]
    return cv2.filter2D(columns, -1, kernel / kernel.sum(), borderType=cv2.BORDER_CONSTANT)


def _padded_size(frames: int) -> int:
    """A length that transforms quickly, with room so that the ends do not meet."""
    return frames + -frames % 256 + 256
