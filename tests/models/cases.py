"""A tiny version of every model, and generated clips for it."""

import numpy as np
import torch
import yaml

from rppg_dl.config import CONF_DIR
from rppg_dl.models import checkpoint
from rppg_dl.synth.traces.synrhythm import generate
from rppg_dl.traces import Traces

FPS, FRAMES, PIXELS = 15.0, 48, 16
CASES = {  # a file in conf/model: its map, and the options that make it small
    "cvd": ("mstmap", {"width": 4}),
    "deepphys": ("difference_and_standardised", {"width": 3, "crop_px": PIXELS}),
    "efficientphys": ("standardised", {"width": 3, "crop_px": PIXELS}),
    "factorizephys": ("raw", {"width": 8, "crop_px": PIXELS}),
    "physformer": ("difference_128", {"width": 8, "depth": 1, "heads": 2, "patch": 1}),
    "physnet": ("crops", {"width": 8}),
    "physnet_toolbox": ("difference", {"width": 4}),
    "resnet18": ("pyramid", {"builder": "rppg_dl.data.maps.pyramid.pyramid_map"}),
    "resnet18_distribution": ("whitened", {}),
    "resnet18_scalar": ("synrhythm", {}),
    "rhythmnet": ("yuv", {"width": 4, "hidden": 8}),
    "spectral": ("pyramid", {"width": 8, "spectral_width": 4, "heads": 3, "rounds": 2}),
    "tscan": ("difference_and_standardised", {"width": 3, "crop_px": PIXELS}),
    "waveform": ("whitened", {"width": 8, "heads": 2, "dilations": [[1], [1]]}),
}


def read_config(group, name):
    config = yaml.safe_load((CONF_DIR / group / f"{name}.yaml").read_text())
    config.pop("defaults", None)
    return config.get(group, config)  # the default model's config also has its schedule


def tiny_map(name):
    config = read_config("map", name)
    crop_px = 4 if name == "crops" else min(config["crop_px"], PIXELS)
    return config | {"grid": [4, 4], "fps": FPS, "frames": FRAMES, "crop_px": crop_px}


def tiny(name, **options):
    map_name, small = CASES[name]
    torch.manual_seed(0)
    return checkpoint.create(read_config("model", name) | small | options, tiny_map(map_name))


def make_batch(spec, clips, rng, frames=FRAMES):
    samples = [generate(rng, fps=FPS, frames=frames, grid=spec.map.grid) for _ in range(clips)]
    return {
        "inputs": torch.from_numpy(np.stack([spec.map.build(sample.traces) for sample in samples])),
        "pulse": torch.from_numpy(np.stack([sample.pulse for sample in samples])).float(),
        "rate_bpm": torch.tensor([sample.rate_bpm[0] for sample in samples]).float(),
        "in_phase": torch.ones(clips, dtype=torch.bool),
    }


def train(network, spec, steps, learning_rate):
    rng = np.random.default_rng(0)
    optimiser = torch.optim.Adam(network.train().parameters(), learning_rate)
    for _ in range(steps):
        optimiser.zero_grad()
        network.loss(make_batch(spec, 8, rng)).backward()
        optimiser.step()


def steady_pulse(frames, rate_bpm=90.0):
    """A pulse with a different strength and drift in each region. No random numbers, so it never changes."""
    times_s = np.arange(frames)[:, None, None, None] / FPS
    cells = np.arange(48).reshape(4, 4, 3)
    pulse = (1.2 + np.sin(cells)) * np.sin(2 * np.pi * rate_bpm / 60 * times_s)
    return Traces.from_rgb(128 + pulse + np.cos(cells + times_s), fps=FPS)
