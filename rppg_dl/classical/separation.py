"""Blind source separation of the colour channels. Each extractor is `(traces, *, fps) -> pulse`.

One unmixing serves a whole block of up to three minutes. The pulse is the source whose spectrum has
the highest peak for its power. Grey video has one source, which is returned as it is.
"""

import warnings

import numpy as np
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from rppg_dl.classical.filters import trend
from rppg_dl.classical.spectrum import TINY, band_limited, spectrogram
from rppg_dl.errors import InputError
from rppg_dl.traces import Array, Traces


def ica(traces: Traces, *, fps: float, source: str = "periodic", band_pass: bool = True) -> Array:
    """Independent components of the detrended, standardised channels (Poh, McDuff and Picard 2010, 2011).

    They are found by FastICA, as by Subramaniam and Rajitha, where Poh et al. use JADE.

    Args:
        source: The most `periodic` one, or as Subramaniam and Rajitha the one that goes with `green`.
        band_pass: Off, the channels are not detrended and the pulse is not band-limited.
    """
    if source not in ("periodic", "green"):
        raise InputError(f"source={source}: choose periodic or green")
    rgb = traces.face_rgb()
    changes = rgb - (trend(rgb, fps=fps, cutoff_hz=0.4) if band_pass else rgb.mean(axis=0))
    sources = _principal_components(changes / (changes.std(axis=0) + 1e-6))
    if sources.shape[1] > 1:
        with warnings.catch_warnings():
            # Gaussian noise has no preferred rotation to converge to, and any will do.
            warnings.simplefilter("ignore", ConvergenceWarning)
            sources = FastICA(whiten=False, random_state=0).fit_transform(sources)
    if source == "green":
        sources = sources[:, [np.abs(changes[:, 1] @ sources).argmax()]]
    return _most_periodic(band_limited(sources, fps=fps) if band_pass else sources, changes[:, 1], fps)


def pca(traces: Traces, *, fps: float) -> Array:
    """Principal components of the band-passed channels (Lewandowska et al., FedCSIS, 2011)."""
    changes = band_limited(traces.face_rgb(), fps=fps)
    return _most_periodic(_principal_components(changes), changes[:, 1], fps)


def _principal_components(channels: Array) -> Array:
    """With unit variance, and without those that are only rounding errors, shape (frames, 1 to 3)."""
    components, sizes, _ = np.linalg.svd(channels - channels.mean(axis=0), full_matrices=False)
    rank = max(np.count_nonzero(sizes > 1e-4 * sizes[0]), 1)
    return components[:, :rank] * np.sqrt(len(channels)) * (sizes[0] > 0)


def _most_periodic(sources: Array, green: Array, fps: float) -> Array:
    """The source with the sharpest spectral peaks, signed to rise as green falls."""
    times_s = np.arange(0, len(sources) / fps, 5.0)
    powers = [spectrogram(source, times_s, fps=fps).power for source in sources.T]
    source = sources[
        :, np.argmax([np.mean(power.max(axis=1) / (power.sum(axis=1) + TINY)) for power in powers])
    ]
    return -source if source @ green > 0 else source
