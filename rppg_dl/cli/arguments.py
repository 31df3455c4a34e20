"""The command line. Nothing heavy is imported here, so that `--help` is instant."""

import argparse
import math
import os
import re
import sys
from typing import Any, NoReturn

from rppg_dl.errors import InputError
from rppg_dl.version import __version__

HYDRA_COMMANDS = {
    "train": "train a model, and cross-validate it on a dataset",
    "evaluate": "score a method or a checkpoint on a dataset",
    "check": "list a dataset's recordings and problems before a long run",
}
"""These take Hydra overrides such as `data=ubfc`, which Hydra parses itself."""
_FPS_HELP = "frames per second of images or of traces without times, or those of slow motion as filmed"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break as soon as a similar option is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


class _Version(argparse.Action):
    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        print(f"rppg-dl {__version__}")
        sys.exit(0)


def parse(argv: list[str]) -> argparse.Namespace:
    """The options of one command. Their `run` names its function, as `module:function`."""
    parser = _Parser(
        prog="rppg-dl",
        description="Heart rate from ordinary face video. A research tool, not a medical device.",
        epilog="Start with: rppg-dl predict VIDEO. Each command has its own --help.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command", required=True)

    def command(name: str, run: str | None, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        added.set_defaults(run=run)
        return added

    _predict(
        command("predict", "predict:run", "read the heart rate, its variability and breathing in video files")
    )
    _extract(command("extract", "extract:run", "write each video's traces to a file that shows no face"))
    _live(command("live", "live:run", "follow the heart rate from a camera, or replay a file"))
    command("list", "tools:list_methods", "list the methods and their components")
    for name, summary in HYDRA_COMMANDS.items():
        command(name, None, summary)
    _compare(command("compare", "tools:compare", "compare finished runs, or tabulate a sweep over its seeds"))
    _simulate(command("simulate", "tools:simulate", "write a labelled dataset of simulated face videos"))
    _export(command("export", "tools:export", "write a model as ONNX, with its preprocessing settings"))
    _import(command("import", "tools:import_toolbox", "turn a checkpoint of rPPG-Toolbox into one of ours"))
    if argv and argv[0] in commands.choices:
        # Only a command's own parser lets files and options come in any order.
        return commands.choices[argv[0]].parse_intermixed_args(argv[1:])
    return parser.parse_args(argv or ["--help"])


def _predict(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "videos",
        nargs="+",
        type=_path,
        metavar="VIDEO",
        help="a video, a trace file (.npz, .csv, .xlsx, .npy), a folder of those, or a folder of images",
    )
    _method(parser)
    add("--window", type=_positive, metavar="SECONDS", help="the length of the rate's window (default: 10)")
    add("--fps", type=_positive, help=_FPS_HELP)
    add("--all-faces", action="store_true", help="give every face its own result")
    add("--recursive", action="store_true", help="also read the videos in subfolders; --save mirrors them")
    add(
        "--events",
        type=_path,
        metavar="FILE",
        help="time ranges to give figures for: a CSV or .xlsx of name, start_s, end_s and optionally video",
    )
    add("--start", type=_time, metavar="SECONDS", help="the start of one time range (default: 0)")
    add("--end", type=_positive, metavar="SECONDS", help="its end (default: that of the video)")
    add(
        "--every",
        type=_positive,
        metavar="SECONDS",
        help="cut the video, or each range, into consecutive ones",
    )
    add("--json", action="store_true", help="print one line of JSON per result")
    add(
        "--save",
        type=_path,
        metavar="DIR",
        help="write summary.csv, index.html and each video's waves and plot; what is finished is skipped",
    )
    add("--no-faces", action="store_true", help="leave pictures of faces out of everything that is saved")
    add(
        "--overlay",
        type=_path,
        metavar="OUT.mp4",
        help="write the video with the regions, wave and rate drawn on it",
    )
    add("--overwrite", action="store_true", help="replace what --save or --overlay wrote before")
    add("--workers", type=_count, default=2, metavar="N", help="videos to read at once (default: 2)")


def _extract(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The method decides how the face is followed, so give predict the same one."
    parser.set_defaults(**dict.fromkeys(["window", "events", "start", "end", "every", "save"]))  # predict's
    add = parser.add_argument
    add("videos", nargs="+", type=_path, metavar="VIDEO", help="a video, or a folder of videos or images")
    add("--output", required=True, type=_path, metavar="DIR", help="the folder for each video's NAME.npz")
    _method(parser)
    add("--fps", type=_positive, help=_FPS_HELP)
    add("--all-faces", action="store_true", help="keep every face, not only the main one")
    add("--recursive", action="store_true", help="also read the videos in subfolders, and mirror those")
    add("--overwrite", action="store_true", help="replace files that exist")
    add("--workers", type=_count, default=2, metavar="N", help="videos to read at once (default: 2)")


def _live(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        nargs="?",
        default="0",
        type=_path,
        metavar="SOURCE",
        help="a camera's number, its rtsp:// or http:// address, or a video (default: 0)",
    )
    _method(parser)
    add("--fps", type=_positive, help=_FPS_HELP)
    add("--no-window", action="store_true", help="print lines even if there is a display")
    add("--json", action="store_true", help="print one line of JSON per reading")


def _method(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", metavar="NAME", help="a name from rppg-dl list (default: network, or fingertip if red)")
    add("--checkpoint", type=_path, metavar="FILE", help="a .ckpt or .onnx model in place of the shipped one")
    add(
        "--region",
        metavar="REGION",
        help="forehead or cheeks of the tracked face; or, for skin without a face, full or X,Y,W,H in pixels",
    )
    add(
        "--set",
        action="append",
        default=[],
        dest="overrides",
        metavar="KEY=VALUE",
        help="change a component, such as tracker=me or filters=[df]; may be repeated",
    )


def _compare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs",
        nargs="+",
        type=_path,
        metavar="RUN",
        help="the output_dir of a run of train or evaluate, or of a sweep",
    )
    parser.add_argument(
        "--format",
        choices=("text", "markdown", "latex", "csv"),
        default="text",
        help="how to print the tables (default: text)",
    )


def _simulate(parser: argparse.ArgumentParser) -> None:
    # An option that is left out keeps the default of `simulate_dataset`.
    parser.argument_default = argparse.SUPPRESS
    add = parser.add_argument
    add(
        "directory",
        type=_path,
        metavar="DIR",
        help="a new folder for the videos, their references and manifest.csv",
    )
    add("--subjects", type=_count, metavar="N", help="number of people (default: 6)")
    add(
        "--activities",
        type=lambda text: text.split(","),
        metavar="A,B",
        help="a video for each of rest, light, shake, occlusion, exercise (default: rest,exercise)",
    )
    add("--duration", type=_positive, dest="duration_s", metavar="SECONDS", help="of a video (default: 20)")
    add("--fps", type=_positive, help="frames per second (default: 30)")
    add("--size", type=_size, metavar="WxH", help="in pixels (default: 320x240)")
    add(
        "--picture",
        type=_path,
        metavar="FILE",
        help="a picture of a face (default: scikit-image's astronaut)",
    )
    add("--codec", help="libx264 (default), libx265, libvpx-vp9, mjpeg, ffv1 or rawvideo")
    add("--crf", type=int, help="compression; higher loses more of the pulse (default: 12)")
    add("--seed", type=int, help="the same seed gives the same videos (default: 0)")


def _export(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("out", type=_path, metavar="OUT.onnx", help="the file to write")
    add(
        "--checkpoint",
        type=_path,
        metavar="FILE",
        help="the model.ckpt to export (default: the shipped model)",
    )
    add("--overwrite", action="store_true", help="replace the file if it exists")


def _import(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Each setting defaults to the network's usual recipe. The weights keep their own licence."
    add = parser.add_argument
    add("source", type=_path, metavar="CHECKPOINT.pth", help="a state dict that the Toolbox saved")
    add("out", type=_path, metavar="OUT.ckpt", help="the file to write")
    add("--network", type=_toolbox_word, metavar="NAME", help="deepphys or tscan, whose keys are the same")
    kinds = ("raw", "standardised", "difference", "difference_and_standardised")
    add("--input", type=_toolbox_word, choices=kinds, help="its DATA_TYPE, in these words or the Toolbox's")
    add("--label", type=_toolbox_word, choices=kinds[1:3], help="its LABEL_TYPE")
    add(
        "--crop",
        choices=("box", "moving_box", "face"),
        help="the enlarged box (default), or the tracked face",
    )
    add("--crop-px", type=_count, metavar="N", help="its RESIZE.H and RESIZE.W")
    add("--frames", type=_count, metavar="N", help="its CHUNK_LENGTH")
    add("--fps", type=_positive, help="its FS, which videos are resampled to (default: 30)")
    add("--frame-depth", type=_count, metavar="N", help="the FRAME_DEPTH of TS-CAN or EfficientPhys")
    add("--fsam", action="store_const", const="always", help="keep FactorizePhys's attention in prediction")
    add(
        "--no-calibration", action="store_true", help="skip fitting its quality; it then rarely rates a video"
    )
    add("--overwrite", action="store_true", help="replace the file if it exists")


def _toolbox_word(text: str) -> str:
    """Our name for a network or a normalisation, which may be given as the Toolbox writes it."""
    ours = {"diffnormalized": "difference", "standardized": "standardised", "physnet": "physnet_toolbox"}
    words = (word.strip(" '\"[]") for word in text.lower().replace("-", "").split(","))
    return "_and_".join(ours.get(word, word) for word in words)


def _path(text: str) -> str:
    """An empty name, as from an unset shell variable, would mean the current folder."""
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    return os.path.expanduser(text)  # noqa: PTH111 - a Path would tidy the name that results echo


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a number above 0")
    return value


def _time(text: str) -> float:
    return 0.0 if re.fullmatch(r"0+\.?0*", text) else _positive(text)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text} is not a whole number above 0")
    return int(text)


def _size(text: str) -> tuple[int, int]:
    width, _, height = text.lower().partition("x")
    if not (width.isdecimal() and height.isdecimal()):
        raise argparse.ArgumentTypeError(f"{text} is not a width and height such as 640x480")
    return int(width), int(height)
