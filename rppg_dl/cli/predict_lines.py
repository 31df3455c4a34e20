"""What `rppg-dl predict` prints of a video's results, whether they are new or were saved before."""

import json

from rppg_dl.cli import terminal
from rppg_dl.prediction.study.records import Json
from rppg_dl.prediction.time_ranges import WHOLE_VIDEO
from rppg_dl.prediction.wording import describe_signs


def print_results(results: list[Json], *, as_json: bool) -> None:
    """Print the warnings, and then a line for each face with one below it for each range."""
    for warning in dict.fromkeys(warning for result in results for warning in _warnings(result)):
        terminal.show_warning(warning)
    for result in results:
        for line in [json.dumps(result)] if as_json else map(terminal.one_line, _lines(result)):
            print(line, flush=True)


def _warnings(result: Json) -> list[str]:
    notes = [each["warning"] for each in result["ranges"] if each["warning"]]
    if (result["faces_in_view"] or 0) > 1 and not result["settings"]["all_faces"]:
        notes.append(
            f"{result['faces_in_view']} faces are in view and one was read; add --all-faces for each"
        )
    return [*result["warnings"], *(f"{result['source']}: {note}" for note in notes)]


def _lines(result: Json) -> list[str]:
    rates_bpm = [
        each["heart_rate_bpm"] for each in result["windows"] if each["reliable"] and each["heart_rate_bpm"]
    ]
    trust = f"{len(rates_bpm)} of {len(result['windows'])} windows reliable"
    if rates_bpm and (low := round(min(rates_bpm))) < (high := round(max(rates_bpm))):
        trust = f"from {low} to {high}, {trust}"
    lines = [f"{result['source']}: {_figures(result, trust)}{_place(result)}"]
    for each in result["ranges"]:
        if each["name"] != WHOLE_VIDEO:
            bounds = f"{each['start_s']:g} to {each['end_s']:g} s"
            name = bounds if each["name"] == bounds else f"{each['name']} ({bounds})"
            trust = f"{each['reliable_share'] or 0:.0%} of windows reliable"
            lines.append(f"  {name}: {_figures(each, trust)}")
    return lines


def _figures(found: Json, trust: str) -> str:
    """The rate or its reason, then variability and breathing unless they are withheld."""
    rate_bpm = found["heart_rate_bpm"]
    rate = f"no rate: {found['reason']}" if rate_bpm is None else f"{rate_bpm:.1f} bpm, {trust}"
    return "; ".join(filter(None, [rate, describe_signs(found)]))


def _place(result: Json) -> str:
    if not result["face_box"]:
        return ""
    box = "{0} of {3}x{4} px at {1},{2}".format("face" if result["face"] else "region", *result["face_box"])
    if (result["faces_in_view"] or 0) > 1:
        box += ", number {face_from_left} of {faces_in_view} from the left".format_map(result)
    return f" ({box})"
