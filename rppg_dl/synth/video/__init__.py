"""The video simulator."""

from rppg_dl.synth.video.encoding import Encoding
from rppg_dl.synth.video.rendering import render, write_video
from rppg_dl.synth.video.scene import Scene

__all__ = ["Encoding", "Scene", "render", "write_video"]
