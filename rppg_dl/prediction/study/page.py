"""`index.html`: every result with its pictures, the doubtful ones first, for checking by eye."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import jinja2

from rppg_dl.prediction.study.methods_text import MethodsText, methods_text
from rppg_dl.prediction.study.records import Entry, Json, file_name
from rppg_dl.prediction.time_ranges import WHOLE_VIDEO

_SURE_SHARE = 0.8
"""A range with a smaller share of reliable windows deserves a look."""


@dataclass(frozen=True)
class _Card:
    """One face of one video, or a video that failed. It holds only what the page is sorted by."""

    entry: Entry
    face_index: int
    doubts: list[str]
    rank: tuple[float, ...]


def write_page(path: Path, root: Path, entries: Sequence[Entry], *, show_faces: bool) -> None:
    """Write the page for the results in `root`, whose pictures it links to."""
    cards, uses, has_ranges = [], Counter[str](), False
    examples: dict[str, Json] = {}
    for entry in entries:
        if not (results := entry.results(root)):
            cards.append(_Card(entry, 0, ["failed"], (0,)))
        for index, result in enumerate(results):
            cards.append(_card(entry, index, result))
            made_with = repr([result[key] for key in ("version", "model_sha256", "settings")])
            examples.setdefault(made_with, result)
            uses[made_with] += 1
            has_ranges |= result["ranges"][0]["name"] != WHOLE_VIDEO
    cards.sort(key=lambda card: card.rank)
    methods: list[tuple[MethodsText, int]] = [
        (methods_text(examples[key], has_ranges=has_ranges), count) for key, count in uses.most_common()
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined
    )
    text = environment.get_template("index.html").generate(
        title=root.resolve().name,
        videos=len(entries),
        results=len(cards),
        doubtful=sum(bool(card.doubts) for card in cards),
        methods=methods,
        cards=_shown(root, cards, show_faces),
    )
    with path.open("w", encoding="utf-8", errors="backslashreplace") as file:
        file.writelines(text)


def _card(entry: Entry, index: int, result: Json) -> _Card:
    ranges = result["ranges"]
    without = sum(each["heart_rate_bpm"] is None for each in ranges)
    least_share = min(
        (each["reliable_share"] for each in ranges if each["reliable_share"] is not None), default=0
    )
    doubts = {
        "no rate" if without == len(ranges) else f"no rate in {without} of {len(ranges)} ranges": without,
        f"as few as {least_share:.0%} of windows reliable": not without and least_share < _SURE_SHARE,
        "a range reaches outside the video": any(each["warning"] for each in ranges),
        f"{result['faces_in_view']} faces in view": (result["faces_in_view"] or 0) > 1,
        "a warning": result["warnings"],
    }
    found = [doubt for doubt, applies in doubts.items() if applies]
    return _Card(entry, index, found, (1, -without / len(ranges), least_share) if found else (2,))


def _shown(root: Path, cards: list[_Card], show_faces: bool) -> Iterator[Json]:
    for card in cards:
        results, folder = card.entry.results(root), card.entry.saved_in or ""
        result = results[card.face_index] if results else None
        links = {}
        for name in (
            ("face.jpg", "rate.svg", "wave.svg", "plot.png", "beats.csv", "rates.csv") if result else ()
        ):
            assert result is not None
            file = f"{folder}/{file_name(result, name)}"
            if (root / file).is_file() and (show_faces or name != "face.jpg"):
                links[name] = quote(os.fsencode(file))
        yield {"entry": card.entry, "doubts": card.doubts, "result": result, "links": links}
