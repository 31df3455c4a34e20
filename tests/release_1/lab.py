"""A user's own dataset, network, map and stages, written against release 1's manual."""

import numpy as np
from torch import nn

from rppg_dl.data.recording import Labels, Recording
from rppg_dl.data.reference import Reference
from rppg_dl.data.sources import Video
from rppg_dl.face.stages import Detection, Registration
from rppg_dl.models.losses import wave_loss
from rppg_dl.models.network import Network


def list_recordings(root, *, sample_hz):
    def read(path):
        return Reference.sampled(
            "ppg", np.loadtxt(path, delimiter=",", skiprows=1)[:, 1], sample_hz=sample_hz
        )

    return [
        Recording(path.stem, path.stem, Video(path), Labels(path.with_suffix(".csv"), read), {"room": "a"})
        for path in sorted(root.glob("*.mp4"))
    ]


class Net(Network):
    output = "wave"
    needs_wave = True
    context_s = 20.0

    def __init__(self, *, fps, taps):
        super().__init__()
        self.fps = fps
        self.filter = nn.Conv1d(3, 1, taps, padding="same")

    def forward(self, maps):
        return self.filter(maps)[:, 0]

    def loss(self, batch):
        assert len(batch["rate_bpm"]) == len(batch["pulse"])
        return wave_loss(self(batch["inputs"]), batch, fps=self.fps)


def mean_map(traces, *, fps):
    return (traces.face_rgb() - traces.face_rgb().mean(axis=0)).T


def middle_detector():
    return lambda frame: [Detection((32, 16, 64, 64))]


class Still(Registration):
    def __init__(self, frame, face, detect):
        super().__init__(frame, face, detect)
        self._pose = face.pose

    def follow(self, frame):
        return self._pose


def no_filter(traces, *, fps):
    return traces


def channel(traces, *, fps, index):
    values = traces.face_rgb()[:, index]
    return 1 - values / values.mean()


def no_motion_filter(pulse, motion, *, fps):
    assert len(motion) == len(pulse)
    return pulse


def peak_tracker(spectrogram, pulse, *, fps):
    return spectrogram.rates_bpm[spectrogram.power.argmax(axis=1)]
