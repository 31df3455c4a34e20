"""Run a peer on videos, and print what `rppg-dl predict --json` would, with the wave: run.py PEER VIDEO...

This runs in the peers' own environment. Each peer keeps its defaults and computes its own rates.
"""

import contextlib
import json
import math
import os
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

WINDOW_S = 10


class Reading(NamedTuple):
    """A video's rate, that of the window that starts at each second, and the wave that they come from."""

    rate_bpm: float | None = None
    windows_bpm: Sequence[float | None] = ()
    pulse: Sequence[float] = ()
    pulse_times_s: Sequence[float] = ()


def open_rppg() -> Callable[[str], Reading]:
    """Its default model, FacePhys."""
    import rppg

    def read(video: str) -> Reading:
        model = rppg.Model()  # a used one keeps the last video's state; the weights are loaded once
        whole = model.process_video(video) or {}
        starts_s = range(int(model.now) - WINDOW_S + 1)
        windows = (model.hr(start_s, start_s + WINDOW_S, return_hrv=False) or {} for start_s in starts_s)
        return Reading(whole.get("hr"), [window.get("hr") for window in windows], *model.bvp(raw=True))

    return read


def vitallens_local(method: str) -> Callable[[str], Reading]:
    """One of the methods that run on this machine. Its default would upload the video."""
    import vitallens

    client = vitallens.VitalLens(method=method, export_to_json=False)

    def read(video: str) -> Reading:
        face = client(video)[0]
        rolling = face["rolling_vitals"]["heart_rate"]["data"]  # for each frame, over the 10 s up to it
        ends_s = range(WINDOW_S, int(len(rolling) / face["fps"]) + 1)
        windows = [rolling[round(end_s * face["fps"]) - 1] for end_s in ends_s]
        pulse = face["waveforms"]["ppg_waveform"]["data"]
        return Reading(face["vitals"]["heart_rate"]["value"], windows, pulse, face["time"])

    return read


PEERS: dict[str, Callable[[], Callable[[str], Reading]]] = {
    "open-rppg": open_rppg,
    "vitallens-pos": lambda: vitallens_local("pos"),
    "vitallens-chrom": lambda: vitallens_local("chrom"),
    "vitallens-g": lambda: vitallens_local("g"),
}


def main(peer: str, *videos: str) -> None:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # both use onnxruntime, which reports over the network
    results = sys.stdout
    with contextlib.redirect_stdout(sys.stderr):
        read = PEERS[peer]()
        for video in videos:
            try:
                reading, reason = read(video), None
            except Exception as error:  # counted as a failure of this video
                reading, reason = Reading(), repr(error)
            print(
                json.dumps({"source": video, "reason": reason, **_fields(reading)}), file=results, flush=True
            )


def _fields(reading: Reading) -> dict[str, object]:
    return {
        "heart_rate_bpm": _plain(reading.rate_bpm),
        "windows": [
            {"start_s": start_s, "end_s": start_s + WINDOW_S, "heart_rate_bpm": _plain(rate_bpm)}
            for start_s, rate_bpm in enumerate(reading.windows_bpm)
        ],
        "pulse": [_plain(value) for value in reading.pulse],
        "pulse_times_s": [_plain(time_s) for time_s in reading.pulse_times_s],
    }


def _plain(value: float | None) -> float | None:
    return None if value is None or math.isnan(value) else float(value)


if __name__ == "__main__":
    main(*sys.argv[1:])
