"""Recordings with their harder copies, which are made once and kept in the trace cache."""

from collections.abc import Sequence
from dataclasses import replace

from rppg_dl.config import FaceSettings
from rppg_dl.data.dataset import Item, open_all
from rppg_dl.data.degraded import Degraded, Noisier
from rppg_dl.data.recording import Recording
from rppg_dl.data.settings import DataSettings
from rppg_dl.data.sources import Source, TraceFile

MAX_COPIED = 100
"""The most recordings that are copied: a run cuts only a few thousand clips."""
_EACH_S, _IN_ALL_S = 120.0, 1200.0
"""The start of each that is copied, or else its share of the whole. Many people teach more than one."""

Copies = dict[str, list[Item]]
"""The harder copies of each item, by its name. A copy in which the face is lost is left out."""


def harder_copies(items: Sequence[Item], count: int, settings: DataSettings, face: FaceSettings) -> Copies:
    """Up to `count` copies each, of all the items or of `MAX_COPIED` that are spread evenly among them."""
    whole = list({item.recording.name: item for item in items}.values())  # parts share their copies
    chosen = whole[:: -(-len(whole) // MAX_COPIED)]
    wanted = [
        _copy(item, number, max(_EACH_S, _IN_ALL_S / len(chosen)))
        for item in chosen
        for number in range(count)
    ]
    opened = open_all(wanted, replace(settings, name="harder copies"), face)
    made = {each.name: each for each in opened if isinstance(each, Item)}
    return {
        item.name: [
            replace(made[name], span_s=item.span_s)
            for number in range(count)
            if (name := _name(item, number)) in made and (item.span_s or (0,))[0] < made[name].duration_s - 1
        ]
        for item in items
    }


def _copy(item: Item, number: int, length_s: float) -> Recording:
    video, name = item.recording.video, item.recording.name
    source: Source
    if isinstance(video, TraceFile):
        source = Noisier(video, name=name, number=number)
    else:
        times_s = item.entry.load().times_s
        source = Degraded(video, name=name, number=number, times_s=times_s[times_s < times_s[0] + length_s])
    return replace(item.recording, name=_name(item, number), video=source, labels=None)


def _name(item: Item, number: int) -> str:
    return f"{item.recording.name}, copy {number + 1}"
