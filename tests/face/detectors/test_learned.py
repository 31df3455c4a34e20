"""The learned detectors, on generated weights whose answer is known. Nothing is downloaded."""

import math
import pickle
import urllib.error

import face_alignment
import huggingface_hub
import numpy as np
import onnx
import pytest
import safetensors.torch
import torch
from face_alignment.detection.sfd.net_s3fd import s3fd
from face_alignment.models import FAN
from onnx import TensorProto, helper, numpy_helper
from skimage import data
from torchvision.models import detection

from rppg_dl.config import load_method
from rppg_dl.errors import InputError
from rppg_dl.face.detectors.landmarks import framed
from rppg_dl.video import Frame

PORTRAIT = Frame(0, np.ascontiguousarray(data.astronaut()[40:232:3, 130:322:3]))
POINTS = np.array([(0.3, 0.39), (0.7, 0.39), (0.5, 0.6), (0.38, 0.78), (0.62, 0.78)])


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    def refuse(*args, **kwargs):
        raise urllib.error.URLError("offline")

    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *args: None)
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", refuse)
    monkeypatch.setattr(face_alignment.utils, "load_file_from_url", refuse)
    monkeypatch.setattr(face_alignment.api, "load_file_from_url", refuse)
    torch.manual_seed(0)


def detector(name, **options):
    overrides = [f"stages.detector.{name}.{key}={value}" for key, value in options.items()]
    return load_method("pos", [f"detector={name}", *overrides]).face.detector.build()()


def test_landmarks_give_the_box_and_its_tilt():
    face = framed(np.array([(122, 60), (122, 140), (44, 100)], float), 0.9, POINTS)
    assert face.box == pytest.approx((0, 0, 200, 200), abs=1e-9)
    assert face.roll_deg == pytest.approx(90)


def write_yunet(path):
    """YuNet's twelve outputs, from a network that calls each red cell of 32 pixels a face."""
    nodes, constants, outputs = [], [], []
    for stride in (8, 16, 32):
        window = {"kernel_shape": [stride] * 2, "strides": [stride] * 2}
        nodes.append(helper.make_node("AveragePool", ["input"], [f"mean_{stride}"], **window))
        for head, bias in {"cls": [0], "obj": [1], "bbox": [0.5, 0.5, 0, 0], "kps": POINTS.ravel()}.items():
            name, weight = f"{head}_{stride}", np.zeros((len(bias), 3, 1, 1))
            weight[:, 2] = (name == "cls_32") / 255  # YuNet reads BGR
            arrays = {"w": np.float32(weight), "b": np.float32(bias), "shape": np.array([1, -1, len(bias)])}
            constants += [numpy_helper.from_array(array, name + key) for key, array in arrays.items()]
            nodes += [
                helper.make_node(
                    "Conv", [f"mean_{stride}", name + "w", name + "b"], [name + "c"], kernel_shape=[1, 1]
                ),
                helper.make_node("Transpose", [name + "c"], [name + "t"], perm=[0, 2, 3, 1]),
                helper.make_node("Reshape", [name + "t", name + "shape"], [name]),
            ]
            shape = [1, (640 // stride) ** 2, len(bias)]
            outputs.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, shape))
    inputs = [helper.make_tensor_value_info("input", TensorProto.FLOAT, [1, 3, 640, 640])]
    graph = helper.make_graph(nodes, "yunet", inputs, outputs, constants)
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 11)]), path)
    return path


def test_yunet_places_what_its_network_finds(tmp_path, monkeypatch):
    path, requests = write_yunet(tmp_path / "лицо.onnx"), []
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", lambda *names: requests.append(names) or path)
    pixels = np.zeros((100, 150, 3), np.uint8)
    pixels[32:64, 96:128, 0] = pixels[:32, :32, 2] = 255
    for detect in (detector("yunet", weights=path), detector("yunet")):
        (face,) = detect(Frame(0, pixels))
        assert face.box == pytest.approx((96, 32, 32, 32), abs=1e-3)
        assert face.landmarks == pytest.approx((96, 32) + 32 * POINTS, abs=1e-3)
        assert detect(Frame(0, np.zeros((40, 40), np.uint8))) == []
    assert requests == [("opencv/face_detection_yunet", "face_detection_yunet_2023mar.onnx")]


