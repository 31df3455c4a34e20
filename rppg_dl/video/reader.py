"""Reading a video file or a folder of images, a little ahead of whoever uses the frames."""

import warnings
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Self

from rppg_dl.errors import InputError
from rppg_dl.video import limits
from rppg_dl.video.container import VideoFile
from rppg_dl.video.decoded import from_decoder, orientation
from rppg_dl.video.frame import Frame
from rppg_dl.video.images import ImageFolder
from rppg_dl.video.limits import VideoWarning
from rppg_dl.video.listing import is_folder

_BATCH_PIXELS = 4_000_000
_MAX_BATCH = 4
_BATCHES_AHEAD = 3


def read_video(path: str | Path, *, fps: float | None = None) -> "Video":
    """Open a video file or a folder of images. What is no video is refused here, not at the first frame.

    Args:
        fps: The frame rate of images or of a bare stream. For any other file it replaces the timestamps.
    """
    if fps is not None:
        limits.check_fps(fps)
    path = Path(path).expanduser()
    return Video(path, (ImageFolder if is_folder(path) else VideoFile)(path, fps))


class Video(Iterator[Frame]):
    """Upright frames with times counted from the first, decoded ahead on another thread.

    Attributes:
        duration_s: The length that the file declares, if any. Progress is `frame.time_s / duration_s`.
        size: Width and height of the first frame.
        warnings: What could not be read, known once the last frame has been. Also issued as `VideoWarning`.
    """

    def __init__(self, path: Path, source: VideoFile | ImageFolder) -> None:
        self.duration_s = source.duration_s
        self.warnings: list[str] = []
        frames = _frames(path, source)
        first = list(islice(frames, 2))
        if len(first) < 2:
            still = len(first) == 1 and not source.fault()
            cause = (
                "a still picture" if still else f"no frames can be read ({source.fault() or 'none stored'})"
            )
            raise InputError(f"{path}: {cause}; give a video that plays")
        self.size = first[0].size
        # Not a method: without a cycle, a video that is dropped halfway closes its file at once.
        self._frames = _ahead(first, frames, path, source, self.warnings)

    def __next__(self) -> Frame:
        return next(self._frames)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop decoding and let go of the file. Reading to the end does this too."""
        self._frames.close()


def _frames(path: Path, source: VideoFile | ImageFolder) -> Generator[Frame, None, None]:
    with closing(source):
        limits.check_duration(path, source.duration_s or 0)
        start_s, upright = 0.0, None
        for time_s, picture in source.pictures():
            if upright is None:
                start_s, upright = time_s, orientation(picture)
            limits.check_size(path, picture.width, picture.height)
            limits.check_duration(path, time_s - start_s)
            yield from_decoder(time_s - start_s, picture, upright)


def _ahead(
    batch: list[Frame],
    frames: Generator[Frame, None, None],
    path: Path,
    source: VideoFile | ImageFolder,
    messages: list[str],
) -> Generator[Frame, None, None]:
    """Hand out one batch while the next few are decoded. Both sides work in bursts, and so seldom wait."""
    with closing(frames), ThreadPoolExecutor(1, "decode") as decoder:
        coming: deque[Future[list[Frame]]] = deque()
        while batch:
            width, height = batch[-1].size
            count = min(_BATCH_PIXELS // (width * height), _MAX_BATCH)
            while len(coming) < (_BATCHES_AHEAD if count else 1):
                coming.append(decoder.submit(list, islice(frames, count or 1)))
            yield from batch
            batch = coming.popleft().result()
    if fault := source.fault():
        messages.append(f"{path}: {fault}; only what could be read was used")
        warnings.warn(messages[-1], VideoWarning, stacklevel=3)
