"""A bank of traces from video that was rendered, really encoded, and then read by our own front end.

Recording `index` depends on the index alone. Each is an entry of the trace cache with its
truth beside it, so a bank can be stopped, resumed and extended, and several processes can fill one.
"""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rppg_dl.config import FaceSettings
from rppg_dl.data import cache
from rppg_dl.data.extraction import Extractor
from rppg_dl.data.sources import Source
from rppg_dl.files import atomic_write
from rppg_dl.synth.video import render
from rppg_dl.synth.video.variety import Shot, clear_shot, random_shot, shared_shot
from rppg_dl.traces import Array, Traces
from rppg_dl.video import Frame

VERSION = 1
"""Raise this whenever the same index would give another video."""
_DURATION_S = 20.0
_TELL_EVERY = 25
_TRUTH = "truth.npz"


@dataclass(frozen=True, eq=False)
class Banked:
    """One recording. The front end may have lost the face in some frames, or never found it.

    Attributes:
        pulse: True blood volume with unit variance, zeros without a pulse, shape (frames,).
        rates_bpm: True heart rate, NaN without a pulse, shape (frames,).
        beats_s: When each beat rises most steeply, shape (beats,).
        breathing: How full the chest is, from -1 to about 1, shape (frames,).
        about: `index`, `activity`, `has_pulse`, `encodings` as dictionaries, and the fields of the `Scene`.
    """

    traces: Traces
    pulse: Array
    rates_bpm: Array
    beats_s: Array
    breathing: Array
    about: dict[str, Any]


def recordings(
    indices: Sequence[int], face: FaceSettings, *, clear: bool = False, shared: bool = False
) -> Iterator[Banked]:
    """These recordings in turn. Those not yet in the cache are built.

    Args:
        clear: Take them from a bank of people at rest with a strong pulse.
        shared: Take them from a bank of seated people in heavily compressed files.
    """
    kind = "clear" if clear else "shared" if shared else 0
    with closing(Extractor(face, in_process=True)) as extractor:
        for index in indices:
            source = _Banked(index, kind)
            path = cache.entry_path(source, face)
            if not (path.with_name(_TRUTH).exists() and cache.find(path)):
                if index % _TELL_EVERY == 0:
                    print(f"Rendering the bank: {index} of {len(indices)}, once", file=sys.stderr)
                _save_truth(path.with_name(_TRUTH), index, source.shot())
                extractor.build(source, path)
            yield load(path)


def load(path: Path) -> Banked:
    """The recording whose traces are at this path in the cache."""
    entry = cache.find(path)
    try:
        with np.load(path.with_name(_TRUTH), allow_pickle=False) as stored:
            truth = {name: stored[name] for name in ("pulse", "rates_bpm", "beats_s", "breathing")}
            about = json.loads(str(stored["about"]))
    except Exception:  # zipfile and numpy report damage with a dozen different errors
        path.with_name(_TRUTH).unlink(missing_ok=True)
        entry = None
    if entry is None:
        raise cache.CacheError(f"{path.parent}: missing or damaged; run again to rebuild it")
    return Banked(entry.load(), about=about, **truth)


@dataclass(frozen=True)
class _Banked(Source):
    index: int
    kind: str | int  # the bank's name in the cache
    path = None

    def shot(self) -> Shot:
        draw = {0: random_shot, "clear": clear_shot, "shared": shared_shot}[self.kind]
        return draw(0, self.index, duration_s=_DURATION_S)

    def frames(self) -> Iterator[Frame]:
        shot = self.shot()
        return render(shot.scene, shot.encodings)

    def fingerprint(self) -> Any:
        return ["bank", VERSION, self.kind, self.index, _DURATION_S]


def _save_truth(path: Path, index: int, shot: Shot) -> None:
    scene, times_s = shot.scene, shot.scene.times_s
    about = {"index": index, "activity": shot.activity, "has_pulse": bool(len(scene.beats_s))}
    about |= {"encodings": [asdict(encoding) for encoding in shot.encodings]} | asdict(scene)
    with cache.writing(), atomic_write(path) as partial:
        np.savez(
            partial,
            format_version=VERSION,
            about=json.dumps(about),
            pulse=scene.pulse(times_s).astype(np.float32),
            rates_bpm=scene.rates_bpm(times_s).astype(np.float32),
            beats_s=scene.beats_s,
            breathing=scene.breathing(times_s).astype(np.float32),
        )