def test_face_alignment_gives_the_landmarks_that_its_package_does(tmp_path, monkeypatch):
    fan, finder = FAN(1), s3fd()
    for name, values in finder.state_dict().items():
        if "mbox" in name:
            values.zero_()
        if name.endswith("conf.bias"):
            values[0] = 10
    # The last layer's first anchor is 512 pixels wide at (64, 64); make it a face 40 wide at (32.3, 32.3).
    finder.conv7_2_mbox_conf.bias.data = torch.tensor([0.0, 10.0])
    finder.conv7_2_mbox_loc.bias.data = torch.tensor([-31.7 / 51.2] * 2 + [math.log(40 / 512) / 0.2] * 2)
    paths = {"weights": tmp_path / "fan.pth.tar", "box_weights": tmp_path / "s3fd.pth"}
    torch.save(fan.state_dict(), paths["weights"])
    torch.save(finder.state_dict(), paths["box_weights"])
    for name in ("_get_preds_fromhm", "transform_np"):  # compiling them takes longer than the test
        monkeypatch.setattr(face_alignment.utils, name, getattr(face_alignment.utils, name).py_func)

    (face,) = detector("face_alignment", **paths)(PORTRAIT)

    monkeypatch.setattr(face_alignment.api, "load_file_from_url", lambda url: paths["weights"])
    monkeypatch.setitem(face_alignment.api.models_urls, "2DFAN-1", "")
    package = face_alignment.FaceAlignment(
        face_alignment.LandmarksType.TWO_D,
        network_size=1,
        device="cpu",
        flip_input=False,
        face_detector="folder",
        compile=False,
    )
    (expected,) = package.get_landmarks(PORTRAIT.rgb, detected_faces=[(12.3, 12.3, 52.3, 52.3)])
    assert expected.std(axis=0).min() > 5
    assert face.landmarks == pytest.approx(expected, abs=1)


def test_faster_rcnn_gives_squares_about_the_boxes_that_torchvision_does(tmp_path):
    options = {"min_size": 240, "max_size": 640, "rpn_post_nms_top_n_test": 100, "box_score_thresh": 0.7}
    network = detection.fasterrcnn_mobilenet_v3_large_fpn(weights_backbone=None, num_classes=2, **options)
    network.roi_heads.box_predictor.cls_score.bias.data = torch.tensor([0.0, 2.0])
    safetensors.torch.save_file(network.state_dict(), tmp_path / "faces.safetensors")
    with torch.no_grad():
        (expected,) = network.eval()([torch.tensor(PORTRAIT.rgb).permute(2, 0, 1) / 255])

    faces = detector("faster_rcnn", weights=tmp_path / "faces.safetensors")(PORTRAIT)

    boxes, corners = np.array([face.box for face in faces]), expected["boxes"].numpy()
    assert len(faces) == len(corners) > 0
    assert boxes[:, :2] + boxes[:, 2:] / 2 == pytest.approx((corners[:, :2] + corners[:, 2:]) / 2, abs=1e-3)
    assert boxes[:, 2] == pytest.approx((corners[:, 2:] - corners[:, :2]).mean(axis=1), abs=1e-3)


@pytest.mark.parametrize("name", ["yunet", "face_alignment", "faster_rcnn"])
def test_missing_damaged_and_foreign_weights_are_refused(tmp_path, name):
    with pytest.raises(InputError, match=f"stages.detector.{name}.weights=FILE"):
        detector(name)
    (tmp_path / "empty").touch()
    (tmp_path / "text").write_text("not weights")
    torch.save({"conv.weight": torch.zeros(1)}, tmp_path / "foreign")
    for file in ("absent", "empty", "text", "foreign"):
        with pytest.raises(InputError, match=f"{file}: "):
            detector(name, weights=tmp_path / file)


@pytest.mark.parametrize("name", ["face_alignment", "faster_rcnn"])
def test_a_weights_file_cannot_run_code(tmp_path, name):
    class MakesAFile:
        def __reduce__(self):
            return open, (str(tmp_path / "made"), "w")

    (tmp_path / "weights.pth").write_bytes(pickle.dumps(MakesAFile()))
    with pytest.raises(InputError, match="more than tensors"):
        detector(name, weights=tmp_path / "weights.pth")
    assert not (tmp_path / "made").exists()
