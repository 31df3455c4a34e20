"""The networks of rPPG-Toolbox: against its own outputs where those are at hand, and their import."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import torch

from rppg_dl import pipeline
from rppg_dl.cli.main import main
from rppg_dl.data.maps import pixels
from rppg_dl.errors import InputError
from rppg_dl.evaluation.toolbox import Toolbox
from rppg_dl.models import checkpoint
from rppg_dl.models.networks.pixels import difference_label
from rppg_dl.models.targets import import_target
from rppg_dl.models.toolbox import read_toolbox
from rppg_dl.models.toolbox_keys import LAYERS, networks_with, toolbox_key
from rppg_dl.traces import Traces
from tests.models.cases import read_config

GOLDEN = Path(__file__).parents[3] / "shared/data/toolbox"
needs_golden = pytest.mark.skipif(not GOLDEN.is_dir(), reason="the Toolbox's known outputs are not here")
PARAMETERS = {
    "factorizephys": 52_168,
    "physnet_toolbox": 768_577,
    "deepphys": 2_228_643,
    "tscan": 2_228_643,
    "efficientphys": 2_163_081,
    "physformer": 7_380_865,
}
SHORT = {"frames": 16}


def published(name, **options):
    config = read_config("model", name)
    config.pop("crop_px", None)
    return import_target(config.pop("_target_"))(fps=30.0, **config | options).eval()


def as_toolbox(name, network):
    return {f"module.{toolbox_key(name, key)}": tensor for key, tensor in network.state_dict().items()}


def saved(folder, state, **options):
    torch.save(state, folder / "net.pth", **options)
    return folder / "net.pth"


def filled(shapes):
    """The weights that the known outputs were made with."""
    state = {}
    for number, key in enumerate(sorted(shapes)):
        shape = shapes[key]
        index = np.arange(np.prod(shape, dtype=int), dtype=np.int64) + 1000 * number + 1
        values = (7919 * index**2 % 65521 / 32760 - 1).reshape(shape)
        if len(shape) > 1:
            values = values * np.sqrt(3 * shape[0] / values.size)
        else:
            values = 1 + 0.3 * values if key.endswith(("running_var", "weight")) else 0.2 * values
        state[key] = torch.tensor(values).float() if shape else torch.tensor(0)
    return state


@needs_golden
@pytest.mark.parametrize(("name", "fsam"), [*((name, False) for name in LAYERS), ("factorizephys", True)])
def test_the_output_is_the_toolboxs(name, fsam, tmp_path):
    golden = json.loads((GOLDEN / f"{name.removesuffix('_toolbox')}.json").read_text())
    path = (
        GOLDEN / golden["checkpoint"]
        if "checkpoint" in golden
        else saved(tmp_path, filled(golden["state_dict"]))
    )
    changes = {"fsam": "always"} if fsam else {}
    network, spec = read_toolbox(path, network=name, model_changes=changes, map_changes=SHORT)
    expected = golden["output_fsam" if fsam else "output"]
    c, t, y, x = np.indices(
        (network.channels, len(expected), spec.map.crop_px, spec.map.crop_px), sparse=True
    )
    video = np.sin(0.25 * t + 0.6 * c) * np.cos(0.02 * y - 0.01 * x)
    video += 0.5 * np.sin(0.41 * t + 1.3 * c + 0.17 * y + 0.31 * x + 0.003 * x * y)
    crops = torch.tensor(video).float().permute(0, 2, 3, 1)[None]
    with torch.no_grad():
        np.testing.assert_allclose(network.drawn(crops)[0], expected, rtol=0, atol=golden["atol"])


@needs_golden
def test_the_preprocessing_and_postprocessing_are_the_toolboxs():
    golden = json.loads((GOLDEN / "preprocessing.json").read_text())

    def agrees(found, expected):
        np.testing.assert_allclose(np.ravel(found), expected, rtol=0, atol=golden["atol"])

    t, y, x, c = np.indices(golden["clip"]["shape"])
    crops = ((37 * t * t + 53 * y + 29 * x + 71 * c + 11 * t * (x + 2 * y + 3 * c)) % 256).astype(np.uint8)
    traces = Traces(**vars(Traces.from_rgb(crops, fps=30)) | {"crops": crops})
    maps = {
        "Raw": pixels.raw_map,
        "Standardized": pixels.standardised_map,
        "DiffNormalized": pixels.difference_map,
    }
    for kind, build in maps.items():
        agrees(build(traces, fps=30).transpose(3, 1, 2, 0), golden["clip"][kind])
    agrees(difference_label(torch.tensor([golden["label"]["Raw"]])), golden["label"]["DiffNormalized"])

    t, protocol = np.arange(300), Toolbox(None, [0.6, 3.3])
    output = np.sin(2 * np.pi * 1.3 * t / 30) + 0.4 * np.sin(2 * np.pi * 2.9 * t / 30 + 1) + 0.002 * t
    for kind, wave in {"Standardized": output, "DiffNormalized": output.cumsum()}.items():
        agrees(protocol._filtered(wave)[::10], golden["postprocessing"][kind]["filtered_every_10th"])
        assert protocol.read(wave, wave)[0] == golden["postprocessing"][kind]["bpm"]


@pytest.mark.parametrize("name", LAYERS)
def test_a_network_has_its_published_size_and_is_known_by_its_keys(name):
    network = published(name)
    assert sum(weight.numel() for weight in network.parameters()) == PARAMETERS[name]
    keys = {toolbox_key(name, key) for key in network.state_dict()}
    assert len(keys) == len(network.state_dict())
    assert networks_with(list(keys)) == (["deepphys", "tscan"] if name in ("deepphys", "tscan") else [name])


def test_an_import_keeps_the_weights_and_takes_the_options(tmp_path, face, capsys, monkeypatch):
    monkeypatch.setattr("rppg_dl.pipeline.imported.RECORDINGS", 2)
    network, out = published("tscan", crop_px=16, frame_depth=5), tmp_path / "net.ckpt"
    source = saved(tmp_path, as_toolbox("tscan", network), _use_new_zipfile_serialization=False)
    command = ["import", str(source), str(out), "--frames", "20", "--frame-depth", "5", "--fps", "10"]
    assert main(command) == 2 and "--network deepphys or --network tscan" in capsys.readouterr().err
    command += [
        "--network",
        "TS-CAN",
        "--input",
        "['DiffNormalized','Standardized']",
        "--label",
        "Standardized",
    ]
    assert main(command) == 0
    loaded, spec = checkpoint.load(out)
    assert (spec.map.crop, spec.map.crop_px, spec.map.frames, loaded.label) == ("box", 16, 20, "standardised")
    crops = torch.randn(1, 6, 16, 16, 20)
    assert torch.equal(loaded.drawn(crops), network.drawn(crops))
    estimate = pipeline.load("network", ["motion_filter=nlms", "tracker=amtc"], out).estimate(
        face(duration_s=6)
    )
    assert np.isfinite(estimate.rate_bpm).all() and estimate.pulse.std() > 0
    assert main(command) == 2 and "--overwrite" in capsys.readouterr().err
    assert spec.calibration.tracker == "amtc" and spec.calibration.correction != (1, 0)
    assert main([*command, "--overwrite", "--no-calibration"]) == 0
    assert checkpoint.load(out)[1].calibration is None


@pytest.mark.parametrize(("fsam", "offset"), [("never", 1.0), ("training", 0.75)])
def test_factorizephys_is_imported_with_the_attention_that_it_has(fsam, offset, tmp_path):
    state = as_toolbox("factorizephys", published("factorizephys", fsam=fsam))
    state |= {"module.rppg_head.bias1": torch.tensor(offset)} if offset != 1 else {}
    _, spec = read_toolbox(saved(tmp_path, state), map_changes=SHORT | {"crop_px": 16})
    assert (spec.arguments["fsam"], spec.arguments["fsam_offset"]) == (fsam, offset)


class Trap:
    def __reduce__(self):
        return Path("sprung").touch, ()


def test_a_wrong_file_gets_one_line_and_runs_no_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    state = as_toolbox("efficientphys", published("efficientphys", crop_px=16))
    good, first = saved(tmp_path, state).read_bytes(), next(iter(state))
    middle = len(good) // 2
    for content, options, cause in [
        (b"", {}, "damaged"),
        (good[:middle], {}, "damaged"),
        (good[:middle] + bytes([good[middle] ^ 1]) + good[middle + 1 :], {}, "damaged"),
        (pickle.dumps(Trap(), protocol=2), {}, "damaged"),
        ({"state_dict": state, "epoch": 3}, {}, "bare state dict"),
        ({"fc.weight": torch.ones(2, 2)}, {}, "not a network that can be imported"),
        ({}, {}, "not a network that can be imported"),
        (state | {first: state[first] * torch.nan}, {}, "not finite"),
        (state | {first: state[first][:2]}, {}, "has the shape"),
        ({key: state[key] for key in state if key != first}, {}, "motion_conv1.weight"),
        (state, {"network": "tscan"}, "holds efficientphys"),
        (state, {"input_map": "difference_and_standardised"}, "channels"),
        (state, {"model_changes": {"fsam": "always"}}, "no such setting"),
    ]:
        path = tmp_path / "net.pth"
        path.write_bytes(content) if isinstance(content, bytes) else saved(tmp_path, content)
        with pytest.raises(InputError, match=cause) as refusal:
            read_toolbox(path, map_changes=SHORT, **options)
        assert "\n" not in str(refusal.value)
    assert not Path("sprung").exists()
