"""Installing and running a peer once, keeping what it gave, and reading its wave with our own tracker."""

import hashlib
import json
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
from measuring import Run, measure
from protocol import Result

from rppg_dl.classical import spectrum
from rppg_dl.config import load_method
from rppg_dl.files import write_text
from rppg_dl.pipeline.extractors import CLASSICAL_FPS
from rppg_dl.vitals.windows import window_grid

_SCRIPT, _REQUIREMENTS = (Path(__file__).with_name(name) for name in ("run.py", "requirements.txt"))
_VERSION = 1
"""Of a kept run. It is part of the file's name, so raising it runs the peers again."""


def run_peer(peer: str, videos: list[Path], folder: Path, *, again: bool = False) -> Run:
    """A peer's output and cost: as kept in `folder`, if it ran on the same files in the same version."""
    files = [(str(video), video.stat().st_size, video.stat().st_mtime_ns) for video in videos]
    key = hashlib.sha256(json.dumps([_REQUIREMENTS.read_text(), files]).encode()).hexdigest()
    kept = folder / f"{peer}-{key[:12]}-v{_VERSION}.json"
    if kept.exists() and not again:
        print(f"{peer}: scoring {kept}; --again runs it anew", file=sys.stderr)
        return Run(**json.loads(kept.read_text()))
    if peer.startswith("vitallens") and not shutil.which("ffmpeg"):
        sys.exit("vitallens needs the ffmpeg program; install it, or leave vitallens out of --peers")
    run = measure([_installed(folder / "venv"), _SCRIPT, peer, *videos])
    reasons = [result["reason"] for result in map(json.loads, run.stdout.splitlines())]
    if all(reasons):
        sys.exit(f"{peer} failed on every video, so it gets no figure: {reasons[0]}")
    write_text(kept, json.dumps(asdict(run)))
    return run


def with_our_tracker(result: Result) -> Result:
    """A peer's result with the rates that the default method's tracker reads from its wave."""
    times_s, pulse = (np.array(result.get(key, []), float) for key in ("pulse_times_s", "pulse"))
    known = np.isfinite(pulse)
    if not known.any() or not len(bounds_s := window_grid(0, times_s[-1])):
        return {}
    even = np.interp(np.arange(0, times_s[-1], 1 / CLASSICAL_FPS), times_s[known], pulse[known])
    wave = spectrum.band_limited(even, fps=CLASSICAL_FPS)
    evidence = spectrum.spectrogram(wave, bounds_s.mean(axis=1), fps=CLASSICAL_FPS)
    rates_bpm = load_method().tracker.build()(evidence, wave, fps=CLASSICAL_FPS)
    windows = [
        {"start_s": start_s, "end_s": end_s, "heart_rate_bpm": rate_bpm}
        for (start_s, end_s), rate_bpm in zip(bounds_s, rates_bpm, strict=True)
    ]
    return {"heart_rate_bpm": rates_bpm.mean(), "windows": windows}


def _installed(environment: Path) -> Path:
    """The peers need other versions of our own dependencies, so they get a Python to themselves."""
    python, installed = environment / "bin/python", environment / _REQUIREMENTS.name
    if not installed.exists() or installed.read_text() != _REQUIREMENTS.read_text():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([python, "-m", "pip", "install", "-r", _REQUIREMENTS], check=True, stdout=sys.stderr)
        shutil.copy(_REQUIREMENTS, installed)
    return python
