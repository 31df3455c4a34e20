"""Any tree of videos or trace files, without labels."""

from collections import Counter
from pathlib import Path

from rppg_dl.data.recording import Recording
from rppg_dl.data.sources import video_or_traces
from rppg_dl.data.trace_files.kinds import inputs_below, needs_fps
from rppg_dl.errors import InputError, require_between


def list_recordings(root: Path, *, fps: float | None = None) -> list[Recording]:
    """One recording for each video, folder of frames or trace file at any depth.

    Its subject is the first folder below `root`, or else its own name.

    Args:
        fps: The frame rate of those that have no times.
    """
    if not root.is_dir():
        raise InputError(
            f"{root}: not a folder; give a folder of videos, or add data=manifest for a manifest"
        )
    if fps is not None:
        require_between(1, 1000, **{"data.fps": fps})
    paths = [path.relative_to(root) for path in inputs_below(root)]
    if not paths:
        raise InputError(f"{root}: it holds no video and no trace file at any depth; check data.root")
    stems = {path: (path.parent / path.stem).as_posix() for path in paths}
    counts = Counter(stems.values())
    recordings = []
    for path in paths:
        name = stems[path] if counts[stems[path]] == 1 else path.as_posix()
        is_timeless = (root / path).is_dir() or needs_fps(root / path)
        problem = "it has no times; add data.fps" if is_timeless and fps is None else None
        source = video_or_traces(root / path, fps if is_timeless else None)
        recordings.append(Recording(name, name.partition("/")[0], source, None, problem=problem))
    return recordings
