# Classes whose instances find faces: see rppg_dl.face.components.Detector.
detector:
  viola_jones:
    _target_: rppg_dl.face.detectors.viola_jones.ViolaJones
    weights: null  # an OpenCV cascade file; null is the frontal `alt2` that comes with OpenCV
  yunet:
    _target_: rppg_dl.face.detectors.yunet.YuNet
    weights: null  # face_detection_yunet_2023mar.onnx; null downloads it
    threshold: 0.7
  face_alignment:
    _target_: rppg_dl.face.detectors.fan.FaceAlignment
    weights: null  # 2D-FAN, for the landmarks; null downloads it
    box_weights: null  # S3FD; null downloads it
    threshold: 0.5
    device: cpu
  faster_rcnn:
    _target_: rppg_dl.face.detectors.faster_rcnn.FasterRcnn
    weights: null  # required: a torchvision Faster R-CNN trained on faces
    threshold: 0.7
    device: cpu
