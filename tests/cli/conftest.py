import json
from dataclasses import dataclass

import av
import pytest

from rppg_dl.cli.main import main


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def results(self):
        return [json.loads(line) for line in self.out.splitlines()]

    def assert_refused(self, *words):
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1)
        assert all(word in self.err for word in words), self.err


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs `rppg-dl` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: Finished(main(list(map(str, arguments))), *capfd.readouterr())


@pytest.fixture(scope="session")
def write_frames():
    """Writes RGB arrays as a lossless video of 15 frames a second."""

    def write(path, pictures):
        with av.open(str(path), "w") as container:
            stream = container.add_stream("rawvideo", 15)
            stream.codec_context.height, stream.codec_context.width = pictures[0].shape[:2]
            stream.codec_context.pix_fmt = "bgr24"
            for pixels in pictures:
                container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, "rgb24")))
        return path

    return write


@pytest.fixture(scope="session")
def pictures(face_video):
    """The RGB frames of `face_video`."""
    with av.open(face_video) as container:
        return [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]


@pytest.fixture(scope="session")
def short_video(pictures, write_frames, tmp_path_factory):
    """Six seconds of `face_video`."""
    return write_frames(tmp_path_factory.mktemp("short") / "short.avi", pictures[:90])
