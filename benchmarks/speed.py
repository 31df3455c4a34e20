"""Time and memory of whole `rppg-dl` commands, beside decoding the same videos to RGB on one thread.

The simulated inputs are made on the first run, and kept in outputs/benchmarks. The row `minute` also
times an earlier version, which is release 2 unless `--against` names another.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import av
from measuring import HERE, OUTPUT_DIR, RPPG_DL, Run, measure, print_row

from rppg_dl.files import atomic_write
from rppg_dl.synth.video.rendering import Scene, write_video

ROWS = ("help", "videos", "minute", "1080p", "length")
RELEASE_2 = "2d8749d"
RATE_BPM, LOOP_S = 72, 5  # a whole number of beats, so that the loop has no seam
DECODE = """
import sys, av
for path in sys.argv[1:]:
    with av.open(path) as container:
        container.streams.video[0].thread_count = 1
        for frame in container.decode(video=0):
            frame.reformat(format="rgb24", threads=1).to_ndarray()
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, help="real videos, at any depth, for the row `videos`"
    )
    parser.add_argument("--only", nargs="+", choices=ROWS, default=ROWS, help="the rows to measure")
    parser.add_argument("--method", default="network", help="as for rppg-dl predict")
    parser.add_argument("--against", default=RELEASE_2, help="a git revision, or the folder of a checkout")
    options = parser.parse_args()
    found = sorted(options.folder.resolve().rglob("*")) if options.folder else []
    videos = [path for path in found if path.suffix.lower() in (".avi", ".mkv", ".mov", ".mp4", ".webm")]
    if "videos" in options.only and not videos:
        parser.error("the row `videos` needs a folder with videos; give one, or choose rows with --only")

    print_row("Measure", "rppg-dl", "Against", "Result", "Peak memory", header=True)
    if "help" in options.only:
        _help()
    if "videos" in options.only:
        _against_decoding(f"{len(videos)} recordings", videos, _predict(videos, options.method))
    if "minute" in options.only:
        with tempfile.TemporaryDirectory() as folder:
            _against_earlier(options.against, _checkout(options.against, Path(folder)), options.method)
    if "1080p" in options.only:
        video = _simulated((1920, 1080), 60)
        _against_decoding("One minute of 1080p", [video], _predict_simulated(video, 60, options.method))
    if "length" in options.only:
        _ten_times(options.method)


def _help() -> None:
    """The best of five, since one run is over too soon to be steady."""
    commands = [*RPPG_DL, "--help"], [sys.executable, "-c", "pass"]
    ours_s, bare_s = (min(measure(command).wall_s for _ in range(5)) for command in commands)
    print_row(
        "`--help`", f"{ours_s:.3f} s", f"a bare interpreter, {bare_s:.3f} s", f"{ours_s - bare_s:+.3f} s", ""
    )


def _against_decoding(name: str, videos: list[Path], ours: Run) -> None:
    decoding_s = measure([sys.executable, "-c", DECODE, *videos]).wall_s
    against, ratio = f"decoding, {decoding_s:.1f} s", f"{ours.wall_s / decoding_s:.2f} times as long"
    print_row(name, f"{ours.wall_s:.1f} s", against, ratio, f"{ours.peak_mb:.0f} MB")


def _checkout(version: str, spare: Path) -> Path:
    """The folder that holds a version's package. A revision is unpacked into `spare`."""
    if Path(version, "rppg_dl").is_dir():
        return Path(version).resolve()
    archive = subprocess.run(["git", "-C", HERE.parent, "archive", version], capture_output=True, check=False)
    if archive.returncode:
        sys.exit(
            f"--against {version}: neither a revision nor a folder with rppg_dl in it; give one of those"
        )
    subprocess.run(["tar", "-x", "-C", spare], input=archive.stdout, check=True)
    return spare


def _against_earlier(version: str, checkout: Path, method: str) -> None:
    """The best of three each, taken in turns so that both meet the same machine."""
    video, earlier = _simulated((640, 480), 60), ("env", f"PYTHONPATH={checkout}", *RPPG_DL)
    rounds = [[_predict_simulated(video, 60, method, each) for each in (RPPG_DL, earlier)] for _ in range(3)]
    ours, theirs = (min(runs, key=lambda run: run.wall_s) for runs in zip(*rounds, strict=True))
    print_row(
        "One minute of 640x480",
        f"{ours.wall_s:.1f} s",
        f"{version}, {theirs.wall_s:.1f} s",
        f"{ours.wall_s / theirs.wall_s:.2f} times as long, {ours.cpu_s / theirs.cpu_s:.2f} the CPU time",
        f"{ours.peak_mb:.0f} MB",
    )


def _ten_times(method: str) -> None:
    short, long = (_predict_simulated(_simulated((640, 480), s), s, method) for s in (60, 600))
    print_row(
        "Ten minutes of 640x480",
        f"{long.wall_s:.1f} s",
        f"one minute, {short.wall_s:.1f} s and {short.peak_mb:.0f} MB",
        f"{long.wall_s / short.wall_s:.1f} times the time, {long.peak_mb / short.peak_mb:.2f} the memory",
        f"{long.peak_mb:.0f} MB",
    )


def _predict(videos: list[Path], method: str, program: Sequence[str] = RPPG_DL) -> Run:
    return measure([*program, "predict", "--json", "--method", method, *videos])


def _predict_simulated(video: Path, duration_s: int, method: str, program: Sequence[str] = RPPG_DL) -> Run:
    """A time counts only with the right answer: the known rate, and windows up to the video's end."""
    run = _predict([video], method, program)
    result = json.loads(run.stdout)
    rate_bpm, end_s = result["heart_rate_bpm"], max((w["end_s"] for w in result["windows"]), default=0)
    if abs((rate_bpm or 0) - RATE_BPM) > 2 or abs(end_s - duration_s) > 0.05:
        sys.exit(f"{video}: read {rate_bpm} bpm up to {end_s} s, not {RATE_BPM} bpm up to {duration_s} s")
    return run


def _simulated(size: tuple[int, int], duration_s: int) -> Path:
    """A short H.264 clip whose packets are repeated, which is far quicker than rendering it all."""
    clip, path = (OUTPUT_DIR / f"{size[0]}x{size[1]}-{length_s}s.mp4" for length_s in (LOOP_S, duration_s))
    if not clip.exists():
        write_video(
            Scene(RATE_BPM, pulse_strength=0.008, duration_s=LOOP_S, size=size, face_size=0.4), clip, crf=18
        )
    if not path.exists():
        with atomic_write(path) as partial, av.open(partial, "w") as output:
            for start_s in range(0, duration_s, LOOP_S):
                _append(output, clip, start_s)
    return path


def _append(output: av.container.OutputContainer, clip: Path, start_s: int) -> None:
    with av.open(clip) as source:
        if not output.streams:
            output.add_stream_from_template(source.streams.video[0])
        for packet in source.demux(video=0):
            if packet.size:
                ticks = int(start_s / packet.time_base)
                packet.pts, packet.dts, packet.stream = (
                    packet.pts + ticks,
                    packet.dts + ticks,
                    output.streams[0],
                )
                output.mux(packet)


if __name__ == "__main__":
    main()
