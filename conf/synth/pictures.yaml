# Face crops from video that was rendered, encoded and read by our own front end, for pixel networks.
_target_: rppg_dl.data.rendered.face_crops.generate
pulseless_share: 0.1
recordings: 200  # of 20 s, rendered once and kept in the trace cache
clear: false  # true: people at rest with a strong pulse, which a small network learns in minutes
crop_px: 0  # this and the next are set from the network's map
crop: face
held_out: false  # validation, calibration and the report set it, to draw on recordings never trained on
